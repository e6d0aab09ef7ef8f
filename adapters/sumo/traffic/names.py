"""SUMO's IDs as users write them: single ones, lists and patterns."""

import difflib
import re
from collections.abc import Collection

from metasync.adapting import Refusal


def text(value: object, where: str) -> str:
    """YAML reads the ID 17 as a number. It would read 1.10 as 1.1, so that must be quoted."""
    if type(value) not in (str, int) or value == "":
        raise Refusal(
            f"{where}: expected a name, got {value!r}; quote one that looks like a number"
        )
    return str(value)


def texts(value: object, where: str) -> list[str]:
    if value is None:
        return []
    return [text(one, where) for one in (value if isinstance(value, list) else [value])]


def existing(value: object, known: Collection[str], what: str, where: str) -> str:
    name = text(value, where)
    if name in known:
        return name
    hint = f"there are: {', '.join(sorted(known)[:12]) or 'none'}{', …' * (len(known) > 12)}"
    if nearest := difflib.get_close_matches(name, known, n=1):
        hint = f'did you mean "{nearest[0]}"?'
    raise Refusal(f'{where}: there is no {what} "{name}"; {hint}')


def matcher(patterns: Collection[str]) -> re.Pattern[str]:
    """Only `*` is special, since IDs often hold brackets."""
    choices = (".*".join(map(re.escape, pattern.split("*"))) for pattern in patterns)
    return re.compile("|".join(choices) or "(?!)")


def select(value: object, known: Collection[str], what: str, where: str) -> list[str]:
    """The IDs that a parameter names. Parts of junctions start with a colon, and match no star."""
    chosen = set()
    for pattern in texts(value, where):
        fits = matcher([pattern]).fullmatch
        found = [name for name in known if fits(name) and not name.startswith(":")]
        chosen.update(found if found or pattern == "*" else [existing(pattern, known, what, where)])
    return sorted(chosen)
