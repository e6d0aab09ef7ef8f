"""Measures a live run beside a plain one, and what its branches cost and leave."""

import json
import os
import subprocess
import sys
from functools import partial

import report
from running import BUILD, HERE, LIMIT_S, Failed

PAGE = "python.md"
ALONE = "a plain step, alone and in batches"
PAIR = "a plain step of two that read each other"
ROUND = "`set`, `advance` and `get`"


def measure(job, name, count):
    done = subprocess.run(
        [sys.executable, HERE / "live_runs.py", name, str(job.scaled(count, 4))],
        cwd=job.folder,
        env=os.environ | {"PYTHONPATH": str(BUILD / "lib/metasync/python")},
        capture_output=True,
        text=True,
        timeout=LIMIT_S,
    )
    if done.returncode != 0:
        raise Failed(done.stderr.strip().splitlines()[-1])
    return json.loads(done.stdout)


def rounds(job):
    names = {ALONE: "alone", PAIR: "pair", ROUND: "driven"}
    variants = {title: partial(measure, job, name, 30_000) for title, name in names.items()}
    return job.medians(variants, lambda _: 3, "each_us")


def once(name, count, job):
    try:
        return measure(job, name, count)
    except Failed as failure:
        return {name: {"failed": str(failure)}}


WORKLOADS = {
    "rounds": rounds,
    "long-past": partial(once, "past", 1_000_000),
    "many-branches": partial(once, "many", 10_000),
}


def tables(workloads):
    found = []
    if runs := workloads.get("rounds"):
        rows = [
            [
                name,
                report.cell(run, "each_us"),
                report.times(report.ratio(runs[ROUND], run, "each_us")),
            ]
            for name, run in runs.items()
        ]
        found.append(report.Table("A round of a live run", ["", "µs", "in one round"], rows))
    runs = workloads.get("long-past", {}) | workloads.get("many-branches", {})
    keys = ["each_ms", "processes", "memory_mb"]
    rows = [
        [name, *(report.times(report.figure_of(run, key)) for key in keys)]
        for name, run in runs.items()
    ]
    head = ["", "ms", "processes left", "MiB left"]
    return found + ([report.Table("A branch, one step and its end", head, rows)] if rows else [])


def section(entries):
    return report.section("driving", entries, tables)
