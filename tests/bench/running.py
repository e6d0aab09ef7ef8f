"""Starts and times processes, metasync among them, and repeats a measurement for its median."""

import json
import os
import select
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILD = Path(os.environ.get("METASYNC_BUILD", ROOT / "build")).resolve()
METASYNC = BUILD / "bin" / "metasync"
CPP_MODEL = [str(BUILD / "bench" / "bench_sdk")]
PYTHON_MODEL = [sys.executable, str(HERE / "sdk_driver.py")]
POLICIES = ["conservative", "hybrid", "optimistic", "lockstep"]
LIMIT_S = 600


class Failed(Exception):
    """A run ended badly or reached wrong values."""


class Stopped(Exception):
    """A run passed its time limit."""

    def __init__(self, seconds):
        super().__init__(f"stopped after {seconds:.3g} s")
        self.seconds = seconds


@dataclass
class Job:
    """One workload's share of the command line."""

    folder: Path
    scale: float = 1
    repeats: int | None = None
    policies: list[str] | None = None
    peers: bool = True

    def scaled(self, size, least=2):
        return max(least, round(size * self.scale))

    def chosen(self, defaults):
        return [policy for policy in POLICIES if policy in (self.policies or defaults)]

    def write_spec(self, spec):
        path = self.folder / "spec.yaml"
        path.write_text(json.dumps(spec, indent=1))
        return path

    def medians(self, variants, repeats, key):
        """Runs each variant's function in turn, round after round, so that drift hits all alike.

        `repeats` gives each variant's number of runs. Gives each variant's median run by `key`.
        One that fails or is stopped is not tried again, and is reported so.
        """
        wanted = {name: self.repeats or repeats(name) for name in variants}
        runs, outcomes = {name: [] for name in variants}, {}
        for number in range(max(wanted.values(), default=0)):
            for name, measure in variants.items():
                if name in outcomes or number >= wanted[name]:
                    continue
                try:
                    runs[name].append(measure())
                except Stopped as stop:
                    outcomes[name] = {"stopped_s": stop.seconds}
                except Failed as failure:
                    outcomes[name] = {"failed": str(failure)}
        for name in variants.keys() - outcomes.keys():
            ordered = sorted(runs[name], key=lambda run: run[key])
            outcomes[name] = ordered[len(ordered) // 2] | {"all": [run[key] for run in ordered]}
        return {name: outcomes[name] for name in variants}


class Processes:
    """Owns the processes that it starts. Each logs to a file and has a process group of its own."""

    def __init__(self, folder, limit_s=LIMIT_S):
        self.folder, self.limit_s = folder, limit_s
        self.started = {}
        self.began = time.monotonic()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for process in self.started.values():
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()

    def log(self, name):
        return self.folder / f"{name}.log"

    def start(self, name, command, **options):
        with self.log(name).open("w") as log:
            self.started[name] = subprocess.Popen(
                [str(word) for word in command],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **options,
            )

    def wait(self, meanwhile=None):
        """Gives the time at which the last one ended. Popen.wait would poll, and so be late.

        `meanwhile` is called ten times a second with the id of the first process.
        """
        waiting = {os.pidfd_open(one.pid): name for name, one in self.started.items()}
        try:
            while waiting:
                left = max(0, self.began + self.limit_s - time.monotonic())
                pause = min(left, 0.1) if meanwhile else left
                ended, _, _ = select.select(list(waiting), [], [], pause)
                if not ended and pause < left:
                    meanwhile(next(iter(self.started.values())).pid)
                    continue
                if not ended:
                    raise Stopped(self.limit_s)
                os.close(ended[0])
                name = waiting.pop(ended[0])
                if status := self.started[name].wait():
                    tail = self.log(name).read_text(errors="replace")[-600:].strip()
                    raise Failed(f"{name} ended with status {status}: {tail}")
            return time.monotonic()
        finally:
            for descriptor in waiting:
                os.close(descriptor)


def logged(path, name):
    """The figures on the lines `name FIGURE` of a log."""
    lines = map(str.split, path.read_text(errors="replace").splitlines())
    return [float(words[1]) for words in lines if len(words) == 2 and words[0] == name]


def check_values(graph, found):
    for name, expected in graph.expected.items():
        if found.get(name) != expected:
            raise Failed(f"{name} ended with the value {found.get(name)}, not {expected}")


def peer_times(processes, graph):
    """Checks and times a peer's run, from what each model wrote to its log."""

    def figures(key):
        return {name: logged(processes.log(name), key)[0] for name in graph.shapes}

    check_values(graph, figures("result"))
    ended = max(figures("ended").values())
    return {
        "run_s": ended - min(figures("began").values()),
        "total_s": ended - processes.began,
        "ticks": graph.ticks,
    }


class Run:
    """A finished `metasync run`."""

    def __init__(self, folder, spec, *flags, limit_s=LIMIT_S, watch_daemon=False, meanwhile=None):
        self.record, self.logs = folder / "run.db", folder / "run.db.logs"
        remove_record(folder)
        command = [METASYNC, "run", spec, "--out", self.record, "--quiet", *flags]
        if watch_daemon:
            command = ["sh", "-c", 'BENCH_DAEMON=$$ exec "$@"', "sh", *command]
        with Processes(folder, limit_s) as processes:
            processes.start("metasync", command)
            self.launched, self.exited = processes.began, processes.wait(meanwhile)
        printed = subprocess.check_output([METASYNC, "stats", self.record, "--json"])
        self.stats = json.loads(printed)

    def total(self, figure):
        return sum(simulator[figure] for simulator in self.stats["simulators"].values())

    def logged(self, name):
        """A list of figures for each simulator that logged any under this name."""
        return [found for log in self.logs.glob("*.log") if (found := logged(log, name))]

    def query(self, sql):
        with closing(sqlite3.connect(f"{self.record.as_uri()}?mode=ro", uri=True)) as record:
            return record.execute(sql).fetchall()

    def check(self, graph):
        rows = self.query("SELECT item, value FROM history WHERE item GLOB '*.result'")
        check_values(graph, {item.removesuffix(".result"): int(value) for item, value in rows})


def remove_record(folder):
    shutil.rmtree(folder / "run.db.logs", ignore_errors=True)
    for path in folder.glob("run.db*"):
        path.unlink()
