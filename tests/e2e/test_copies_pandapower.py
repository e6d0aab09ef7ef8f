"""The loads of a pandapower network as copies, from the table that pandapower itself has."""

import pandapower
import pandapower.networks
import pytest

LOAD = """
import metasync

class Load(metasync.Simulator):
    def init(self, setup):
        for name in ("p", "q"):
            setup.output(name, setup.param(name) * setup.param("scaling"))

    def act(self, action):
        action.output("seen", action.input("voltage"))

metasync.serve(Load)
"""
GRID = """
import metasync, pandapower

class Grid(metasync.Simulator):
    def act(self, action):
        net = pandapower.from_json("empty.json")
        for bus in net.bus.index:
            if (p := action.input(f"{bus}.p", None)) is not None:
                pandapower.create_load(net, bus, p, action.input(f"{bus}.q"))
        pandapower.runpp(net, numba=False)
        for bus, voltage in net.res_bus.vm_pu.items():
            action.output(f"{bus}.voltage", float(voltage))

metasync.serve(Grid)
"""
SPEC = """
until: 1s
policy: conservative
simulators:
  load:
    command: [python3, load.py]
    copies: loads.csv
    processes: 1
    params: {p: $p_mw, q: $q_mvar, scaling: $scaling}
  grid: {command: [python3, grid.py], step: 1s}
dependencies:
  - {from: load.p, to: grid.$bus.p, combine: sum}
  - {from: load.q, to: grid.$bus.q, combine: sum}
  - {from: grid.$bus.voltage, to: load.voltage}
"""


@pytest.mark.filterwarnings("ignore")
def test_each_load_of_a_real_grid_sees_the_voltage_that_pandapower_finds(metasync):
    net = pandapower.networks.create_kerber_vorstadtnetz_kabel_1()
    net.load.p_mw *= 1 + net.load.index % 7 / 3
    pandapower.runpp(net, numba=False)
    wanted = {f"load_{row}.seen": net.res_bus.vm_pu[bus] for row, bus in enumerate(net.load.bus)}
    net.load.to_csv(metasync.folder / "loads.csv")
    net.load = net.load[:0]
    pandapower.to_json(net, str(metasync.folder / "empty.json"))
    (metasync.folder / "load.py").write_text(LOAD)
    (metasync.folder / "grid.py").write_text(GRID)
    history = metasync.run(SPEC).history
    seen = {row["item"]: row["value"] for row in history if row["item"].endswith(".seen")}
    assert len(set(wanted.values())) == 146
    assert seen == pytest.approx(wanted, abs=1e-12)
