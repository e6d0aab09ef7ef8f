"""Measures what a branch of EnergyPlus costs, beside getting to the same state by running it."""

import json
import os
import subprocess
import sys
from functools import partial

import report
from running import BUILD, HERE, LIMIT_S

PAGE = "adapters/energyplus.md"
DAYS = 30
BRANCHES = 40


def measure(name, job):
    sizes = [str(job.scaled(size)) for size in (DAYS, BRANCHES)]
    done = subprocess.run(
        [sys.executable, HERE / "building_runs.py", name, *sizes],
        cwd=job.folder,
        env=os.environ | {"PYTHONPATH": str(BUILD / "lib/metasync/python")},
        capture_output=True,
        text=True,
        timeout=LIMIT_S,
    )
    if done.returncode != 0:
        return {name: {"failed": done.stderr.strip().splitlines()[-1]}}
    return json.loads(done.stdout)


WORKLOADS = {
    "energyplus-branch": partial(measure, "branching"),
    "energyplus-reset": partial(measure, "resetting"),
}


def tables(workloads):
    rows = []
    for runs in workloads.values():
        first = next(iter(runs.values()))
        for name, run in runs.items():
            gain = "" if run is first else report.times(report.ratio(first, run, "ms"))
            rows.append([name, report.cell(run, "ms"), gain])
    return [report.Table("Wall time", ["", "ms", "times as fast"], rows)]


def section(entries):
    return report.section("branches", entries, tables)
