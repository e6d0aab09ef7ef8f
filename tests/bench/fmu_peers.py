"""Runs a ring of FMUs in libcosim or Ecos, which write each output to CSV at every step.

    fmu_peers.py TOOL CELLS STEPS STEP_NS

The working folder has cell.fmu. The first cell starts at 1, and the others at 0.
"""

import sys
from pathlib import Path


def libcosim(names: list[str], steps: int, step_ns: int) -> float:
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
    from libcosimpy.CosimObserver import CosimObserver
    from libcosimpy.CosimSlave import CosimLocalSlave

    u, x = 0, 1
    log_output_level(CosimLogLevel.WARNING)
    execution = CosimExecution.from_step_size(step_ns)
    slaves = [CosimLocalSlave("cell.fmu", name) for name in names]
    cells = [execution.add_local_slave(slave) for slave in slaves]
    for place, cell in enumerate(cells):
        execution.connect_real_variables(cells[place - 1], x, cell, u)
    execution.real_initial_value(cells[0], x, 1.0)
    writer = CosimObserver.create_to_dir("csv")
    execution.add_observer(writer)
    if not execution.step(steps):
        sys.exit("libcosim failed to step")
    del execution, writer
    return last_value(next(Path("csv").glob(f"{names[-1]}_*.csv")))


def ecos(names: list[str], steps: int, step_ns: int) -> float:
    from ecospy import EcosSimulation, EcosSimulationStructure

    structure = EcosSimulationStructure()
    for name in names:
        structure.add_model(name, "cell.fmu")
    for place, name in enumerate(names):
        structure.make_real_connection(f"{names[place - 1]}::x", f"{name}::u")
    structure.add_parameter_set("start", {f"{names[0]}::x": 1.0})
    with EcosSimulation(step_ns / 1e9, structure=structure) as simulation:
        simulation.add_csv_writer("csv/ring.csv", identifiers=[f"{name}::x" for name in names])
        simulation.init(parameter_set="start")
        simulation.step(steps)
        result: float = simulation.get_real(f"{names[-1]}::x")
        simulation.terminate()
    return result


def last_value(path: Path) -> float:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 200, 0))
        return float(file.read().split(b",")[-1])


if __name__ == "__main__":
    count, steps, step_ns = map(int, sys.argv[2:])
    tool = {"libcosim": libcosim, "Ecos": ecos}[sys.argv[1]]
    print("result", tool([f"cell{place}" for place in range(count)], steps, step_ns), flush=True)
