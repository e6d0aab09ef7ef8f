"""The processor time and the memory of the commands that read a spec or a record of many copies."""

import os
import subprocess
from functools import partial

from report import Table, cell, measured, ratio, times
from running import METASYNC, Failed

PAGE = "copies.md"
SIZES = (10_000, 100_000)
COMMANDS = {
    "graph": ["spec.yaml"],
    "check": ["spec.yaml"],
    "stats": ["run.db"],
    "export": ["run.db"],
    "audit": ["run.db"],
    "explain": ["run.db"],
    "report": ["run.db"],
}


def cost(folder, *words):
    with (folder / "said.log").open("w") as said:
        process = subprocess.Popen([METASYNC, *words], cwd=folder, stdout=said, stderr=said)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise Failed((folder / "said.log").read_text()[-300:])
    return {"processor_s": usage.ru_utime + usage.ru_stime, "peak_mb": usage.ru_maxrss / 1000}


def tools(job, size):
    """One source feeds each tank, so that each has an input from the start."""
    (job.folder / "source.csv").write_text("time,flow\n0s,1\n1s,2\n")
    tank = {"command": ["tank"], "step": "1s", "count": job.scaled(size), "processes": 2}
    source = {"adapter": "csv", "params": {"file": "source.csv"}}
    job.write_spec(
        {
            "until": "3s",
            "policy": "conservative",
            "simulators": {"source": source, "tank": tank},
            "dependencies": [
                {"from": "source.flow", "to": "tank.inflow", "combine": "sum"},
                {"from": "tank.level", "to": "tank.inflow", "combine": "sum", "connect": "ring"},
            ],
            "results": ["tank.level"],
        }
    )
    cost(job.folder, "run", "spec.yaml", "--out", "run.db")
    variants = {name: partial(cost, job.folder, name, *words) for name, words in COMMANDS.items()}
    return job.medians(variants, lambda name: 1, "processor_s")


WORKLOADS = {f"tools-{size}": partial(tools, size=size) for size in SIZES}


def section(entries):
    head = ["command"]
    for size in SIZES:
        head += [f"{size:,} copies: seconds", "MB"]
    rows = []
    for name in COMMANDS:
        small, large = (
            entries.get(f"tools-{size}", {}).get("runs", {}).get(name) for size in SIZES
        )
        row = [f"`{name}`"]
        for run in (small, large):
            row += [cell(run, "processor_s"), cell(run, "peak_mb")]
        rows.append([*row, times(ratio(large, small, "processor_s"))])
    table = Table("Processor time and peak memory", [*head, "growth in time"], rows)
    return f"{table.markdown()}\n\n{measured(entries)}"
