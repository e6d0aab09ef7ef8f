"""Failures whose message is meant for the user, and the wording that they share."""

import json
from collections.abc import Iterable
from difflib import get_close_matches


class Fault(Exception):
    """Needs no traceback."""


def quote(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def suggestion(word: str, candidates: Iterable[str]) -> str:
    near = get_close_matches(word, list(candidates), n=1)
    return f"\ndid you mean {quote(near[0])}?" if near else ""
