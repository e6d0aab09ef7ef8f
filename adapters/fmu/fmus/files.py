"""Reads the ZIP archives and XML files that FMI and SSP are made of."""

from __future__ import annotations

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from fmus.faults import Fault


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Fault(f"cannot read {path}: {error.strerror}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise Fault(f"{path} is not a readable ZIP archive: {error}") from None


def parse_xml(data: bytes, name: str) -> Element:
    """Tags lose their prefixes, so it does not matter that tools leave some undeclared."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, more: builder.start(tag.rpartition(":")[2], more)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise Fault(f"{name} is not well-formed XML: {error}") from None
    return builder.close()


def read_xml(path: Path) -> Element:
    with _reading(path):
        return parse_xml(path.read_bytes(), path.name)


def read_xml_in(archive: Path, name: str) -> Element:
    """Here and below, a folder may stand for the archive that was unpacked into it."""
    with _reading(archive):
        try:
            if archive.is_dir():
                data = (archive / name).read_bytes() if (archive / name).is_file() else None
            else:
                with zipfile.ZipFile(archive) as opened:
                    data = opened.read(name)
        except KeyError:
            data = None
    if data is None:
        raise Fault(f"{archive.name} holds no {name}")
    return parse_xml(data, f"{name} in {archive.name}")


def unpack(archive: Path, folder: Path) -> Path:
    """Several processes may call it at once: the folder appears whole or not at all."""
    if archive.is_dir():
        return archive.resolve()
    if folder.exists():
        return folder
    partial = Path(tempfile.mkdtemp(dir=folder.parent))
    with _reading(archive), zipfile.ZipFile(archive) as opened:
        for member in opened.infolist():
            # Some Windows tools write backslashes.
            member.filename = member.filename.replace("\\", "/")
            try:
                path = Path(opened.extract(member, partial))
            except OSError as error:
                raise Fault(f"cannot unpack {archive} into {folder}: {error.strerror}") from None
            # An FMU may run programs from its resources, and zipfile drops their mode.
            if member.external_attr >> 16 & 0o100:
                path.chmod(0o755)
    try:
        partial.rename(folder)
    except OSError:
        shutil.rmtree(partial)
    return folder


def required(element: Element, attribute: str) -> str:
    value = element.get(attribute)
    if value is None:
        raise Fault(f"a {element.tag} element lacks the attribute `{attribute}`")
    return value


def truth(text: str | None) -> bool:
    return text is not None and text.strip() in ("true", "1")
