"""Follows each page of docs/start/ in an empty folder.

A code block is saved as a file if the sentence before it ends with the file's name and a colon.
Blocks of `sh` are run, but for the one that installs. A block of `text` holds lines that the
commands before it print.
"""

import re
import subprocess

import pytest
from conftest import BUILD, ROOT

BLOCK = re.compile(r"(?:`(?P<file>[\w.]+)`:\n\n)?^```(?P<kind>\w+)\n(?P<text>.*?)^```", re.S | re.M)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def words(line):
    return [float(word) if NUMBER.fullmatch(word) else word for word in re.split(r"[ ,]+", line)]


def follow(page, folder, environment):
    printed = []
    for file, kind, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            (folder / file).write_text(text, encoding="utf-8")
        elif kind == "text":
            for line in text.splitlines():
                assert pytest.approx(words(line), rel=0.02) in printed
        elif "pip install" not in text:
            assert kind == "sh", f"the page does not say what to do with:\n{text}"
            done = subprocess.run(
                ["bash", "-ec", text], cwd=folder, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stderr
            assert "warning" not in done.stderr.lower()
            printed = [words(line) for line in done.stdout.splitlines()]


@pytest.mark.parametrize("page", sorted((ROOT / "docs/start").glob("*.md")), ids=lambda p: p.stem)
def test_a_first_page_gives_the_results_that_it_shows_and_a_plot(metasync, page):
    environment = metasync.environment | {
        "PATH": f"{BUILD / 'bin'}:{metasync.environment['PATH']}",
        "PYTHONPATH": str(BUILD / "lib/metasync/python"),
    }
    follow(page, metasync.folder, environment)
    assert (metasync.folder / f"{page.stem}.png").read_bytes().startswith(b"\x89PNG")
