"""Turns a tree of systems into simulators, and chains of connections into dependencies."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any
from xml.etree.ElementTree import Element

from fmus.faults import Fault
from fmus.model import REALS, Variable
from fmus.ssp.bindings import set_start
from fmus.ssp.conversion import Conversion
from fmus.ssp.system import Notes, Part, Port


def unused_name(wanted: str, taken: Collection[str]) -> str:
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    return name


class Flat:
    def __init__(self, system: Part, notes: Notes) -> None:
        self._notes = notes
        self._exchanges_initial_values = system.lags
        self.names: dict[Part, str] = {}
        for part in system.walk():
            if part.model is not None:
                wanted = re.sub(r"[.*/\s\x00-\x1f\x7f]", "_", "_".join(part.path))
                wanted = wanted.encode()[-190:].decode(errors="ignore")
                taken = {"", "conditions", "objects", *self.names.values()}
                self.names[part] = unused_name(wanted, taken)
        #: What each simulator needs under `params`, `inputs` and `outputs`.
        self.extras: dict[Part, dict[str, dict[str, Any]]] = {
            part: {"params": {}, "inputs": {}, "outputs": {}} for part in self.names
        }
        self.dependencies: list[dict[str, str]] = []
        #: The dependencies into inputs that pass straight through, with supplier and consumer.
        self.direct: list[tuple[dict[str, str], tuple[Part, Part]]] = []
        #: The dependencies that carry values from one FMU's initialization mode to another's.
        self.initial: list[dict[str, str]] = []
        self.results: list[str] = []
        self._open_inputs: dict[Port, list[str]] = {}
        for part in self.names:
            for port in part.ports.values():
                if port.feed is not None:
                    with notes.leaving_out(f"the connection into {port}"):
                        self._follow(port)
            self._check_start(part)
        for origin, ports in self._open_inputs.items():
            notes.append(
                f"nothing gives a value to {origin}, so these keep their start values: "
                + ", ".join(ports)
            )
        for name, port in system.ports.items():
            if port.feed is not None:
                with notes.leaving_out(f"the system's output {name}"):
                    self._add_result(port)

    def _follow(self, sink: Port) -> None:
        origin, hops = _chain(sink)
        if origin.variable is not None and sink.variable is not None:
            self._depend(origin, origin.variable, hops, sink, sink.variable)
            for source, link in sink.addends:
                assert source.variable is not None
                self._depend(source, source.variable, [(link, sink)], sink, sink.variable)
            return
        for place, port in enumerate([origin, *(port for _, port in hops)]):
            if port.bound is not None:
                value, unit = port.bound
                conversion = Conversion(unit, sink.variable.items if sink.variable else {})
                set_start(sink, _crossed(conversion, hops[place:]).apply(value))
                return
        self._open_inputs.setdefault(origin, []).append(self._item(sink))

    def _depend(
        self,
        source: Port,
        output: Variable,
        hops: list[tuple[Element, Port]],
        sink: Port,
        target: Variable,
    ) -> None:
        if target.causality not in ("input", "parameter"):
            raise Fault(f"its causality is {target.causality}, so it cannot be an input")
        if target.is_timed:
            raise Fault("that clock ticks by its own interval")
        if "*" in source.name + sink.name:
            raise Fault("a spec would take the * in a name for a pattern")
        dependency = {"from": self._item(source), "to": self._item(sink)}
        conversion = _from_fmu(source, hops)
        units = [unit.spelling for unit in (source.end_unit, sink.end_unit) if unit is not None]
        if not (conversion.plain and len(units) == 2):
            expression = conversion.expression(target.items)
            if expression != "x" or len(set(units)) == 2:
                dependency["transform"] = expression
                # Naming the output's own unit keeps metasync from converting as well.
                if len(set(units)) == 2:
                    dependency["unit"] = units[0]
                if target.type not in REALS:
                    self.extras[sink.part]["inputs"][sink.name] = {"type": "number"}
        if sink.addends:
            dependency["combine"] = "sum"
        if target.is_fed_through and output.type != "Clock":
            self.direct.append((dependency, (source.part, sink.part)))
        if output.type == "Clock":
            dependency["kind"] = "message"
        self._expose(source, output, "output")
        self._expose(sink, target, "input")
        self.dependencies.append(dependency)
        clocked = output.type == "Clock" or output.is_clocked or target.is_clocked
        if self._exchanges_initial_values and target.causality == "input" and not clocked:
            ends = {"from": self._initial(source, "output"), "to": self._initial(sink, "input")}
            self.initial.append(dependency | ends)

    def _initial(self, port: Port, role: str) -> str:
        """The item for a variable's value in initialization mode, where libcosim passes it on."""
        extras, name = self.extras[port.part], f"initial({port.name})"
        listed = extras["params"].setdefault(f"initial_{role}s", [])
        listed += [] if port.name in listed else [port.name]
        if port.name in extras[f"{role}s"]:
            extras[f"{role}s"][name] = extras[f"{role}s"][port.name]
        return f"{self.names[port.part]}.{name}"

    def _expose(self, port: Port, variable: Variable, role: str) -> None:
        extras = self.extras[port.part]
        if variable.causality != role:
            more = extras["params"].setdefault(f"more_{role}s", [])
            more += [] if port.name in more else [port.name]
        if variable.unit is None and port.unit is not None:
            extras[f"{role}s"].setdefault(port.name, {})["unit"] = port.unit.spelling

    def _add_result(self, port: Port) -> None:
        origin, hops = _chain(port)
        if origin.variable is None:
            raise Fault("no FMU writes it")
        item = self._item(origin)
        self._expose(origin, origin.variable, "output")
        self.results += [] if item in self.results else [item]
        expression = _from_fmu(origin, hops).expression(origin.variable.items)
        if expression != "x":
            self._notes.append(
                f"the system's output {port} is {expression}, and the results show only x, "
                f"which is {item}"
            )

    def _check_start(self, part: Part) -> None:
        assert part.model is not None
        given, part.start = part.start, {}
        with self._notes.leaving_out(f"every start value of {part}"):
            misfits = part.model.misfits(given)
            for name, value in given.items():
                with self._notes.leaving_out(f"a value for {part}"):
                    if name in misfits:
                        raise Fault(misfits[name])
                    part.start[name] = value

    def _item(self, port: Port) -> str:
        return f"{self.names[port.part]}.{port.name}"


def _chain(sink: Port) -> tuple[Port, list[tuple[Element, Port]]]:
    """The port that a value starts from, and each connection and port from there to the sink."""
    hops: list[tuple[Element, Port]] = []
    port = sink
    while port.feed is not None and (port is sink or port.variable is None):
        if any(port is passed for _, passed in hops):
            raise Fault("its connections go round in a circle")
        hops.insert(0, (port.feed[1], port))
        port = port.feed[0]
    return port, hops


def _from_fmu(source: Port, hops: list[tuple[Element, Port]]) -> Conversion:
    conversion = Conversion(source.end_unit, source.variable.items if source.variable else {})
    conversion.cross(None, source.connector_unit)
    return _crossed(conversion, hops)


def _crossed(conversion: Conversion, hops: list[tuple[Element, Port]]) -> Conversion:
    for connection, port in hops:
        conversion.cross(connection, port.connector_unit)
        conversion.cross(None, port.end_unit)
    return conversion
