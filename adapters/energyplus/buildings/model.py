"""Reads the objects of an IDF or epJSON model, and writes it again with a few changes."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from metasync.hosting import Fault
from metasync.text import read_text

#: An object's fields by their keys in epJSON. An empty field is "".
Fields = dict[str, str]

#: The first fields of the types that the adapter uses, in the order of an IDF.
FIELDS = {
    "Version": "version_identifier",
    "Timestep": "number_of_timesteps_per_hour",
    "SimulationControl": """do_zone_sizing_calculation do_system_sizing_calculation
        do_plant_sizing_calculation run_simulation_for_sizing_periods
        run_simulation_for_weather_file_run_periods""",
    "RunPeriod": """name begin_month begin_day_of_month begin_year end_month end_day_of_month
        end_year day_of_week_for_start_day""",
    "Output:Variable": "key_value variable_name",
    "Output:VariableDictionary": "key_field",
    "Output:Meter": "key_name",
    "Output:Meter:MeterFileOnly": "key_name",
    "Output:SQLite": "",
    "ScheduleTypeLimits": "name lower_limit_value upper_limit_value numeric_type unit_type",
    "Schedule:Compact": "name schedule_type_limits_name",
    "Schedule:Constant": "name schedule_type_limits_name",
    "Schedule:File": "name schedule_type_limits_name",
    "Schedule:Year": "name schedule_type_limits_name",
    "ThermostatSetpoint:SingleHeating": "name setpoint_temperature_schedule_name",
    "ThermostatSetpoint:SingleCooling": "name setpoint_temperature_schedule_name",
    "ThermostatSetpoint:SingleHeatingOrCooling": "name setpoint_temperature_schedule_name",
    "ThermostatSetpoint:DualSetpoint": """name heating_setpoint_temperature_schedule_name
        cooling_setpoint_temperature_schedule_name""",
    "EnergyManagementSystem:Actuator": """name actuated_component_unique_name
        actuated_component_type actuated_component_control_type""",
}


class Idf:
    """Every line keeps its number, so that EnergyPlus's errors point into the user's file."""

    suffix = ".idf"

    def __init__(self, text: str) -> None:
        #: The text up to each semicolon, without comments.
        self._pieces = re.sub(r"!.*", "", text).split(";")
        self._places: dict[str, list[int]] = {}
        for place, piece in enumerate(self._pieces[:-1]):
            self._places.setdefault(piece.partition(",")[0].strip().lower(), []).append(place)

    def _words(self, place: int) -> list[str]:
        return [word.strip() for word in self._pieces[place].split(",")[1:]]

    def objects(self, kind: str) -> list[Fields]:
        keys = FIELDS[kind].split()
        return [
            dict.fromkeys(keys, "") | dict(zip(keys, self._words(place), strict=False))
            for place in self._places.get(kind.lower(), [])
        ]

    def names(self) -> set[str]:
        """The first field of every object, which for most is its name."""
        places = (place for places in self._places.values() for place in places)
        return {name for place in places for name in self._words(place)[:1]}

    def change(self, kind: str, index: int, fields: dict[str, str | int]) -> None:
        keys = FIELDS[kind].split()
        place = self._places[kind.lower()][index]
        words = self._pieces[place].split(",")
        words += [""] * (len(keys) + 1 - len(words))
        for key, value in fields.items():
            at = keys.index(key) + 1
            words[at] = "\n" * words[at].count("\n") + str(value)
        self._pieces[place] = ",".join(words)

    def remove(self, kind: str, index: int) -> None:
        place = self._places[kind.lower()].pop(index)
        self._pieces[place] = "\n" * self._pieces[place].count("\n")

    def add(self, kind: str, fields: dict[str, str | int]) -> None:
        self._places.setdefault(kind.lower(), []).append(len(self._pieces) - 1)
        self._pieces.insert(-1, f"\n{kind}")
        self.change(kind, -1, fields)

    def text(self) -> str:
        closed = (piece + ";" if piece.strip() else piece for piece in self._pieces[:-1])
        return "".join(closed) + self._pieces[-1] + "\n"


class EpJson:
    suffix = ".epJSON"

    def __init__(self, text: str) -> None:
        self._types: dict[str, dict[str, dict[str, Any]]] = json.loads(text)
        if not isinstance(self._types, dict) or not all(
            isinstance(objects, dict) and all(isinstance(one, dict) for one in objects.values())
            for objects in self._types.values()
        ):
            raise ValueError("expected a map from types to maps from names to objects")

    def objects(self, kind: str) -> list[Fields]:
        return [
            {key: str(({"name": name} | one).get(key, "")) for key in FIELDS[kind].split()}
            for name, one in self._types.get(kind, {}).items()
        ]

    def names(self) -> set[str]:
        return {name for objects in self._types.values() for name in objects}

    def change(self, kind: str, index: int, fields: dict[str, str | int]) -> None:
        list(self._types[kind].values())[index].update(fields)

    def remove(self, kind: str, index: int) -> None:
        del self._types[kind][list(self._types[kind])[index]]
        if not self._types[kind]:
            del self._types[kind]

    def add(self, kind: str, fields: dict[str, str | int]) -> None:
        rest = {key: value for key, value in fields.items() if key != "name"}
        self._types.setdefault(kind, {})[str(fields.get("name", f"{kind} 1"))] = rest

    def text(self) -> str:
        return json.dumps(self._types, ensure_ascii=False)


Model = Idf | EpJson


def read_model(path: Path, version: str) -> Model:
    """`version` is that of the engine, which would misread the fields of another."""
    kinds: dict[str, type[Model]] = {".idf": Idf, ".epjson": EpJson, ".json": EpJson}
    if (kind := kinds.get(path.suffix.lower())) is None:
        raise Fault(f'params.model: expected an .idf or .epJSON file, not "{path.name}"')
    try:
        model = kind(read_text(path))
    except (RuntimeError, ValueError) as error:
        raise Fault(f'params.model: cannot read "{path.name}": {error}') from error
    versions = [one["version_identifier"] for one in model.objects("Version")]
    if not versions:
        raise Fault(f'params.model: "{path.name}" has no Version object; this is {version}')
    if versions[0] and versions[0].split(".")[:2] != version.split("."):
        raise Fault(
            f'params.model: "{path.name}" is for EnergyPlus {versions[0]}, and this is {version}\n'
            "convert it with IDFVersionUpdater, or set params.installation to that version's folder"
        )
    return model
