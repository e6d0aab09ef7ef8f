"""Follows the guides in an empty folder, as a reader would.

A code block is saved as a file if the sentence before it ends with the file's name and a colon.
Blocks of `sh` are run. A block of `text` holds lines that the commands before it print.
"""

import functools
import json
import re
import subprocess

import jsonschema
import pytest
import yaml

from conftest import BUILD, ROOT

DOCS = ROOT / "docs"
BLOCK = re.compile(r"(?:`(\w+\.\w+)`:\n\n)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def blocks(page):
    """The file's name, the language and the text of each."""
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def all_blocks(language):
    return [
        (page.name, text)
        for page in [ROOT / "README.md", *DOCS.rglob("*.md")]
        for _, kind, text in blocks(page)
        if kind == language
    ]


def words(line):
    return [float(word) if NUMBER.fullmatch(word) else word for word in re.findall("[^ ,]+", line)]


def roughly(line, slack):
    return [
        pytest.approx(word, rel=0.01, abs=slack) if isinstance(word, float) else word
        for word in words(line)
    ]


def follow(metasync, steps, slack=0):
    environment = metasync.environment | {
        "PATH": f"{BUILD / 'bin'}:{metasync.environment['PATH']}",
        "PYTHONPATH": str(BUILD / "lib/metasync/python"),
    }
    printed = []
    for file, kind, text in steps:
        if file:
            (metasync.folder / file).write_text(text, encoding="utf-8")
        elif kind == "text":
            for line in text.splitlines():
                assert roughly(line, slack) in printed
        else:
            assert kind == "sh", f"the page does not say what to do with:\n{text}"
            done = subprocess.run(
                ["bash", "-ec", text],
                cwd=metasync.folder,
                env=environment,
                capture_output=True,
                text=True,
            )
            # `compare` is shown on runs that differ.
            assert done.returncode == int("metasync compare" in text), done.stderr
            assert "warning" not in done.stderr.lower()
            printed = [words(line) for line in done.stdout.splitlines()]


@pytest.mark.parametrize("page", sorted(DOCS.glob("start/*.md")), ids=lambda page: page.stem)
def test_a_first_page_gives_the_results_that_it_shows_and_a_plot(metasync, page):
    # CFAST's last digits depend on the processor, which can move an event by one step.
    slack = 1.5 if page.stem == "fire" else 0
    follow(metasync, [block for block in blocks(page) if "pip install" not in block[2]], slack)
    assert (metasync.folder / f"{page.stem}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("page", "result"),
    [
        ("tutorial.md", "tank.db"),
        ("relaxations.md", "exact.db"),
        ("studies.md", "tank-study/results.csv"),
    ],
)
def test_a_guides_commands_on_the_tanks_work_from_an_empty_folder(metasync, page, result):
    steps = [
        (file, kind, text)
        for file, kind, text in blocks(DOCS / page)
        if kind == "text" or (text.startswith("metasync") and "tank" in text)
    ]
    follow(metasync, steps)
    assert (metasync.folder / result).exists()


def test_every_command_in_the_manual_has_the_flags_and_examples_that_it_names(metasync):
    flags_of = functools.cache(lambda command: metasync(command, "--help").stdout)
    lines = re.findall(r"\bmetasync ([a-z]+) ([^#|&\n]*)", "".join(t for _, t in all_blocks("sh")))
    assert len(lines) > 40
    for command, rest in lines:
        assert f"metasync {command}" in flags_of(command)
        for flag in re.findall(r"(?<!\S)--[a-z-]+", rest):
            assert re.search(rf"{flag}\b", flags_of(command)), (command, flag)
        if command == "example" and rest.strip():
            assert (ROOT / "config" / rest.strip()).is_dir()


def test_every_whole_spec_in_the_manual_fits_the_schema():
    schema = json.loads((DOCS / "spec.schema.json").read_text(encoding="utf-8"))
    validator = jsonschema.validators.validator_for(schema)(schema)
    specs = [
        (page, json.loads(json.dumps(yaml.safe_load(text), default=str)))
        for page, text in all_blocks("yaml")
        if re.search("^until:", text, re.MULTILINE)
    ]
    assert len(specs) > 20
    assert [(page, e.message) for page, spec in specs for e in validator.iter_errors(spec)] == []
