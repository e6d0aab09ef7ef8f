"""The fmu adapter reads archives and descriptions as tools write them, and refuses damaged ones."""

import json
import zipfile

import pytest

from fmu_building import VARIES, cell, tank
from test_fmu import fmu, spec_of


def repacked(metasync, change, compression=zipfile.ZIP_DEFLATED):
    """A tank, after `change` has altered its members by name."""
    with zipfile.ZipFile(tank(metasync.fresh(".fmu"), VARIES, units={"u": "°C"})) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile(path := metasync.fresh(".fmu"), "w", compression) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-1", "windows-1252"])
def test_a_description_is_read_in_the_encoding_that_it_declares(metasync, encoding):
    def encode(members):
        text = members["modelDescription.xml"].decode()
        head = f'<?xml version="1.0" encoding="{encoding}"?>'
        members["modelDescription.xml"] = (head + text).encode(encoding)

    done = metasync("describe", metasync.spec(spec_of(fmu(repacked(metasync, encode)))), "--json")
    assert json.loads(done.stdout)["simulators"]["f"]["inputs"]["u"]["unit"] == "°C"


def test_backslashes_are_slashes_and_no_name_leads_out_of_the_folder(metasync):
    outside = metasync.folder / "outside"

    def rename(members):
        members["binaries\\linux64\\tank.so"] = members.pop("binaries/linux64/tank.so")
        members[str(outside)] = members["../" * 20 + str(outside)] = b"x"

    assert metasync.run(spec_of(fmu(repacked(metasync, rename)))).last("f.length") == 1
    assert not outside.exists()


def test_a_damaged_file_is_refused_with_its_cause(metasync):
    def refusal(path):
        return metasync.run(spec_of(fmu(path)), status=1).done.stderr

    def having(name, change):
        return repacked(metasync, lambda members: members.update({name: change(members[name])}))

    stored = repacked(metasync, lambda _: None, zipfile.ZIP_STORED)
    stored.write_bytes(stored.read_bytes().replace(b"fmi2DoStep", b"fmi2DoStop"))
    assert "binaries/linux64/tank.so is damaged" in refusal(stored)
    assert "not compressed with deflate" in refusal(
        repacked(metasync, lambda _: None, zipfile.ZIP_BZIP2)
    )
    assert "cannot read" in refusal(metasync.fresh(".fmu"))
    assert "cannot load" in refusal(having("binaries/linux64/tank.so", lambda data: data[:100]))
    description = "modelDescription.xml"
    assert "not well-formed XML" in refusal(having(description, lambda data: data[:-5]))
    wrong = having(description, lambda data: data.replace(b'Reference="3"', b'Reference="three"'))
    assert 'is faulty: "three" is not a whole number' in refusal(wrong)


def test_text_that_is_not_utf8_keeps_all_of_it_that_is(metasync):
    raw = b"caf\xc3\xa9 \xe9 \xe2\x82 \xed\xa0\x80 \xf0\x9f\x98\x80"
    literal = "".join(f"\\{byte:03o}" for byte in raw)
    path = cell(metasync.fresh(".fmu"), f'text = "{literal}"', kind="String")
    assert metasync.run(spec_of(fmu(path))).last("f.y") == raw.decode(errors="replace")
