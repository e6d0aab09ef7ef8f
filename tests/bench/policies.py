"""Measures the scheduling policies on workloads whose actions take time."""

import re
import sys
from functools import partial

from critical_path import critical_path_s
from running import HERE, LIMIT_S, POLICIES, ROOT, Failed, Run

UNTIL_S = 500
#: A run is stopped at this multiple of conservative's time.
PATIENCE = 4
#: The dependencies take these routes, and these relaxations, in rotation.
ROUTES = [("fire", "evac"), ("evac", "net"), ("net", "evac"), ("evac", "fire"), ("fire", "net")]
RELAXATIONS = [
    {"t_bound": "5s"},
    {"t_bound": "7s"},
    {"t_bound": "60s", "n_updates": 5},
    {"v_distance": 3},
]


def three_walkers(until_s, activity=0.3, dependencies=100, relaxed=False, can_save=True, **keys):
    """The spec of two time-stepped simulators and an event-based one, at 5 ms an action.

    With 100 dependencies, `activity` is the chance that an action updates any of them. Each output
    keeps its rate when there are more or fewer.
    """
    simulators = {}
    for seed, name in enumerate(["fire", "evac", "net"], 1):
        share = sum(supplier == name for supplier, _ in ROUTES) / len(ROUTES)
        change = 1 - (1 - activity) ** (1 / (100 * share))
        simulators[name] = {
            "adapter": "stdio",
            "command": [sys.executable, str(HERE / "walker.py")],
            "params": dict(seed=seed, outputs=[], change=change, cost_ms=5, can_save=can_save),
        }
        if "rollback" in keys:
            simulators[name]["rollback"] = keys["rollback"]
    simulators["fire"]["step"] = simulators["evac"]["step"] = "1s"
    simulators["net"]["params"]["gaps_ns"] = [400_000_000, 900_000_000, 1_700_000_000]
    entries = []
    for number in range(dependencies):
        supplier, consumer = ROUTES[number % len(ROUTES)]
        simulators[supplier]["params"]["outputs"].append(f"x{number}")
        entries.append({"from": f"{supplier}.x{number}", "to": f"{consumer}.x{number}"})
        if consumer == "net":
            entries[-1]["wake"] = False
        if relaxed:
            entries[-1]["relax"] = RELAXATIONS[number % len(RELAXATIONS)]
    spec = {"until": f"{until_s}s", "simulators": simulators, "dependencies": entries}
    if "checkpoint_every" in keys:
        spec["checkpoint_every"] = keys["checkpoint_every"]
    return spec


def compare(job, spec, policies, repeats, flags=()):
    """Runs one spec under each policy, and requires one digest of them all."""
    digests, conservative_s = {}, []

    def measure(policy):
        # The floor keeps a slow start from stopping a tiny run.
        limited = conservative_s and policy != "conservative"
        limit_s = max(10, PATIENCE * conservative_s[0]) if limited else LIMIT_S
        run = Run(job.folder, spec, "--policy", policy, *flags, limit_s=limit_s)
        stats = run.stats
        if policy == "conservative":
            conservative_s.append(run.exited - run.launched)
        digests.setdefault(stats["digest"], policy)
        first, owner = next(iter(digests.items()))
        if stats["digest"] != first:
            raise Failed(f"the digest is {stats['digest']}, but under {owner} it was {first}")
        busiest = max(simulator["useful_s"] for simulator in stats["simulators"].values())
        return {
            "wall_s": stats["wall_s"],
            "overhead_s": stats["wall_s"] - busiest,
            "busiest_s": busiest,
            "critical_path_s": critical_path_s(run.query),
            "rollbacks": run.total("rollbacks"),
            "digest": stats["digest"],
        }

    variants = {policy: partial(measure, policy) for policy in job.chosen(policies)}
    return job.medians(variants, lambda policy: 1 if policy == "lockstep" else repeats, "wall_s")


def shape(job, policies=POLICIES, repeats=3, **keys):
    spec = job.write_spec(three_walkers(job.scaled(UNTIL_S), **keys))
    return compare(job, spec, policies, repeats)


def scenario(job, name, file):
    folder = ROOT / "config" / name
    until_s = int(re.search(r"^until: (\d+)s", (folder / "spec.yaml").read_text(), re.M)[1])
    return compare(job, folder / file, POLICIES, 1, ["--set", f"until={job.scaled(until_s)}s"])


SHAPES = {
    "paper": shape,
    "relaxed": partial(shape, relaxed=True),
    "sparse": partial(shape, activity=0.03),
    "dense": partial(shape, activity=0.99),
    "black-box": partial(shape, can_save=False, rollback="replay"),
}

variation = partial(shape, policies=["conservative", "hybrid", "optimistic"], repeats=1)
VARIATIONS = {
    "10-dependencies": partial(variation, dependencies=10),
    "1000-dependencies": partial(variation, dependencies=1000),
    "no-global-checkpoints": partial(variation, checkpoint_every="never"),
    "no-checkpoints": partial(variation, checkpoint_every="never", rollback="replay"),
}

OFFICE = {
    "office-fire": partial(scenario, name="office-fire", file="spec.yaml"),
    "office-fire-relaxed": partial(scenario, name="office-fire", file="relaxed.yaml"),
    "three-floors": partial(scenario, name="three-floors", file="spec.yaml"),
}
