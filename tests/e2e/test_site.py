"""The manual as a site."""

import html
import re
import subprocess
import sys

import pytest

from conftest import ROOT

INCLUDE = ROOT / "wrapper-sdk/include/metasync"


def text_of(page):
    article = re.search("<article.*</article>", page.read_text(encoding="utf-8"), re.DOTALL)[0]
    return html.unescape(re.sub("<[^>]*>", "", article))


@pytest.fixture
def site(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return tmp_path


def test_the_site_has_the_interfaces_from_the_source_and_loads_nothing_from_other_hosts(site):
    python, cpp, c = (text_of(site / f"reference/{name}.html") for name in ("python", "cpp", "c"))
    for function in re.findall(r"\bmetasync_\w+\(", (INCLUDE / "metasync.h").read_text()):
        assert function in c
    assert "void declare_input(const std::string& name, const Item& item = {});" in cpp
    assert "Promises to read no input before this time." in cpp
    assert "required_input" not in cpp, "private members and bodies are left out"
    assert "next_event(time_ns: int) -> None" in python
    assert "Zero in a step." in python, "comments on attributes are taken too"

    for page in site.rglob("*.html"):
        loaded = re.findall(r"<(?:script|link|img)[^>]*>", page.read_text(encoding="utf-8"))
        assert [tag for tag in loaded if re.search('="(https?:)?//', tag)] == []


def test_the_reference_lists_every_header_of_the_sdk():
    listed = (ROOT / "docs/reference/cpp.md").read_text()
    # One only includes headers that are listed, and users never call what is in the other.
    unlisted = {header.name for header in INCLUDE.glob("*.hpp") if f"/{header.name})" not in listed}
    assert unlisted == {"text.hpp", "convert.hpp"}
