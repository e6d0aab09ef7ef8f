"""Reads a system structure description into a tree of parts, whose ports are connected."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit
from xml.etree.ElementTree import Element

from fmus.faults import Fault, quote, suggestion
from fmus.files import read_xml, required, unpack
from fmus.model import INTERFACES, Model, Variable
from fmus.ssp import steps
from fmus.units import Unit, Units

_FMU = "application/x-fmu-sharedlibrary"
_SYSTEMS = ("application/x-ssp-definition", "application/x-ssp-package")
_INWARD = ("input", "parameter", "structuralParameter")
_OUTWARD = ("output", "calculatedParameter", "local")


class Notes(list[str]):
    """What could not be carried over."""

    @contextmanager
    def leaving_out(self, what: str) -> Iterator[None]:
        try:
            yield
        except (Fault, ValueError) as error:
            self.append(f"{what} is left out: {'; '.join(str(error).splitlines())}")


class Document:
    """An SSD file. `package` is the folder that its archive was unpacked into, if it has one."""

    def __init__(self, path: Path, package: Path | None) -> None:
        self.path, self.package = path, package
        self.root = read_xml(path)
        system = self.root.find("System")
        if self.root.tag != "SystemStructureDescription" or system is None:
            raise Fault(f"{path.name} is not a system structure description")
        self.system = system
        self.units = Units(self.root.findall("Units/Unit"))

    def file(self, source: str) -> Path:
        return local_file(self.path.parent, source, self.package)


def local_file(folder: Path, source: str, package: Path | None = None) -> Path:
    uri = urlsplit(source)
    if uri.scheme == "proxyfmu":
        # It asks for a process of the FMU's own, and names the file in its query.
        files = (part for part in uri.query.split("&") if part.startswith("file="))
        uri = urlsplit(next(files, source).removeprefix("file="))
    if uri.scheme not in ("", "file") or uri.netloc:
        raise Fault(f"{source} is not a local file, and nothing is downloaded")
    path = (folder / unquote(uri.path).replace("\\", "/")).resolve()
    if package is not None and not path.is_relative_to(package):
        raise Fault(f"{source} lies outside its archive")
    if (found := in_any_case(path)) is None:
        raise Fault(f"there is no file {source}")
    return found


def in_any_case(path: Path) -> Path | None:
    """Files that were written on Windows may name others in the wrong case."""
    if path.exists():
        return path
    alike = [other for other in path.parent.glob("*") if other.name.lower() == path.name.lower()]
    return alike[0] if len(alike) == 1 and not alike[0].is_symlink() else None


@dataclass(eq=False)
class Port:
    """A connector. Several references to one entry of a signal dictionary share a port."""

    part: Part
    name: str
    unit: Unit | None = None
    #: Where its value comes from, and through which Connection.
    feed: tuple[Port, Element] | None = None
    #: Further feeds, whose values are added to that one's.
    addends: list[tuple[Port, Element]] = field(default_factory=list)
    #: What a parameter binding gave to a system's connector, and in which unit.
    bound: tuple[Any, Unit | None] | None = None

    @property
    def variable(self) -> Variable | None:
        return self.part.model.variables[self.name] if self.part.model else None

    @property
    def end_unit(self) -> Unit | None:
        """The unit of the numbers that the FMU itself takes or gives."""
        return (self.variable.unit if self.variable else None) or self.unit

    @property
    def connector_unit(self) -> Unit | None:
        """The unit that transformations see. Only the FMU says whether an offset applies."""
        own = self.end_unit
        return own if self.unit is None or (own and own.name == self.unit.name) else self.unit

    def __str__(self) -> str:
        return ".".join((*self.part.path, self.name))


@dataclass(eq=False)
class Part:
    """A system, an FMU, or a reference to a signal dictionary."""

    path: tuple[str, ...]
    model: Model | None = None
    left_out: bool = False
    children: dict[str, Part] = field(default_factory=dict)
    ports: dict[str, Port] = field(default_factory=dict)
    kinds: dict[str, str] = field(default_factory=dict)
    bindings: list[tuple[Element, Document]] = field(default_factory=list)
    start: dict[str, Any] = field(default_factory=dict)
    #: In seconds, or zero: a system's step, and the step that a component would like.
    base_step: float = 0.0
    step: float = 0.0
    #: Whether the system is written for libcosim or Ecos, which lag by a step on every connection.
    lags: bool = False

    def walk(self) -> Iterator[Part]:
        """Inner parts come before those that hold them."""
        for child in self.children.values():
            yield from child.walk()
        yield self

    def __str__(self) -> str:
        return quote(".".join(self.path)) if self.path else "the system"


#: The entries of each signal dictionary that is in sight, by name.
_Dictionaries = dict[str, dict[str, Port]]


class Reader:
    def __init__(self, scratch: Path, notes: Notes) -> None:
        self._scratch, self._notes = scratch.resolve(), notes
        self._packages: dict[Path, Path] = {}
        self._documents: dict[Path, Document] = {}
        self._models: dict[tuple[Path, str], Model] = {}
        self._open: list[Element] = []

    def document(self, path: Path, variant: str, package: Path | None = None) -> Document:
        """`path` is an SSD file, an archive, or a folder that one was unpacked into."""
        if path.suffix.lower() not in (".ssd", ".xml"):
            folder = self._packages.setdefault(path, self._scratch / str(len(self._packages)))
            unpacked = unpack(path, folder)
            package = package if path.is_dir() else unpacked
            variants = sorted(ssd.name for ssd in unpacked.glob("*.ssd"))
            name = variant or "SystemStructure.ssd"
            name += "" if name.endswith(".ssd") else ".ssd"
            if name not in variants:
                others = f", only {', '.join(variants)}" if variants else ""
                raise Fault(f"{path.name} holds no {name}{others}")
            path = unpacked / name
        if path not in self._documents:
            self._documents[path] = Document(path, package)
        return self._documents[path]

    def annotations(self) -> list[str]:
        found = (a for d in self._documents.values() for a in d.root.iter("Annotation"))
        return sorted(
            {
                annotation.get("type", "untyped")
                for annotation in found
                if not steps.is_read(annotation)
            }
        )

    def system(
        self, element: Element, document: Document, path: tuple[str, ...], outer: _Dictionaries
    ) -> Part:
        if element in self._open:
            raise Fault("it contains itself")
        self._open.append(element)
        try:
            holders = [element]
            if element is document.system:
                holders += [document.root, *document.root.findall("DefaultExperiment")]
            lags = any(map(steps.is_for_jacobi, holders))
            part = Part(path, base_step=steps.system_step(*holders), lags=lags)
            self._furnish(part, element, document)
            own = element.findall("SignalDictionaries/SignalDictionary")
            dictionaries = outer | {required(dictionary, "name"): {} for dictionary in own}
            for child in element.findall("Elements/*"):
                name = required(child, "name")
                if name in part.children:
                    raise Fault(f"{part} has two elements named {quote(name)}")
                part.children[name] = Part((*path, name), left_out=True)
                with self._notes.leaving_out(f"{part.children[name]}, with its connections,"):
                    part.children[name] = self._part(child, document, (*path, name), dictionaries)
            for connection in element.findall("Connections/Connection"):
                self._connect(part, connection)
            return part
        finally:
            self._open.pop()

    def _part(
        self, element: Element, document: Document, path: tuple[str, ...], outer: _Dictionaries
    ) -> Part:
        if element.tag == "System":
            return self.system(element, document, path, outer)
        part = Part(path)
        if element.tag == "SignalDictionaryReference":
            name = required(element, "dictionary")
            if name not in outer:
                raise Fault(f"there is no signal dictionary {quote(name)}")
            self._furnish(part, element, document)
            part.ports = {key: outer[name].setdefault(key, p) for key, p in part.ports.items()}
            return part
        kind, source = element.get("type", _FMU), element.get("source")
        if not source:
            raise Fault("it has no implementation")
        if kind in _SYSTEMS:
            part = self._referenced(source, document, path, outer)
            part.bindings += [(b, document) for b in element.findall("ParameterBindings/*")]
            return part
        if kind != _FMU:
            raise Fault(f"its type is {kind}, not an FMU or a system")
        wanted = element.get("implementation", "any")
        key = document.file(source), wanted
        if key not in self._models:
            model = Model(key[0])
            asked = [name for name in model.interfaces if INTERFACES[name] == wanted]
            self._models[key] = Model(key[0], asked[0]) if asked else model
            if why := self._models[key].missing_binary:
                self._notes.append(f"{part} cannot run here: {'; '.join(why.splitlines())}")
        part.model, part.step = self._models[key], steps.step_hint(element)
        if wanted not in ("any", INTERFACES[part.model.interface]):
            self._notes.append(f"{part} asks for {wanted}, and runs as {part.model.interface}")
        self._furnish(part, element, document)
        return part

    def _referenced(
        self, source: str, document: Document, path: tuple[str, ...], outer: _Dictionaries
    ) -> Part:
        fragment = unquote(urlsplit(source).fragment)
        if not source.startswith("#"):
            document = self.document(document.file(source), fragment, document.package)
            return self.system(document.system, document, path, outer)
        for element in document.root.iter("System"):
            if element.get("id") == fragment:
                return self.system(element, document, path, outer)
        raise Fault(f"no system has the id {quote(fragment)}")

    def _furnish(self, part: Part, element: Element, document: Document) -> None:
        part.bindings = [(b, document) for b in element.findall("ParameterBindings/*")]
        for connector in element.findall("Connectors/Connector"):
            name = required(connector, "name")
            if part.model is None or name in part.model.variables:
                unit = next((child.get("unit") for child in connector if child.get("unit")), None)
                part.ports[name] = Port(part, name, document.units.named(unit))
                part.kinds[name] = connector.get("kind", "")

    def _connect(self, system: Part, connection: Element) -> None:
        ends = [
            (connection.get(f"{end}Element", ""), required(connection, f"{end}Connector"))
            for end in ("start", "end")
        ]
        if any(system.children[e].left_out for e, _ in ends if e in system.children):
            return
        names = [".".join(filter(None, (*system.path, *end))) for end in ends]
        with self._notes.leaving_out(f"the connection of {names[0]} and {names[1]}"):
            (source, gives), (sink, also_gives) = (_end(system, *end) for end in ends)
            # Start and end say nothing about the direction.
            if gives is not None and gives == also_gives:
                raise Fault(f"both of its ends {'give' if gives else 'take'} a value")
            if gives is False or also_gives is True:
                source, sink = sink, source
            if sink.feed is not None:
                raise Fault(f"{sink} gets its value from {sink.feed[0]} already")
            sink.feed = source, connection


def _end(system: Part, element: str, connector: str) -> tuple[Port, bool | None]:
    """Also says whether the port gives a value to the connection; None if that is left open."""
    if element and element not in system.children:
        raise Fault(f"there is no element {quote(element)}{suggestion(element, system.children)}")
    part = system.children[element] if element else system
    if connector not in part.ports:
        if part.model is None:
            near = suggestion(connector, part.ports)
            raise Fault(f"{part} has no connector {quote(connector)}{near}")
        part.kinds[connector] = part.model.variable(connector, str(part)).causality
        part.ports[connector] = Port(part, connector)
    kind = part.kinds[connector]
    if kind == "constant":
        return part.ports[connector], True
    if kind not in _INWARD + _OUTWARD:
        return part.ports[connector], None
    # A system's input gives to what is inside it.
    return part.ports[connector], (kind in _OUTWARD) == bool(element)
