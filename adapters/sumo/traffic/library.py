"""libsumo, which has no type hints, and its errors."""

from typing import Any

import libsumo  # type: ignore[import-untyped]

sumo: Any = libsumo
SUMO_ERRORS: tuple[type[Exception], ...] = (sumo.TraCIException, sumo.FatalTraCIError)
