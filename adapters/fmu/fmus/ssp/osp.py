"""Reads an OspSystemStructure.xml, the Open Simulation Platform's own system file, into parts."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from fmus.faults import Fault, quote, suggestion
from fmus.files import read_xml, required
from fmus.model import Model
from fmus.ssp.bindings import set_start, value_of
from fmus.ssp.system import Notes, Part, Port, in_any_case, local_file

ROOT = "OspSystemStructure"
#: A function's name, and the name of one of its signals.
_Signal = tuple[str, str]
_End = Port | _Signal


class OspReader:
    def __init__(self, path: Path, root: Element, notes: Notes) -> None:
        self._path, self._root, self._notes = path, root, notes
        self._system = Part((), lags=True, base_step=float(root.findtext("BaseStepSize") or 0.1))
        self._functions = {required(f, "name"): f for f in root.findall("Functions/*")}
        self._feeds: dict[_End, _End] = {}

    def experiment(self) -> tuple[float, float | None]:
        stop = self._root.findtext("EndTime")
        return float(self._root.findtext("StartTime") or 0), float(stop) if stop else None

    def system(self) -> Part:
        system, notes = self._system, self._notes
        algorithm = (self._root.findtext("Algorithm") or "fixedStep").strip()
        if algorithm != "fixedStep":
            notes.append(f"the algorithm {quote(algorithm)} is replaced by a fixed step")
        for element in self._root.findall("Simulators/Simulator"):
            name = required(element, "name")
            if name in system.children:
                raise Fault(f"{system} has two simulators named {quote(name)}")
            system.children[name] = Part((name,), left_out=True)
            with notes.leaving_out(f"{quote(name)}, with its connections,"):
                system.children[name] = self._simulator(name, element)
        for connection in self._root.findall("Connections/*"):
            parts = (system.children.get(end.get("simulator", "")) for end in connection)
            if not any(part and part.left_out for part in parts):
                names = " and ".join(map(_label, connection))
                with notes.leaving_out(f"the connection of {names}"):
                    self._connect(connection)
        for sink in self._feeds:
            if isinstance(sink, Port):
                with notes.leaving_out(f"the connection into {sink}"):
                    self._feed(sink)
        return system

    def _simulator(self, name: str, element: Element) -> Part:
        model = Model(local_file(self._path.parent, required(element, "source")))
        part = Part((name,), model, step=float(element.get("stepSize", 0)))
        if why := model.missing_binary:
            self._notes.append(f"{part} cannot run here: {'; '.join(why.splitlines())}")
        for initial in element.findall("InitialValues/InitialValue"):
            variable = required(initial, "variable")
            with self._notes.leaving_out(f"the value of {name}.{variable}"):
                model.variable(variable, str(part))
                if len(initial) != 1:
                    raise Fault("it does not hold one value")
                set_start(Port(part, variable), value_of(initial[0]))
        return part

    def _connect(self, connection: Element) -> None:
        if len(connection) != 2:
            raise Fault("it does not have two ends")
        first, second = map(self._ends, connection)
        if len(first) != len(second):
            raise Fault(f"one end has {len(first)} variables, and the other {len(second)}")
        feeds = {}
        for a, b in zip(first, second, strict=True):
            if _takes(a) == _takes(b):
                raise Fault(f"both of its ends {'take' if _takes(a) else 'give'} a value")
            sink, source = (a, b) if _takes(a) else (b, a)
            if sink in self._feeds:
                raise Fault(f"{_named(sink)} gets its value from {_named(self._feeds[sink])} too")
            feeds[sink] = source
        self._feeds |= feeds

    def _ends(self, end: Element) -> list[_End]:
        """Groups are paired by the order of their variables."""
        name = required(end, "name")
        if end.tag.startswith("Signal"):
            owner = required(end, "function")
            if owner not in self._functions:
                near = suggestion(owner, self._functions)
                raise Fault(f"there is no function {quote(owner)}{near}")
            if end.tag == "Signal":
                return [(owner, name)]
            size = int(required(self._functions[owner], "dimension"))
            return [(owner, f"{name}[{place}]") for place in range(size)]
        owner, parts = required(end, "simulator"), self._system.children
        if owner not in parts:
            raise Fault(f"there is no simulator {quote(owner)}{suggestion(owner, parts)}")
        part = parts[owner]
        assert part.model is not None
        names = [name] if end.tag == "Variable" else self._group(part.model, name)
        for variable in names:
            part.model.variable(variable, str(part))
        return [part.ports.setdefault(variable, Port(part, variable)) for variable in names]

    def _group(self, model: Model, name: str) -> list[str]:
        file = f"{model.name}_OspModelDescription.xml"
        for folder in model.path.parent, self._path.parent:
            if (path := in_any_case(folder / file)) is not None:
                groups = {
                    group.attrib["name"]: group
                    for group in reversed(read_xml(path).findall("VariableGroups//*[@name]"))
                }
                if name not in groups:
                    raise Fault(f"{file} has no group {quote(name)}{suggestion(name, groups)}")
                return [required(variable, "ref") for variable in groups[name].iter("Variable")]
        raise Fault(f"there is no {file} beside the FMU or the system, to define its groups")

    def _feed(self, sink: Port) -> None:
        factors, offset = self._sum(self._feeds[sink], ())
        feeds = []
        for source, factor in factors.items():
            # libcosim converts no units.
            link = Element("Connection", suppressUnitConversion="true")
            SubElement(link, "LinearTransformation", factor=repr(factor), offset=repr(offset))
            feeds.append((source, link))
            offset = 0.0
        sink.feed, *sink.addends = feeds

    def _sum(self, end: _End, passed: tuple[_End, ...]) -> tuple[dict[Port, float], float]:
        """Every function is linear, so a value is a sum of outputs with factors, and an offset."""
        if isinstance(end, Port):
            return {end: 1.0}, 0.0
        if end in passed:
            raise Fault("its functions go round in a circle")
        owner, signal = end
        function = self._functions[owner]
        if function.tag == "LinearTransformation":
            inputs = ["in"]
        elif function.tag in ("Sum", "VectorSum"):
            count, element = int(required(function, "inputCount")), signal.removeprefix("out")
            inputs = [f"in[{place}]{element}" for place in range(max(count, 1))]
        else:
            raise Fault(f"a function of the kind {function.tag} is not known")
        scale, offset = float(function.get("factor", 1)), float(function.get("offset", 0))
        factors: dict[Port, float] = {}
        for name in inputs:
            if (owner, name) not in self._feeds:
                raise Fault(f"nothing is connected to {owner}.{name}")
            terms, shift = self._sum(self._feeds[owner, name], (*passed, end))
            offset += scale * shift
            for source, factor in terms.items():
                factors[source] = factors.get(source, 0.0) + scale * factor
        return factors, offset


def _takes(end: _End) -> bool:
    if not isinstance(end, Port):
        return not end[1].startswith("out")
    return end.variable is not None and end.variable.causality in ("input", "parameter")


def _named(end: _End) -> str:
    return str(end) if isinstance(end, Port) else ".".join(end)


def _label(end: Element) -> str:
    return f"{end.get('simulator') or end.get('function')}.{end.get('name')}"
