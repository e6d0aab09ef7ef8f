"""The command line of the benchmarks. docs/benchmarks.md gives the method."""

import argparse
import datetime
import difflib
import importlib
import json
import math
import os
import platform
import re
import shutil
import signal
import sys
import textwrap
import time
from pathlib import Path

import peers
import policies
import report
import scaling
from running import BUILD, POLICIES, ROOT, Job, remove_record

GROUPS = {
    "policies": policies.SHAPES,
    "variations": policies.VARIATIONS,
    "office": policies.OFFICE,
    "helics": peers.HELICS,
    "mosaik": peers.MOSAIK,
    "floor": peers.FLOOR,
    "scale": scaling.SCALE,
}
# A file group_NAME.py is a group too. It has WORKLOADS, section(entries) and the PAGE of docs/ that
# shows them.
MODULES = {
    path.stem.removeprefix("group_"): importlib.import_module(path.stem)
    for path in sorted(Path(__file__).parent.glob("group_*.py"))
}
GROUPS |= {group: module.WORKLOADS for group, module in MODULES.items()}


def section(group, entries):
    return MODULES[group].section(entries) if group in MODULES else report.section(group, entries)


def command_line():
    listing = [
        textwrap.fill(
            " ".join(workloads),
            initial_indent=f"  {group:12}",
            subsequent_indent=" " * 14,
            break_on_hyphens=False,
            width=90,
        )
        for group, workloads in GROUPS.items()
    ]
    parser = argparse.ArgumentParser(
        prog="./dev bench",
        description="Runs the benchmarks, and prints each target with what was measured.",
        epilog="\n".join(["groups and their workloads:", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="groups, workloads or both; by default all")
    add("--policy", action="append", choices=POLICIES, help="only this policy; may be repeated")
    add("--no-peers", action="store_true", help="leave out HELICS's and mosaik's side")
    add("--scale", type=float, default=1, help="multiplies the size of every run, as in 0.1")
    add("--repeats", type=int, help="runs of each measurement, of which the median counts")
    add("--keep", action="store_true", help="keep each workload's last run record")
    add("--results", type=Path, default=BUILD / "bench" / "results.json", metavar="FILE")
    add(
        "--write-docs",
        nargs="?",
        const=ROOT / "docs" / "benchmarks.md",
        type=Path,
        metavar="PAGE.md",
        help="run only what is named, then put all stored results into docs/",
    )
    return parser


def selection(parser, names):
    """Named workloads narrow the groups that have them. Alone, they run in every such group."""
    workloads = {name for group in GROUPS.values() for name in group}
    for name in set(names) - workloads - GROUPS.keys():
        near = difflib.get_close_matches(name, [*GROUPS, *workloads], 1)
        hint = f'did you mean "{near[0]}"?' if near else "--help lists them"
        parser.error(f'there is no group or workload "{name}"; {hint}')
    placed = {name for group in GROUPS.keys() & names for name in GROUPS[group]}
    chosen = []
    for group, members in GROUPS.items():
        named = [name for name in members if name in names]
        if group in names or not names:
            chosen += [(group, name) for name in named or members]
        else:
            chosen += [(group, name) for name in named if name not in placed]
    return chosen


def machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}"


def measure(group, name, options):
    folder = options.results.resolve().parent / "runs" / group / name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    print(f"{group} {name}:", end=" ", file=sys.stderr, flush=True)
    began = time.monotonic()
    job = Job(folder, options.scale, options.repeats, options.policy, not options.no_peers)
    try:
        runs = GROUPS[group][name](job)
    finally:
        if not options.keep:
            remove_record(folder)
    print(f"{time.monotonic() - began:.1f} s", file=sys.stderr)
    for variant, run in runs.items():
        if "failed" in run:
            print(f"  {variant} failed: {run['failed']}", file=sys.stderr)
    today = datetime.date.today().isoformat()
    return {"date": today, "machine": machine(), "scale": options.scale, "runs": runs}


def stored(path):
    return json.loads(path.read_text()) if path.exists() else {}


def store(path, group, name, entry):
    """Replaces the workload's whole entry, so that both sides of a ratio come from one sitting."""
    results = stored(path)
    entries = results.get(group, {}) | {name: entry}
    results[group] = {known: entries[known] for known in GROUPS[group] if known in entries}
    path.write_text(json.dumps(results, indent=1) + "\n")


def between_markers(page, marker, text):
    opening, closing = f"<!-- {marker} -->\n", f"<!-- /{marker} -->"
    before, _, rest = page.partition(opening)
    if closing not in rest:
        sys.exit(f"the page needs the lines {opening.strip()} and {closing}")
    return f"{before}{opening}\n{text}\n\n{rest[rest.index(closing) :]}"


def write_docs(path, results):
    import plot  # Only this needs matplotlib.

    for group, entries in results.items():
        own = path.parent / MODULES[group].PAGE if group in MODULES else path
        figures = report.without_targets(section(group, entries))
        own.write_text(between_markers(own.read_text(), group, figures))
    page = path.read_text()
    picture = path.with_suffix(".svg")
    if plot.draw(results, picture):
        page = between_markers(page, "plot", f"![The times in the tables below]({picture.name})")
    path.write_text(page)


def main():
    parser = command_line()
    options = parser.parse_intermixed_args()
    if not 0 < options.scale < math.inf or (options.repeats is not None and options.repeats < 1):
        parser.error("--scale and --repeats must be above 0")
    if options.write_docs and not options.write_docs.is_file():
        parser.error(f"there is no page {options.write_docs}; put names before --write-docs")
    chosen = selection(parser, options.names) if options.names or not options.write_docs else []
    if not chosen and not options.results.exists():
        parser.error(f"{options.results} does not exist; run the benchmarks first")

    fresh = {}
    for group, name in chosen:
        entry = fresh.setdefault(group, {})[name] = measure(group, name, options)
        store(options.results, group, name, entry)
    for group, entries in fresh.items():
        print(f"## {group}\n\n{section(group, entries)}\n")
    if options.write_docs:
        write_docs(options.write_docs, stored(options.results))
    runs = [run for group, name in chosen for run in fresh[group][name]["runs"].values()]
    return 1 if any("failed" in run for run in runs) else 0


if __name__ == "__main__":
    # As exceptions, both signals end the processes of the run in hand.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("\ninterrupted; the finished workloads are stored")
