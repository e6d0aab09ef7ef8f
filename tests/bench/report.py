"""Turns results into tables of figures and of targets, for the terminal and for the docs."""

import re
from typing import NamedTuple

import peers
import policies

#: Peak memory counts as flat when ten times the steps take at most this much more.
FLAT = 1.2


class Table(NamedTuple):
    title: str
    head: list[str]
    rows: list[list[str]]

    def markdown(self):
        """With even columns, so that it also reads well on a terminal."""
        widths = [max(3, *map(len, column)) for column in zip(self.head, *self.rows, strict=True)]
        lines = [
            "| " + " | ".join(map(str.ljust, row, widths)) + " |"
            for row in [self.head, ["-" * width for width in widths], *self.rows]
        ]
        return "\n".join([f"**{self.title}**", "", *lines])


def number(figure):
    if isinstance(figure, int) or figure >= 100:
        return f"{figure:,.0f}"
    return f"{figure:.1f}" if figure >= 10 else f"{figure:.2f}"


def cell(run, key, factor=1):
    if run is None:
        return "-"
    if "failed" in run:
        return "failed"
    if "stopped_s" in run:
        return f"stopped at {number(run['stopped_s'])} s"
    return number(run[key] * factor)


def per_tick(run):
    return cell(run, "run_s", 1e6 / (run or {}).get("ticks", 1))


def figure_of(run, key):
    return (run or {}).get(key)


def ratio(above, below, key):
    above, below = figure_of(above, key), figure_of(below, key)
    return above / below if above is not None and below else None


def times(figure):
    return "-" if figure is None else number(figure)


class Targets:
    def __init__(self):
        self.rows = []

    def add(self, what, relation, bound, figure, *runs):
        """A target is left out when one of its runs was not asked for."""
        if None in runs:
            return
        met = figure is not None and (figure <= bound if relation == "≤" else figure >= bound)
        shown = f"{figure:.3f}" if isinstance(figure, float) and figure < 2 else times(figure)
        self.rows.append([what, f"{relation} {bound:,}", shown, "met" if met else "missed"])

    def compare(self, what, relation, bound, above, below, key):
        self.add(what, relation, bound, ratio(above, below, key), above, below)

    def table(self):
        return Table("Targets", ["ratio or count", "target", "measured", "verdict"], self.rows)


def policy_figures(workloads):
    order = ["lockstep", "conservative", "optimistic", "hybrid"]
    order = [policy for policy in order if any(policy in runs for runs in workloads.values())]
    rows = []
    for name, runs in workloads.items():
        # Under hybrid if there is such a run, since that is the one held against these.
        basis = runs.get("hybrid") or next(iter(runs.values()))
        row = [name, cell(basis, "busiest_s"), cell(basis, "critical_path_s")]
        for run in map(runs.get, order):
            overhead = f" ({cell(run, 'overhead_s')})" if figure_of(run, "wall_s") else ""
            row.append(cell(run, "wall_s") + overhead)
        rows.append(row)
    head = ["workload", "busiest simulator", "critical path", *order]
    return Table("Wall time (overhead), in seconds", head, rows)


def hybrid_beside_pure(workloads, targets):
    for name, runs in workloads.items():
        pure = [runs.get("conservative"), runs.get("optimistic")]
        if None not in pure:
            best = min(pure, key=lambda run: run.get("wall_s", float("inf")))
            what = f"{name}: hybrid's time / the better pure policy's"
            targets.compare(what, "≤", 1.05, runs.get("hybrid"), best, "wall_s")


def policy_tables(workloads):
    targets = Targets()
    hybrid_beside_pure(workloads, targets)
    return [policy_figures(workloads), targets.table()]


def six_columns(paper, relaxed):
    order = ["optimistic", "conservative", "hybrid"]
    runs = [workload.get(policy) for workload in (paper, relaxed) for policy in order]
    shares = [times(ratio(run, paper.get("conservative"), "overhead_s")) for run in runs]
    published = [2500, 1943, 1128, 1475, 1788, 724]
    return Table(
        "Overhead on the paper shape",
        ["", *order, *(f"relaxed {policy}" for policy in order)],
        [
            ["seconds", *(cell(run, "overhead_s") for run in runs)],
            ["share of conservative's", *shares],
            ["the same in the paper", *(number(seconds / published[1]) for seconds in published)],
        ],
    )


def shape_tables(workloads):
    paper, relaxed, sparse = (workloads.get(name, {}) for name in ("paper", "relaxed", "sparse"))
    hybrid, conservative = paper.get("hybrid"), paper.get("conservative")
    targets = Targets()
    what = "paper: hybrid's overhead / conservative's"
    targets.compare(what, "≤", 0.58, hybrid, conservative, "overhead_s")
    stretch = hybrid["wall_s"] / hybrid["critical_path_s"] if figure_of(hybrid, "wall_s") else None
    targets.add("paper: hybrid's time / the critical path", "≤", 1.1, stretch, hybrid)
    what = "relaxed: hybrid's overhead / exact conservative's"
    targets.compare(what, "≤", 0.37, relaxed.get("hybrid"), conservative, "overhead_s")
    what = "sparse: conservative's time / hybrid's"
    targets.compare(what, "≥", 1.5, sparse.get("conservative"), sparse.get("hybrid"), "wall_s")
    hybrid_beside_pure(workloads, targets)
    columns = [six_columns(paper, relaxed)] if paper and relaxed else []
    return [policy_figures(workloads), *columns, targets.table()]


def peer_figures(workloads, peer, title):
    ours = [one for one in policies.POLICIES if any(one in runs for runs in workloads.values())]
    rows, totals = [], []
    for name, runs in workloads.items():
        theirs, hybrid = runs.get(peer), runs.get("hybrid")
        core = f" ({theirs['core']})" if figure_of(theirs, "core") else ""
        ticks = next((number(run["ticks"]) for run in runs.values() if "ticks" in run), "-")
        rows.append(
            [name, ticks, per_tick(theirs) + core, *(per_tick(runs.get(one)) for one in ours)]
            + [times(ratio(theirs, hybrid, "run_s"))]
        )
        totals.append(
            [cell(run, "total_s") for run in (theirs, hybrid)]
            + [times(ratio(theirs, hybrid, "total_s"))]
        )
    head = ["workload", "ticks", title, *ours, "ratio"]
    head += [f"{title}, all", "hybrid, all", "ratio, all"]
    return Table(
        "Microseconds per tick without start-up, and seconds in all with it",
        head,
        [row + total for row, total in zip(rows, totals, strict=True)],
    )


def helics_tables(workloads):
    targets, zeromq = Targets(), []
    for name, runs in workloads.items():
        hybrid, target = runs.get("hybrid"), peers.WORKLOADS[name].target
        what = f"{name}: HELICS's time / ours"
        targets.compare(what, "≥", target, runs.get("helics"), hybrid, "run_s")
    for name, runs in workloads.items():
        pair = runs.get("helics-zmq"), runs.get("over-zmq")
        targets.compare(f"{name}: the same, both over ZeroMQ", "≥", 3, *pair, "run_s")
        if any(pair):
            zeromq.append([name, *map(per_tick, pair), times(ratio(*pair, "run_s"))])
    for name, runs in workloads.items():
        what = f"{name}: hybrid's time / conservative's"
        targets.compare(what, "≤", 1.05, runs.get("hybrid"), runs.get("conservative"), "run_s")
    sender = workloads.get("sparse-sender", {}).get("hybrid")
    targets.add("sparse-sender: messages", "≤", 600, figure_of(sender, "messages"), sender)
    head = ["workload", "HELICS", "hybrid", "ratio"]
    return [
        peer_figures(workloads, "helics", "HELICS"),
        Table("Over ZeroMQ alone, in microseconds per tick", head, zeromq),
        targets.table(),
    ]


def mosaik_tables(workloads):
    targets = Targets()
    for name, runs in workloads.items():
        what = f"{name}: mosaik's time / ours"
        bound = 10 if name == "many-values" else 20
        targets.compare(what, "≥", bound, runs.get("mosaik"), runs.get("hybrid"), "run_s")
    return [peer_figures(workloads, "mosaik", "mosaik"), targets.table()]


def floor_tables(workloads):
    rows = [
        [name, per_tick(runs["zmq"]), per_tick(runs["shm"])] for name, runs in workloads.items()
    ]
    return [Table("Microseconds per round", ["workload", "ZeroMQ", "shared memory"], rows)]


def scale_tables(workloads):
    columns = {
        "simulators": "simulators",
        "dependencies": "dependencies",
        "ticks": "steps",
        "action_us": "daemon, µs per action",
        "daemon_mb": "daemon, peak MiB",
        "worker_mb": "largest worker, peak MiB",
        "total_s": "seconds in all",
    }
    rows, targets = [], Targets()
    for name, runs in workloads.items():
        rows += [[name, *(cell(run, key) for key in columns)] for run in runs.values()]
        ends = runs["large"], runs["small"]
        if name.startswith("memory"):
            for owner in ("daemon", "worker"):
                what = f"{name}: {owner}'s peak, longest run / shortest"
                targets.compare(what, "≤", FLAT, *ends, f"{owner}_mb")
        else:
            targets.compare(f"{name}: time per action, most / fewest", "≤", 2, *ends, "action_us")
        if name == "simulators":
            count = figure_of(runs["large"], "simulators")
            targets.add("wrapper processes that complete one run", "≥", 1000, count)
    return [Table("Growth", ["workload", *columns.values()], rows), targets.table()]


TABLES = {
    "policies": shape_tables,
    "variations": policy_tables,
    "office": policy_tables,
    "helics": helics_tables,
    "mosaik": mosaik_tables,
    "floor": floor_tables,
    "scale": scale_tables,
}


def without_targets(markdown):
    """Targets are for the terminal. The manual shows only what was measured."""
    return re.sub(r"\*\*Targets\*\*\n\n(\|.*(\n|$))+\n?", "", markdown).rstrip("\n")


def runs_of(entries):
    return {name: entry["runs"] for name, entry in entries.items()}


def measured(entries):
    """When, where and at what size the entries were measured."""
    notes = [
        f"Measured on {entry['date']} on {entry['machine']}"
        + ("." if entry["scale"] == 1 else f", at {entry['scale']:g} of the full size.")
        for entry in entries.values()
    ]
    return " ".join(dict.fromkeys(notes))


def section(group, entries, tables=None):
    """The Markdown for one group, from the entries of its workloads in the results file."""
    parts = [
        table.markdown() for table in (tables or TABLES[group])(runs_of(entries)) if table.rows
    ]
    return "\n\n".join([*parts, measured(entries)])
