"""Gives the values of parameter bindings to the variables and connectors that they name."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from fmus.faults import Fault, quote
from fmus.files import read_xml, read_xml_in, required, truth
from fmus.model import REALS
from fmus.ssp.conversion import Conversion
from fmus.ssp.system import Document, Notes, Part, Port
from fmus.units import Units

_TYPES = {
    "ParameterSet": "application/x-ssp-parameter-set",
    "ParameterMapping": "application/x-ssp-parameter-mapping",
}


def bind(system: Part, notes: Notes) -> None:
    """A later binding wins over an earlier one, and an outer one over an inner one."""
    for part in system.walk():
        for binding, document in part.bindings:
            what = binding.get("source", "an inline parameter binding")
            with notes.leaving_out(f"{what} of {part}"):
                unused = _apply(binding, document, part, notes)
                if unused:
                    more = f" and {len(unused) - 8} more" if len(unused) > 8 else ""
                    notes.append(
                        f"{what} of {part} has values that match no variable: "
                        f"{', '.join(unused[:8])}{more}"
                    )


def _apply(binding: Element, document: Document, part: Part, notes: Notes) -> list[str]:
    values = _content(binding, "ParameterValues/ParameterSet", document, part)
    units = Units([*document.root.findall("Units/Unit"), *values.findall("Units/Unit")])
    parameters = {
        binding.get("prefix", "") + required(parameter, "name"): parameter
        for parameter in values.findall("Parameters/Parameter")
    }
    routes: list[tuple[str, str, Element | None]] = [(name, name, None) for name in parameters]
    if (mapping := binding.find("ParameterMapping")) is not None:
        entries = _content(mapping, "ParameterMapping", document, part).findall("MappingEntry")
        routes = [(required(e, "source"), required(e, "target"), e) for e in entries]
    unused = []
    for source, target, entry in routes:
        if source not in parameters:
            continue
        ports = list(_named(part, target))
        if not ports:
            unused.append(target)
        for port in filter(None, ports):
            with notes.leaving_out(f"the value of {port}"):
                _give(port, parameters[source], entry, units)
    return unused


def _content(holder: Element, inline: str, document: Document, part: Part) -> Element:
    tag, source = inline.rpartition("/")[2], holder.get("source")
    if holder.get("type", _TYPES[tag]) != _TYPES[tag]:
        raise Fault(f"its format, {holder.get('type')}, is not known")
    if not source:
        content = holder.find(inline)
    elif holder.get("sourceBase") != "component":
        content = read_xml(document.file(source))
    elif part.model is not None:
        content = read_xml_in(part.model.path, unquote(source).removeprefix("./"))
    else:
        raise Fault('sourceBase="component" is read only for an FMU')
    if content is None or content.tag != tag:
        raise Fault(f"it holds no {tag}")
    return content


def _named(part: Part, name: str) -> Iterator[Port | None]:
    """Names of elements may hold dots too. None is something in a part that was left out."""
    if part.left_out:
        yield None
    elif name in part.ports:
        yield part.ports[name]
    elif part.model is not None and name in part.model.variables:
        yield Port(part, name)
    for child_name, child in part.children.items():
        if name.startswith(child_name + "."):
            yield from _named(child, name[len(child_name) + 1 :])


def _give(port: Port, parameter: Element, entry: Element | None, units: Units) -> None:
    typed = next((child for child in parameter if child.tag != "Annotations"), None)
    if typed is None:
        raise Fault("it is empty")
    variable = port.variable
    relative = variable is not None and variable.is_relative
    conversion = Conversion(
        units.named(typed.get("unit"), relative), variable.items if variable else {}
    )
    conversion.cross(entry, port.end_unit)
    value = conversion.apply(value_of(typed))
    if variable is None:
        port.bound = value, conversion.unit
    else:
        set_start(port, value)


def set_start(port: Port, value: Any) -> None:
    if port.variable is None or not port.variable.takes_start:
        raise Fault("the FMU works it out itself")
    port.part.start[port.name] = value


def value_of(typed: Element) -> Any:
    elements: list[Any]
    if typed.tag in ("String", "Enumeration", "Binary"):
        elements = [required(value, "value") for value in typed.findall("Value") or [typed]]
    elif typed.tag in REALS:
        elements = [float(word) for word in required(typed, "value").split()]
    elif typed.tag.startswith(("Int", "UInt")):
        elements = [int(word) for word in required(typed, "value").split()]
    elif typed.tag == "Boolean":
        words = required(typed, "value").split()
        if not set(words) <= {"true", "false", "1", "0"}:
            raise Fault(f"{quote(typed.get('value'))} is not true or false")
        elements = [truth(word) for word in words]
    else:
        raise Fault(f"its type, {typed.tag}, is not known")
    return elements[0] if len(elements) == 1 else elements
