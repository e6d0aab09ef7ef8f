"""Lock-step against the three windows, on the two agents of the CHARON paper."""

from functools import partial

from report import Table, cell, number
from running import ROOT, Failed, Run

PAGE = "continuous.md"
SPEC = ROOT / "config" / "two-agent" / "spec.yaml"


def variants(step_us):
    fixed = f"{{kind: fixed, length: {256 * step_us}us, drift: 0.5}}"
    windows = {"fixed": fixed, "adaptive": "adaptive", "predicted": "predicted"}
    return {"lockstep": ["--policy", "lockstep"]} | {
        name: ["--policy", "optimistic", "--set", f"window={window}"]
        for name, window in windows.items()
    }


def two_agents(step_us, job):
    sets = [f"a1.step={step_us}us", f"a2.step={step_us}us", f"until={job.scaled(150)}0ms"]
    digests = set()

    def measure(flags):
        run = Run(job.folder, SPEC, *flags, *(word for one in sets for word in ("--set", one)))
        digests.add(run.stats["digest"])
        if len(digests) > 1:
            raise Failed("its history differs from another run's")
        return {
            "messages": run.stats["messages"],
            "rollbacks": run.total("rollbacks"),
            "undone": run.total("undone"),
            "run_s": run.stats["wall_s"] - run.stats["start_up_s"],
        }

    runs = {name: partial(measure, flags) for name, flags in variants(step_us).items()}
    return job.medians(runs, lambda _: 5, "run_s")


WORKLOADS = {"step-10ms": partial(two_agents, 10_000), "step-0.1ms": partial(two_agents, 100)}


def section(entries):
    rows, verdict = [], ""
    for workload, entry in entries.items():
        runs = entry["runs"]
        for name, run in runs.items():
            counts = [cell(run, key) for key in ("messages", "rollbacks", "undone")]
            rows.append([workload.removeprefix("step-"), name, *counts, cell(run, "run_s", 1000)])
        if workload == "step-0.1ms" and all("messages" in run for run in runs.values()):
            best = min(runs, key=lambda name: runs[name]["messages"])
            share = runs[best]["messages"] / runs["lockstep"]["messages"]
            verdict = (
                f"\n\nAt 0.1 ms, `{best}` needs 1/{number(1 / share)} of lock-step's messages."
            )
    head = ["step", "algorithm", "messages", "rollbacks", "actions undone", "time, ms"]
    title = f"{entry['machine']}, {entry['date']}"
    return Table(title, head, rows).markdown() + verdict
