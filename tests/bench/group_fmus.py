"""Races rings of trivial FMUs against libcosim and Ecos, for the step, the start and memory."""

import math
import os
import shutil
import subprocess
import sys
import time
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import report
from running import HERE, METASYNC, Failed, Job, Processes, Run, logged, remove_record

PAGE = "adapters/fmu.md"
SIZES = (2, 10, 50)
STEPS = 20_000
STEP_NS = 1_000_000
PEERS = ("libcosim", "Ecos")
DESCRIPTION = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="cell" guid="cell">
<CoSimulation modelIdentifier="cell" canHandleVariableCommunicationStepSize="true"
  canGetAndSetFMUstate="true" canSerializeFMUstate="true"/>
<ModelVariables>
<ScalarVariable name="u" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
<ScalarVariable name="x" valueReference="1" causality="output" initial="exact"><Real start="0"/>
</ScalarVariable></ModelVariables>
<ModelStructure><Outputs><Unknown index="2" dependencies=""/></Outputs></ModelStructure>
</fmiModelDescription>"""


def build_cell(folder: Path) -> None:
    library = folder / "cell.so"
    flags = ["-O2", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, HERE / "ring_cell.c", "-o", library], check=True)
    with zipfile.ZipFile(folder / "cell.fmu", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("modelDescription.xml", DESCRIPTION)
        archive.write(library, "binaries/linux64/cell.so")


def last_of_ring(cells: int, steps: int) -> float:
    x = [1.0] + [0.0] * (cells - 1)
    for _ in range(steps):
        x = [own + STEP_NS / 1e9 * (u - own + 1) for u, own in zip(x[-1:] + x, x, strict=False)]
    return x[-1]


def write_ring(job: Job, cells: int, steps: int) -> Path:
    cell = {"adapter": "fmu", "step": f"{STEP_NS}ns", "params": {"file": "cell.fmu"}}
    simulators = {f"cell{place}": cell for place in range(cells)}
    simulators["cell0"] = cell | {"params": {"file": "cell.fmu", "start": {"x": 1}}}
    links = [{"from": f"cell{(n - 1) % cells}.x", "to": f"cell{n}.u"} for n in range(cells)]
    spec = {"until": f"{steps * STEP_NS}ns", "simulators": simulators, "dependencies": links}
    return job.write_spec(spec)


def command_of(job: Job, tool: str, cells: int, steps: int) -> list[object]:
    """Clears away what the last run wrote."""
    remove_record(job.folder)
    shutil.rmtree(job.folder / "csv", ignore_errors=True)
    if tool in PEERS:
        return [sys.executable, HERE / "fmu_peers.py", tool, cells, steps, STEP_NS]
    return [METASYNC, "run", write_ring(job, cells, steps), "--out", "run.db", "--quiet"]


def seconds_of(job: Job, tool: str, cells: int, steps: int, expected: float) -> float:
    """From the launch of the process to its exit."""
    if tool in PEERS:
        command = command_of(job, tool, cells, steps)
        with Processes(job.folder) as processes:
            processes.start(tool, command)
            seconds = processes.wait() - processes.began
        result = logged(processes.log(tool), "result")[0]
    else:
        run = Run(job.folder, write_ring(job, cells, steps))
        seconds = run.exited - run.launched
        last = f"WHERE item = 'cell{cells - 1}.x' ORDER BY time_ns DESC LIMIT 1"
        result = float(run.query(f"SELECT value FROM history {last}")[0][0])
    # libcosim's CSV has six digits.
    if not math.isclose(result, expected, rel_tol=1e-5 if tool == "libcosim" else 1e-9):
        raise Failed(f"{tool} ended with the value {result}, not {expected}")
    return seconds


def megabytes_below(pid: int) -> float:
    """The proportional set size of a process and all its descendants."""
    total = 0.0
    with suppress(OSError):
        for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines():
            total += int(line.split()[1]) * 1024 / 1e6 if line.startswith("Pss:") else 0
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(megabytes_below(int(child)) for child in children.read_text().split())
    return total


def peak_megabytes(job: Job, tool: str, cells: int, steps: int) -> float:
    """In a run of its own, since looking slows it down."""
    command, peak = command_of(job, tool, cells, steps), 0.0
    with Processes(job.folder) as processes:
        processes.start(tool, command)
        pid = processes.started[tool].pid
        while not os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            if time.monotonic() > processes.began + processes.limit_s:
                break
            peak = max(peak, megabytes_below(pid))
            time.sleep(0.005)
        processes.wait()
    return peak


def measure(job: Job, cells: int) -> dict[str, dict[str, float]]:
    build_cell(job.folder)
    steps = job.scaled(STEPS, 100)
    expected = {count: last_of_ring(cells, count) for count in (1, steps)}

    def once(tool: str) -> dict[str, float]:
        short, long = (seconds_of(job, tool, cells, n, expected[n]) for n in (1, steps))
        return {"start_s": short, "step_us": (long - short) / (steps - 1) * 1e6}

    tools = ["metasync", *(PEERS if job.peers else ())]
    runs = job.medians({tool: partial(once, tool) for tool in tools}, lambda _: 3, "step_us")
    for tool, run in runs.items():
        if "step_us" in run:
            run["megabytes"] = peak_megabytes(job, tool, cells, steps)
    return dict(runs)


WORKLOADS = {f"ring-{cells}": partial(measure, cells=cells) for cells in SIZES}


def section(entries: dict[str, dict]) -> str:
    rings = {int(name.removeprefix("ring-")): entry["runs"] for name, entry in entries.items()}
    fewest, most = rings[min(rings)], rings[max(rings)]

    def added(tool: str) -> float | None:
        low, high = (report.figure_of(runs.get(tool), "megabytes") for runs in (fewest, most))
        return (high - low) / (max(rings) - min(rings)) if low and high and len(rings) > 1 else None

    head = ["tool", *(f"µs a step, {cells} FMUs" for cells in rings)]
    head += [f"s to start and end {max(rings)}", "MB for each further FMU"]
    rows = [
        [
            tool,
            *(report.cell(runs.get(tool), "step_us") for runs in rings.values()),
            report.cell(most.get(tool), "start_s"),
            report.times(added(tool)),
        ]
        for tool in ("metasync", *PEERS)
    ]
    ratios = [
        [
            f"{peer} / metasync",
            *(
                report.times(report.ratio(runs.get(peer), runs.get("metasync"), "step_us"))
                for runs in rings.values()
            ),
            report.times(report.ratio(most.get(peer), most.get("metasync"), "start_s")),
            "",
        ]
        for peer in PEERS
    ]
    table = report.Table("Rings of FMUs", head, rows + ratios)
    return f"{table.markdown()}\n\n{report.measured(entries)}"
