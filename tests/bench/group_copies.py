"""Runs rings of up to 100,000 copies that share processes, beside HELICS and mosaik."""

import sys
from dataclasses import dataclass
from functools import cached_property, partial

import helics_side
import report
from memory_watch import MemoryWatch
from models import mix
from running import BUILD, HERE, Failed, Processes, Run, logged

PAGE = "benchmarks.md"
CPP_MEMBER = [str(BUILD / "bench" / "bench_ring")]
PYTHON_MEMBER = [sys.executable, str(HERE / "ring_member.py")]
SIZES = [10, 100, 1000, 10_000]


@dataclass
class Ring:
    """At each tick, every member mixes the state of the one before it into its own."""

    size: int
    ticks: int

    @cached_property
    def expected(self):
        states = list(range(self.size))
        for _ in range(self.ticks):
            states = list(map(mix, states, states[-1:] + states[:-1]))
        return {f"s_{number}": state for number, state in enumerate(states)}

    def spec(self, program, processes):
        member = {"command": program, "step": "1s", "params": {"seed": "$index"}}
        return {
            "until": f"{self.ticks}s",
            "simulators": {"s": member | {"count": self.size, "processes": processes}},
            "dependencies": [{"from": "s.out", "to": "s.in", "connect": "ring"}],
        }

    def figures(self, launched, began, ended, memory):
        return {
            "size": self.size,
            "ticks": self.ticks,
            "start_s": began - launched,
            "action_us": 1e6 * (ended - began) / (self.size * self.ticks),
            "peak_mb": memory.peak_mb(),
        }


def ours(job, ring, program, processes):
    spec = job.write_spec(ring.spec(program, processes))
    policy = (job.policies or ["hybrid"])[0]
    memory = MemoryWatch()
    run = Run(job.folder, spec, "--policy", policy, watch_daemon=True, meanwhile=memory.look)
    run.check(ring)
    figures = ring.figures(run.launched, run.logged("began")[0][0], run.exited, memory)
    if program != CPP_MEMBER:
        return figures
    # The first copy reads the daemon's clock after a tenth of its steps, and in its last one.
    spent = run.logged("daemon_last_s")[0][-1] - run.logged("daemon_warm_s")[0][-1]
    steps = ring.ticks - 1 - ring.ticks // 10
    return figures | {"daemon_us": 1e6 * spent / (steps * ring.size)}


def peer(job, ring, command):
    memory = MemoryWatch()
    with Processes(job.folder) as processes:
        processes.start("peer", command)
        processes.wait(memory.look)
    log = processes.log("peer")
    if logged(log, "result") != list(ring.expected.values()):
        raise Failed("its members ended with wrong values")
    return ring.figures(processes.began, logged(log, "began")[0], logged(log, "ended")[0], memory)


def helics(job, ring):
    library = helics_side.installed("lib*/libhelics.so")
    return peer(job, ring, [BUILD / "bench" / "bench_helics_ring", library, ring.size, ring.ticks])


def mosaik(job, ring, way):
    return peer(job, ring, [sys.executable, HERE / "mosaik_ring.py", ring.size, ring.ticks, way])


def race(job, variants):
    # A run of a peer takes several times as long.
    return job.medians(variants, lambda name: 3 if "metasync" in name else 1, "action_us")


def cpp_ring(job):
    ring = Ring(job.scaled(10_000), 200)
    variants = {"metasync": partial(ours, job, ring, CPP_MEMBER, 1)}
    if job.peers:
        variants["HELICS"] = partial(helics, job, ring)
    return race(job, variants)


def python_ring(job):
    ring = Ring(job.scaled(10_000), 100)
    variants = {"metasync": partial(ours, job, ring, PYTHON_MEMBER, 2)}
    if job.peers:
        variants["mosaik, in two processes"] = partial(mosaik, job, ring, "cmd")
        variants["mosaik, in one process"] = partial(mosaik, job, ring, "python")
    return race(job, variants)


def growth(job):
    actions, variants = job.scaled(1_000_000), {}
    for full_size in SIZES:
        size = job.scaled(full_size, 10)
        ring = Ring(size, max(10, actions // size))
        variants[str(full_size)] = partial(ours, job, ring, CPP_MEMBER, 1)
    return job.medians(variants, lambda name: 1, "daemon_us")


def largest(job):
    variants = {"metasync": partial(ours, job, Ring(job.scaled(100_000), 20), CPP_MEMBER, 1)}
    return job.medians(variants, lambda name: 1, "action_us")


WORKLOADS = {"cpp-ring": cpp_ring, "python-ring": python_ring, "growth": growth, "largest": largest}


def targets_of(workloads):
    targets = report.Targets()
    runs = workloads.get("cpp-ring", {})
    for what, key, bound in [
        ("start-up", "start_s", 3),
        ("time per action", "action_us", 3),
        ("memory", "peak_mb", 1),
    ]:
        sides = runs.get("HELICS"), runs.get("metasync")
        targets.compare(f"cpp-ring: HELICS's {what} / ours", "≥", bound, *sides, key)
    runs = workloads.get("python-ring", {})
    run = runs.get("metasync")
    targets.add("python-ring: start-up, s", "≤", 3, report.figure_of(run, "start_s"), run)
    targets.add("python-ring: memory, MiB", "≤", 476, report.figure_of(run, "peak_mb"), run)
    for name in [name for name in runs if name != "metasync"]:
        what = f"python-ring: time per action of {name} / ours"
        targets.compare(what, "≥", 3, runs[name], run, "action_us")
    runs = workloads.get("growth", {})
    ends = runs.get(str(SIZES[-1])), runs.get(str(SIZES[0]))
    targets.compare("growth: daemon's time per action, most / fewest", "≤", 2, *ends, "daemon_us")
    run = workloads.get("largest", {}).get("metasync")
    targets.add("copies that complete one run", "≥", 100_000, report.figure_of(run, "size"), run)
    return targets.table()


def tables(workloads):
    columns = {
        "size": "copies",
        "ticks": "steps",
        "start_s": "start-up, s",
        "action_us": "µs per action",
        "peak_mb": "peak MiB",
    }
    rows = [
        [workload, "metasync" if workload == "growth" else name]
        + [report.cell(run, key) for key in columns]
        + [report.times(run.get("daemon_us"))]
        for workload, runs in workloads.items()
        for name, run in runs.items()
    ]
    head = ["workload", "under", *columns.values(), "daemon, µs per action"]
    return [report.Table("Rings of copies", head, rows), targets_of(workloads)]


def section(entries):
    return report.section("copies", entries, tables)
