"""Runs a few lines that use the Python package, in a Python of their own."""

import json
import subprocess
import sys
import textwrap

from conftest import BUILD

#: A tank that a valve fills, which a timer opens and an event-based alarm watches.
MODELS = """
import json, os, sys, time, warnings
import metasync

class Tank(metasync.Simulator):
    def init(self, setup):
        setup.declare_input("inflow", "number", unit="L/s", min=0, max=100)
        setup.declare_output("level", "number", unit="L")
        self.level = 0.0
        setup.output("level", self.level)

    def act(self, action):
        self.level += action.input("inflow", 0.0) * action.step_seconds
        action.output("level", self.level)

class SavingTank(Tank):
    def save(self):
        return self.level

    def restore(self, state):
        self.level = state

class Valve(metasync.Simulator):
    def act(self, action):
        action.output("flow", 1.0 + action.seconds % 3)

class Alarm(metasync.Simulator):
    def init(self, setup):
        setup.declare_input("level", "number")
        setup.declare_input("calls", "message")
        setup.declare_output("woken", "integer")
        setup.declare_output("echo", "message")
        self.woken = 0

    def act(self, action):
        self.woken += 1
        action.output("woken", self.woken)
        for call in action.messages("calls"):
            action.send("echo", [action.seconds, call])

def plant(tank=Tank, **top):
    return {
        "until": "20s",
        "simulators": {
            "valve": {"class": Valve, "step": "1s"},
            "tank": {"class": tank, "step": "1s"},
            "alarm": {"class": Alarm},
        },
        "dependencies": [
            {"from": "valve.flow", "to": "tank.inflow"},
            {"from": "tank.level", "to": "alarm.level"},
        ],
    } | top

def fault(call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except (metasync.Error, TypeError) as error:
        return f"{type(error).__name__}: {error}"

def tell(value):
    print(json.dumps(value), flush=True)
"""


def start(metasync, body, **options):
    path = metasync.fresh(".py")
    path.write_text(MODELS + textwrap.dedent(body))
    environment = metasync.environment | {"PYTHONPATH": str(BUILD / "lib/metasync/python")}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    process = subprocess.Popen(
        [sys.executable, path], cwd=metasync.folder, env=environment, **options
    )
    metasync.started.append(process)
    return process


def told(metasync, body):
    """What the lines give to `tell`. They must leave no temporary file."""
    done = metasync.finish(start(metasync, body))
    assert list((metasync.folder / "tmp").glob("metasync*")) == []
    return [json.loads(line) for line in done.stdout.splitlines()]
