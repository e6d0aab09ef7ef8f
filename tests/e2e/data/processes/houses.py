"""Copies for the tests of `processes`. The first argument chooses the class."""

import os
import random
import signal
import sys
import time
from pathlib import Path

import metasync

count = 0


class House(metasync.Simulator):
    def init(self, setup):
        self.name, self.params = setup.name, setup.params
        self.level = float(self.params.get("level", 0))
        print(self.name, "starts")
        setup.output("level", self.level)

    def happens(self, what, action):
        return self.params.get(what) == [self.name, action.seconds]

    def act(self, action):
        if self.happens("raise", action):
            raise ValueError("too cold")
        if self.happens("hang", action):
            time.sleep(1000)
        if self.happens("die_once", action) and not Path("died").exists():
            Path("died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(self.params.get("sleep", 0))
        self.level = 0.5 * self.level + 0.25 * action.input("left", 0) + action.input("sun", 1)
        print(self.name, action.seconds, self.level)
        if self.params.get("writes"):
            with open(f"{self.name}.csv", "a") as rows:
                print(action.seconds, self.level, file=rows)
        action.output("level", self.level)


class Saving(House):
    def save(self):
        return self.level

    def restore(self, state):
        self.level = state


class Buffering(House):
    """Its file is written when the object goes, and it is part of a cycle of references."""

    def init(self, setup):
        super().init(setup)
        self.rows, self.cycle = open(f"{self.name}.csv", "w"), self  # noqa: SIM115

    def act(self, action):
        super().act(action)
        print(action.seconds, self.level, file=self.rows, flush=action.seconds == 11)


class Whereabouts(metasync.Simulator):
    def init(self, setup):
        (Path(setup.scratch) / "mine").touch(exist_ok=False)
        setup.output("pid", os.getpid())

    def act(self, action):
        pass


class Drawing(metasync.Simulator):
    def init(self, setup):
        self.first = setup.param("first", 0)
        if self.first == 0:
            random.seed(setup.name)
            sys.modules["numpy"].random.seed(len(setup.name) + ord(setup.name[-1]))

    def act(self, action):
        if action.seconds >= self.first:
            action.output("level", [random.random(), sys.modules["numpy"].random.rand()])


class Counting(metasync.Simulator):
    def act(self, action):
        global count
        count += 1


class Sun(metasync.Simulator):
    """Slow, so that the houses run ahead of it."""

    def act(self, action):
        time.sleep(0.03)
        action.output("sun", action.seconds // 3)


if sys.argv[1] == "Drawing":
    import numpy  # noqa: F401
if sys.argv[1] == "loop":
    for _ in metasync.Session():
        pass
metasync.serve(globals()[sys.argv[1]])
print("after serve")
sys.exit(int(os.environ.get("STATUS", "0")))
