"""Races Tileworld against the same model in one process."""

from functools import partial

import report
from running import BUILD, Processes, Run, logged

PAGE = "tileworld.md"
ALONE = BUILD / "bench" / "bench_tileworld"
SIZES = [1, 2, 4, 8, 16, 32, 64]


def alone(job, cycles, teams):
    words = [word for name, params in teams.items() for word in (name, *params.values())]
    with Processes(job.folder) as processes:
        processes.start("alone", [ALONE, cycles, *words])
        seconds = processes.wait() - processes.began
    log = processes.log("alone")
    score = sum(logged(log, f"score.{name}")[0] for name in teams)
    return {"total_s": seconds, "score": int(score), "plans": int(sum(logged(log, "plans")))}


def shared(job, cycles, teams):
    simulators = {"environment": {"command": ["tileworld-environment"]}} | {
        name: {"command": ["tileworld-team"], "step": "1s", "params": params}
        for name, params in teams.items()
    }
    spec = {"until": f"{cycles}s", "simulators": simulators, "objects": list(simulators)}
    run = Run(job.folder, job.write_spec(spec), "--policy", (job.policies or ["hybrid"])[0])
    scores = run.query("SELECT value FROM history WHERE item = 'environment.score'")
    score = max(int(value) for (value,) in scores)
    return {"total_s": run.exited - run.launched, "score": score}


def race(job, mind, commitment=1):
    """One team for each of two cores, unless there is only one agent."""
    cycles, variants = job.scaled(1000), {}
    for size in SIZES:
        params = {"agents": max(1, size // 2), "mind": mind, "commitment": commitment}
        teams = {f"team_{number}": params for number in range(min(2, size))}
        variants[f"alone-{size}"] = partial(alone, job, cycles, teams)
        variants[f"shared-{size}"] = partial(shared, job, cycles, teams)
    runs = job.medians(variants, lambda name: 5, "total_s")
    for size in SIZES:
        scores = [runs[f"{side}-{size}"].get("score") for side in ("alone", "shared")]
        if None not in scores and scores[0] != scores[1]:
            runs[f"shared-{size}"] = {"failed": f"it scored {scores[1]}, not {scores[0]}"}
    return runs


WORKLOADS = {
    "deliberative": partial(race, mind="deliberative"),
    "committed": partial(race, mind="deliberative", commitment=8),
    "reactive": partial(race, mind="reactive"),
}


def figures(name, runs):
    sides = [(runs[f"alone-{size}"], runs[f"shared-{size}"]) for size in SIZES]
    rows = [
        ["one process, ms", *(report.cell(one, "total_s", 1e3) for one, _ in sides)],
        ["metasync, ms", *(report.cell(ours, "total_s", 1e3) for _, ours in sides)],
        ["times as fast", *(report.times(report.ratio(*pair, "total_s")) for pair in sides)],
        ["score", *(report.cell(ours, "score") for _, ours in sides)],
    ]
    largest = sides[-1][0]
    cost = (
        f", {1e6 * largest['total_s'] / largest['plans']:.0f} µs a plan"
        if largest.get("plans")
        else ""
    )
    return report.Table(f"{name.capitalize()} agents{cost}", ["agents", *map(str, SIZES)], rows)


def tables(workloads):
    targets, runs = report.Targets(), workloads.get("deliberative", {})
    for size, bound in [(4, 1), (16, 1), (32, 1.5)]:
        what = f"{size} deliberative agents: one process's time / metasync's"
        sides = runs.get(f"alone-{size}"), runs.get(f"shared-{size}")
        targets.compare(what, "≥", bound, *sides, "total_s")
    return [*(figures(name, runs) for name, runs in workloads.items()), targets.table()]


def section(entries):
    return report.section("tileworld", entries, tables)
