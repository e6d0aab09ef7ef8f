"""The adapter's params."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from metasync import Setup
from metasync.hosting import Fault

PARAMS = {
    "model": "the building, as an .idf or .epJSON file",
    "weather": "an .epw file",
    "run_period": "the name of the RunPeriod to run, if the model has several",
    "variables": "output variables as NAME or KEY.NAME; by default those that the model reports",
    "meters": "meters; by default those that the model reports",
    "actuators": "actuators as KEY.COMPONENT TYPE.CONTROL TYPE; schedules need no entry",
    "output": "a folder for EnergyPlus's own files",
    "installation": "the folder of an installed EnergyPlus",
}


@dataclass(frozen=True)
class Settings:
    model: str
    weather: str
    run_period: str | None
    #: None stands for what the model reports.
    variables: list[str] | None
    meters: list[str] | None
    actuators: list[str]
    output: Path | None
    installation: Path | None


def _text(setup: Setup, name: str) -> str | None:
    value = setup.param(name, None)
    if value is not None and (type(value) not in (str, int) or value == ""):
        raise Fault(f"params.{name}: expected {PARAMS[name]}, not {value!r}")
    return None if value is None else str(value)


def _required(setup: Setup, name: str) -> str:
    if (text := _text(setup, name)) is None:
        raise Fault(f"params.{name} is missing; it names {PARAMS[name]}")
    return text


def _names(setup: Setup, name: str) -> list[str] | None:
    if (value := setup.param(name, None)) is None:
        return None
    names = value if isinstance(value, list) else [value]
    for one in names:
        if not isinstance(one, str) or not one.strip():
            raise Fault(f"params.{name}: expected a name, not {one!r}; put it in quotes")
    return [one.strip() for one in names]


def read_settings(setup: Setup) -> Settings:
    for name, about in PARAMS.items():
        setup.declare_param(name, about=about)
    output, installation = _text(setup, "output"), _text(setup, "installation")
    return Settings(
        _required(setup, "model"),
        _required(setup, "weather"),
        _text(setup, "run_period"),
        _names(setup, "variables"),
        _names(setup, "meters"),
        _names(setup, "actuators") or [],
        None if output is None else Path(output).expanduser(),
        None if installation is None else Path(installation).expanduser(),
    )
