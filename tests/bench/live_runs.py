"""The measurements of group_driving.py, each in a Python that has the package: NAME COUNT."""

import json
import os
import statistics
import sys
import time
from pathlib import Path

import metasync


class Tank(metasync.Simulator):
    def init(self, setup):
        self.level = 0.0
        setup.output("level", self.level)

    def act(self, action):
        self.level += action.input("inflow", 1.0) * action.step_seconds - 0.001 * self.level
        action.output("level", self.level + action.seconds)


def spec_of(steps, names=("a",)):
    return {
        "until": f"{steps}s",
        "simulators": {name: {"class": Tank, "step": "1s"} for name in names},
    }


def plain(steps, names):
    spec = spec_of(steps, names)
    if len(names) > 1:
        pairs = [names, names[::-1]]
        spec["dependencies"] = [
            {"from": f"{one}.level", "to": f"{other}.inflow", "transform": "x / 10000"}
            for one, other in pairs
        ]
    stats = metasync.run(spec).stats
    return {"each_us": (stats["wall_s"] - stats["start_up_s"]) * 1e6 / steps}


def driven(steps):
    with metasync.start(spec_of(steps)) as live:
        level = 0.0
        began = time.perf_counter()
        for _ in range(steps - 1):
            live.set("a.inflow", 1 - level / 10_000)
            live.advance("1s")
            level = live.get("a.level")
        return {"each_us": (time.perf_counter() - began) * 1e6 / (steps - 1)}


def footprint():
    """Of this process and all that descend from it."""
    parents = {}
    for entry in Path("/proc").glob("[0-9]*/stat"):
        try:
            parents[int(entry.parent.name)] = int(entry.read_text().rpartition(")")[2].split()[1])
        except OSError:
            continue
    family = [os.getpid()]
    for pid in family:
        family += [child for child, parent in parents.items() if parent == pid]
    pages = sum(int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in family)
    return {"processes": len(family), "memory_mb": pages * os.sysconf("SC_PAGE_SIZE") / 2**20}


def branch_ms(live, count):
    times = []
    for _ in range(count):
        began = time.perf_counter()
        with live.branch() as trial:
            trial.set("a.inflow", 2.0)
            trial.advance("1s")
            trial.get("a.level")
        times.append(time.perf_counter() - began)
    return statistics.median(times) * 1e3


def many(count):
    first = max(count // 100, 1)
    with metasync.start(spec_of(100)) as live:
        live.advance("10s")
        found = []
        for more in (first, count - first):
            each_ms = branch_ms(live, more)
            time.sleep(0.5)
            found.append(footprint() | {"each_ms": each_ms})
    return {f"after {first:,} branches": found[0], f"after {count:,} branches": found[1]}


def past(steps):
    with metasync.start(spec_of(steps + 2)) as live:
        found = {}
        for done in (max(steps // 1000, 1), steps):
            live.advance(to=f"{done}s")
            found[f"after {done:,} steps"] = {"each_ms": branch_ms(live, 30)}
    return found


if __name__ == "__main__":
    measurements = {
        "alone": lambda steps: plain(steps, ("a",)),
        "pair": lambda steps: plain(steps, ("a", "b")),
        "driven": driven,
        "many": many,
        "past": past,
    }
    print(json.dumps(measurements[sys.argv[1]](int(sys.argv[2]))))
