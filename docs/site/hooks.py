"""Turns the pages, which are written to be read in the repository, into those of the site."""

import ast
import re
from pathlib import Path
from typing import Any

from headers import reference_of
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
#: A link in a list of its own, to the source from which the site has a reference in its place.
SOURCE = re.compile(r"^- \[`([^`]+)`\]\(([^)]+\.(?:py|h|hpp))\)$", re.MULTILINE)
LINK = re.compile(r"\[([^\]]+)\]\((\.\./[^)#]+)\)")
TABLE_ROW = re.compile(r"^\|.*", re.MULTILINE)


def python_reference(name: str, path: Path) -> str:
    """Directives for mkdocstrings: what a package imports, or what a module defines."""
    module = ast.parse(path.read_text(encoding="utf-8"))
    if path.name == "__init__.py":
        names = [
            f"{node.module}.{alias.name}"
            for node in ast.walk(module)
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith(f"{name}.")
            for alias in node.names
        ]
    else:
        defined = (node for node in module.body if isinstance(node, ast.ClassDef | ast.FunctionDef))
        names = [f"{name}.{node.name}" for node in defined if not node.name.startswith("_")]
    return "\n\n".join(f"::: {name}" for name in names)


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    folder = (DOCS / page.file.src_uri).parent

    def reference(link: re.Match[str]) -> str:
        path = folder / link[2]
        text = python_reference(link[1], path) if path.suffix == ".py" else reference_of(path)
        return f"## `{link[1]}`\n\n{text}\n"

    def within_site(link: re.Match[str]) -> str:
        """The site has no copy of the repository's other files, so it names them instead."""
        path = (folder / link[2]).resolve()
        if path.is_relative_to(DOCS) or not path.exists():
            return link[0]
        name = str(path.relative_to(ROOT))
        return link[1] if link[1].startswith("`") else f"{link[1]} (`{name}`)"

    if page.file.name == "glossary":
        page.meta["hide"] = ["navigation"]  # Its tables need the whole width.
    if folder.name == "reference":
        return SOURCE.sub(reference, markdown)
    # In a table, code needs its bars escaped for a repository's viewer, but not for the site.
    markdown = TABLE_ROW.sub(lambda row: row[0].replace(r"\|", "|"), markdown)
    return LINK.sub(within_site, markdown)
