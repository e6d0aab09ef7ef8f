"""Writes the public declarations of a C or C++ header, with their comments, as Markdown."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import tree_sitter_cpp
from tree_sitter import Language, Node, Parser

PARSER = Parser(Language(tree_sitter_cpp.language()))
SCOPES = {"namespace_definition", "linkage_specification", "preproc_ifdef", "declaration_list"}
CLASSES = {"class_specifier", "struct_specifier"}
DECLARATIONS = CLASSES | {
    "alias_declaration",
    "declaration",
    "enum_specifier",
    "field_declaration",
    "function_definition",
    "template_declaration",
    "type_definition",
}


def text_of(node: Node | None) -> str:
    return node.text.decode() if node and node.text else ""


def prose(comments: list[Node]) -> str:
    lines = "\n".join(map(text_of, comments)).splitlines()
    text = "\n".join(re.sub(r"^\s*(/{2,}|/\*|\*/|\*) ?| ?\*/$", "", line) for line in lines)
    # Outside code, Markdown would take the <T> of a template for a tag.
    text = re.sub(r"(^ {4}.*|`.*?`)|<", lambda code: code[1] or "&lt;", text, flags=re.MULTILINE)
    return "" if "NOLINT" in text else text.strip()


def untemplated(node: Node) -> Node:
    return node.named_children[-1] if node.type == "template_declaration" else node


def declarations(scope: Node) -> Iterator[tuple[str, Node]]:
    """Each public declaration in a file, a namespace or a class, with the comment above it."""
    public = scope.parent is None or scope.parent.type != "class_specifier"
    comments: list[Node] = []
    last_row = -1
    for node in scope.named_children:
        row = node.start_point.row
        if comments and row > comments[-1].end_point.row + 1:
            comments = []
        if node.type == "comment":
            if row > last_row:
                comments.append(node)
            continue
        if node.type == "access_specifier":
            public = text_of(node) == "public"
        elif node.type in SCOPES:
            if text_of(node.child_by_field_name("name")) != "detail":
                yield from declarations(node)
        elif public and node.type in DECLARATIONS:
            yield prose(comments), node
        comments, last_row = [], node.end_point.row


def signature(node: Node) -> str:
    """A declaration as it is written, but without a function's body."""
    source = node.text or b""
    if (function := untemplated(node)).type == "function_definition":
        for part in function.children:
            if part.type in ("field_initializer_list", "compound_statement"):
                source = source[: part.start_byte - node.start_byte]
                break
    text = textwrap.dedent(" " * node.start_point.column + source.decode())
    return text.rstrip().removesuffix(";") + ";"


def entries(found: list[tuple[str, Node]], language: str) -> Iterator[str]:
    """A block of code for each declaration with a comment, and one for each row of the others."""
    groups: list[tuple[str, list[Node]]] = []
    for comment, node in found:
        if comment or not groups or groups[-1][0]:
            groups.append((comment, []))
        groups[-1][1].append(node)
    for comment, nodes in groups:
        code = "\n".join(map(signature, nodes))
        yield '<div class="declaration" markdown>'
        yield from (f"```{language}\n{code}\n```", comment, "</div>")


def concerns_users(member: Node) -> bool:
    """Leaves out what only says how a class is copied, destroyed or made by the SDK."""
    return not re.search(r"= delete|= default|^using |^~|\b(Worker|Mirror)&", signature(member))


def reference_of(path: Path) -> str:
    # The grammar cannot follow a brace that an #ifdef opens and another closes.
    source = re.sub(rb"#ifdef __cplusplus\n.*?#endif", b"", path.read_bytes(), flags=re.DOTALL)
    # Nor does it know empty braces as a default argument.
    source = re.sub(rb"= \{\}(?=[,)])", b"= EMPTY_BRACES", source)
    root = PARSER.parse(source).root_node
    if root.has_error:
        raise ValueError(f"{path} has syntax that tree-sitter cannot read")
    language = "c" if path.suffix == ".h" else "cpp"
    parts = [prose(root.children[:1])]
    others = []
    for comment, node in declarations(root):
        if (inner := untemplated(node)).type not in CLASSES:
            others.append((comment, node))
        elif body := inner.child_by_field_name("body"):
            head = (node.text or b"")[: body.start_byte - node.start_byte].decode().strip()
            parts += [f"### {text_of(inner.child_by_field_name('name'))}", f"`{head}`", comment]
            members = [member for member in declarations(body) if concerns_users(member[1])]
            parts += entries(members, language)
    if others and len(parts) > 1:
        parts.append("### Functions and types")
    return "\n\n".join([*parts, *entries(others, language)]).replace("EMPTY_BRACES", "{}")
