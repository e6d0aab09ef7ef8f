"""Applies the first proposal of `metasync explain`, and holds its estimate against the outcome."""

import json
import subprocess
from functools import partial

import policies
from report import Table, measured
from running import METASYNC, Failed, Run

PAGE = "explain.md"


def follow_advice(job, spec, policy, flags):
    before = Run(job.folder, spec, "--policy", policy, *flags)
    printed = subprocess.check_output([METASYNC, "explain", before.record, "--json"])
    outcome = {"before_s": before.stats["wall_s"], "work_s": before.total("useful_s")}
    proposals = json.loads(printed)["proposals"]
    if not proposals:
        return outcome
    first = proposals[0]
    same_policy = [] if "--policy" in first["flags"] else ["--policy", policy]
    after = Run(job.folder, spec, *same_policy, *flags, *first["flags"])
    if not first["changes_results"] and after.stats["digest"] != before.stats["digest"]:
        raise Failed(f"to {first['change']} changed the results")
    return outcome | {
        "change": first["change"],
        "estimated_s": first["wall_s"],
        "after_s": after.stats["wall_s"],
        "work_after_s": after.total("useful_s"),
    }


def from_each_policy(job, spec, flags=()):
    starts = job.chosen(["conservative", "hybrid"])
    variants = {policy: partial(follow_advice, job, spec, policy, flags) for policy in starts}
    return job.medians(variants, lambda policy: 1, "before_s")


def shape(job, **keys):
    spec = policies.three_walkers(job.scaled(policies.UNTIL_S), **keys)
    return from_each_policy(job, job.write_spec(spec))


def office_fire(job):
    spec = policies.ROOT / "config" / "office-fire" / "spec.yaml"
    return from_each_policy(job, spec, ["--set", f"until={job.scaled(180)}s"])


# Names of their own, since a workload that is named alone runs in every group that has it.
WORKLOADS = {
    f"explain-{name}": partial(shape, **getattr(workload, "keywords", {}))
    for name, workload in policies.SHAPES.items()
} | {"explain-office-fire": office_fire}


def outcome(run):
    """The times as shares of the first run's, since the other groups have those in seconds."""
    if "change" not in run:
        return ["none", "-", "-", "-"]
    shares = [f"{run[key] / run['before_s']:.2f}" for key in ("estimated_s", "after_s")]
    return [run["change"], *shares, f"{run['work_after_s'] / run['work_s'] - 1:+.0%}"]


def section(entries):
    rows = [
        [name.removeprefix("explain-"), policy, *outcome(run)]
        for name, entry in entries.items()
        for policy, run in entry["runs"].items()
    ]
    head = ["workload", "under", "first proposal", "estimated", "measured", "change in work"]
    table = Table("Wall time with the proposal, as a share of that without", head, rows)
    return f"{table.markdown()}\n\n{measured(entries)}"
