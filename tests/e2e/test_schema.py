"""The JSON Schema says what the parser does."""

import copy
import json
import re

import jsonschema
import pytest
import yaml

from conftest import POLICIES, ROOT

SCHEMA = json.loads((ROOT / "docs/spec.schema.json").read_text(encoding="utf-8"))
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
PARTS = {"top": SCHEMA} | {
    name: SCHEMA["definitions"][name]
    for name in (
        "simulator",
        "dependency",
        "relaxation",
        "item",
        "transform",
        "condition",
        "window",
        "iterate",
        "copies",
        "change",
    )
}
WORDS = {
    name: re.findall(r'"([\w-]+)"', body)
    for name, body in re.findall(
        r"Words (\w+) = \{(.*?)\};", (ROOT / "metasync/spec/keys.hpp").read_text(), re.DOTALL
    )
}
BASE = {
    "until": "1s",
    "simulators": {"a": {"command": ["sh"]}, "b": {"command": ["sh"]}},
    "dependencies": [{"from": "a.x", "to": "b.x"}],
}

# Each is laid over the top level, simulator `a` or the dependency. A null removes its key.
GOOD = {
    "top": """
        - {until: 0s, policy: lockstep, results: [a.x, "*.y"], dependencies: null}
        - {until: 1.5e3 ms, checkpoint_every: never, max_microsteps: 1, max_speculation: 100000}
        - {until: 2 minutes, checkpoint_every: 0.5s}
        - {until: .5µs}
        - {window: adaptive, conditions: {c: a.x > 1, d: {when: c, hysteresis: 0, invariant: true}}}
        - {window: {kind: fixed, length: 1s, drift: 0.5}, objects: [a, "*"]}
        - {maps: [{grid: 1, extent: [0, 0, 9, 9], layers: [{points: a.x, shape: ring, by: b.y}]}]}
    """,
    "simulator": """
        - {adapter: stdio, step: 0.01s, params: {k: [1]}, rollback: never, max_restarts: 0}
        - {replay_after_crash: true, start_timeout: 1h, action_timeout: 1d, command: [sh, 3]}
        - {step: 1s, conditions: {c: {when: x > b.y, tolerance: 1ms}}}
        - {host: {name: far, folder: /x, metasync: [env, metasync], options: [-p, 22]}}
        - {host: user@far, slurm: false, step: 1/60 s}
        - {step: 59.94 Hz}
        - {slurm: {cpus: 2, memory: 4G, node: n1, address: head, folder: /x, metasync: m}}
        - {count: 1, inputs: [u, v], outputs: {x: null, y: {type: array, unit: 1}}}
        - {outputs: {x: {type: number, unit: m, min: 0, max: 1.5, about: depth}}}
    """,
    "dependency": """
        - {kind: message, delay: 0s, wake: false}
        - {relax: {t_bound: 1s, any: [{n_updates: 0}, {all: [{v_distance: 0.5}]}]}}
        - {relax: {v_distance: 1}, distance: euclidean, combine: mean}
        - {transform: 2 * x, unit: m, extrapolate: linear}
        - {transform: {table: [[0, 1], [1, 0]]}}
        - {transform: [[0, 1], [1, 0]]}
    """,
}
BAD = {
    "top": """
        [{until: null}, {until: 5}, {until: 5m}, {until: -1s}, {policy: fast}, {colour: red},
         {simulators: null}, {simulators: {}}, {simulators: {a.b: {command: [sh]}}},
         {dependencies: {}}, {results: [a]}, {max_microsteps: 0}, {max_speculation: 100001},
         {checkpoint_every: 0s}, {checkpoint_every: often}, {window: wide}, {window: {}},
         {window: {kind: fixed, drift: -1}}, {conditions: [c]}, {conditions: {a.c: a.x > 1}},
         {conditions: {c: {hysteresis: 1}}}, {objects: a}, {maps: {}}, {maps: [{layers: []}]},
         {maps: [{layers: [{points: a.x, color: gren}]}]}]
    """,
    "simulator": """
        [{command: null}, {command: []}, {command: sh}, {command: [[sh]]}, {adapter: openfoam},
         {adapter: batch, command: null}, {step: 0.0s}, {params: [1]}, {count: 0}, {count: 200001},
         {inputs: x}, {inputs: {x: number}}, {inputs: {x: {type: float}}}, {inputs: {x: {min: a}}},
         {inputs: {x: {units: m}}}, {rollback: undo}, {max_restarts: -1}, {replay_after_crash: 1},
         {start_timeout: 0s}, {action_timeout: 3}, {colour: red}, {host: {folder: /x}},
         {slurm: n1}, {slurm: {memory: 4}}, {replay: [a.db]}]
    """,
    "dependency": """
        [{from: null}, {to: b}, {to: b.}, {kind: event}, {delay: 1}, {wake: 0}, {relax: {}},
         {relax: {n_updates: -1}}, {relax: {v_distance: -1}}, {relax: {any: []}},
         {relax: {all: [{age: 1s}]}}, {kind: message, relax: {n_updates: 1}}, {combine: median},
         {kind: message, combine: sum}, {distance: euclidean}, {unit: m}, {transform: {}},
         {transform: {table: [[0, 1]]}}, {transform: [[0, 1], [1]]}, {colour: red}]
    """,
}


def cases(table, valid):
    return [
        pytest.param(part, change, valid, id=f"{part} {change}")
        for part, text in table.items()
        for change in yaml.safe_load(text)
    ]


def test_the_schema_is_a_valid_one():
    meta = jsonschema.Draft7Validator(jsonschema.Draft7Validator.META_SCHEMA)
    assert list(meta.iter_errors(SCHEMA)) == []


def test_it_has_exactly_the_parsers_keys_and_describes_each():
    assert {f"{part}_keys": list(PARTS[part]["properties"]) for part in PARTS} == {
        name: words for name, words in WORDS.items() if name.endswith("_keys")
    }
    assert all(key["description"] for part in PARTS.values() for key in part["properties"].values())


def test_it_has_exactly_the_parsers_fixed_words():
    keys = PARTS["simulator"]["properties"] | PARTS["dependency"]["properties"]
    keys |= PARTS["iterate"]["properties"]
    keys["window"] = PARTS["window"]["properties"]["kind"]
    assert {f"{name}_names": key["enum"] for name, key in keys.items() if "enum" in key} == {
        name: words for name, words in WORDS.items() if name.endswith("_names")
    }
    assert SCHEMA["properties"]["policy"]["enum"] == POLICIES


def test_it_has_the_types_that_the_parser_lists(metasync):
    done = metasync("check", metasync.spec(BASE), "--set", "a.inputs.x.type=t", status=2)
    assert ", ".join(PARTS["item"]["properties"]["type"]["enum"]) + "\n" in done.stderr


def test_the_reference_names_every_key():
    text = (ROOT / "docs/spec.md").read_text(encoding="utf-8")
    assert [word for words in WORDS.values() for word in words if f"`{word}`" not in text] == []


def test_every_shipped_spec_validates():
    faults = {
        str(path): error.message
        for path in (ROOT / "config").rglob("*.yaml")
        for error in VALIDATOR.iter_errors(yaml.safe_load(path.read_bytes()))
    }
    assert faults == {}


@pytest.mark.parametrize(("part", "change", "valid"), cases(GOOD, True) + cases(BAD, False))
def test_the_schema_and_the_parser_agree(metasync, part, change, valid):
    spec = copy.deepcopy(BASE)
    parts = {"simulator": spec["simulators"]["a"], "dependency": spec["dependencies"][0]}
    target = parts.get(part, spec)
    target.update(change)
    for key in [key for key, value in change.items() if value is None]:
        del target[key]
    assert VALIDATOR.is_valid(spec) == valid
    metasync("check", metasync.spec(spec), status=0 if valid else 2)
