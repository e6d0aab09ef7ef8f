"""Measures an array of 8 MB a step, beside HELICS and beside a plain append of the same bytes."""

import os
import sys
import time
from functools import partial

import graphs
import helics_side
import report
from running import BUILD, HERE, Run, remove_record

PAGE = "arrays.md"
PROGRAMS = {
    "C++, in place": [str(BUILD / "bench" / "bench_arrays"), "in-place"],
    "C++, copied": [str(BUILD / "bench" / "bench_arrays"), "copied"],
    "NumPy": [sys.executable, str(HERE / "array_driver.py")],
}
HELICS, APPEND = "HELICS", "a plain append, synced at the end"
UNRECORDED_TICKS, RECORDED_TICKS, HELICS_TICKS = 500, 100, 40
MOST_DAEMON_MB = 150


def ours(job, graph, program, **settings):
    run = Run(job.folder, job.write_spec(graph.spec(program) | settings), watch_daemon=True)
    run.check(graph)
    figures = {
        "tick_ms": 1e3 * (run.exited - min(map(min, run.logged("began")))) / graph.ticks,
        "daemon_mb": max(map(max, run.logged("daemon_kb"))) * 1024 / 1e6,
    }
    if not settings:
        # Otherwise the next measurement would begin by deleting this one's file.
        remove_record(job.folder)
        os.sync()
    return figures


def append(job, graph):
    piece = os.urandom(8 * graph.shapes["s0"].output_length)
    path = job.folder / "appended"
    began = time.monotonic()
    with path.open("wb", buffering=0) as file:
        for _ in range(graph.ticks):
            file.write(piece)
        os.fsync(file.fileno())
    took = time.monotonic() - began
    path.unlink()
    os.sync()
    return {"tick_ms": 1e3 * took / graph.ticks}


def helics(fastest):
    run = fastest()
    return {"tick_ms": 1e3 * run["run_s"] / run["ticks"], "core": run["core"]}


def eight_megabytes(job):
    brief, long = (graphs.big_array(job.scaled(n)) for n in (RECORDED_TICKS, UNRECORDED_TICKS))
    variants = {APPEND: partial(append, job, brief)}
    if job.peers:
        ticks = job.scaled(HELICS_TICKS)
        trial, full = graphs.big_array(max(2, ticks // 5)), graphs.big_array(ticks)
        variants[HELICS] = partial(helics, helics_side.Fastest(job.folder, trial, full))
    for name, program in PROGRAMS.items():
        variants[f"{name}, unrecorded"] = partial(ours, job, long, program, unrecorded=["s0.out0"])
        variants[f"{name}, recorded"] = partial(ours, job, brief, program)
    return job.medians(variants, lambda _: 3, "tick_ms")


WORKLOADS = {"8-mb": eight_megabytes}


def tables(workloads):
    runs = workloads["8-mb"]
    peer, floor = runs.get(HELICS), runs[APPEND]
    rows = [
        [
            f"{name} ({run['core']})" if "core" in run else name,
            report.cell(run, "tick_ms"),
            report.cell(run, "daemon_mb") if "daemon_mb" in run else "",
        ]
        for name, run in runs.items()
    ]
    targets = report.Targets()
    for name in PROGRAMS:
        left_out, kept = runs[f"{name}, unrecorded"], runs[f"{name}, recorded"]
        compare = partial(targets.compare, key="tick_ms")
        compare(f"{name}, unrecorded: HELICS's time / ours", "≥", 10, peer, left_out)
        compare(f"{name}, recorded: HELICS's time / ours", "≥", 1, peer, kept)
        compare(f"{name}, recorded: our time / the append's", "≤", 1.5, kept, floor)
        memory = report.figure_of(kept, "daemon_mb")
        targets.add(f"{name}, recorded: the daemon's MB", "≤", MOST_DAEMON_MB, memory)
    head = ["", "ms a step", "daemon's peak, MB"]
    return [report.Table("An array of 8 MB a step", head, rows), targets.table()]


def section(entries):
    return report.section("arrays", entries, tables)
