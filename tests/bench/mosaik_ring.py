"""A ring of entities in one mosaik simulator: mosaik_ring.py SIZE TICKS python|cmd

With `python` the simulator is in mosaik's own process, and with `cmd` in another.
"""

import shlex
import sys
import time

import mosaik_api_v3

from models import mix

META = {
    "type": "time-based",
    "models": {"Member": {"public": True, "params": [], "attrs": ["in", "out"]}},
    "extra_methods": ["report"],
}


class Member:
    def __init__(self, seed):
        self.state = seed

    def step(self, heard):
        self.state = mix(self.state, int(heard))


class Ring(mosaik_api_v3.Simulator):
    def __init__(self):
        super().__init__(META)
        self.members, self.began, self.ended = {}, None, None

    def create(self, num, model):
        self.members = {f"s{number}": Member(number) for number in range(num)}
        return [{"eid": name, "type": model} for name in self.members]

    def step(self, tick, inputs, max_advance):
        self.began = self.began or time.monotonic()
        for name, heard in inputs.items():
            (value,) = heard["in"].values()
            self.members[name].step(value)
        self.ended = time.monotonic()
        return tick + 1

    def get_data(self, outputs):
        return {name: {"out": float(self.members[name].state)} for name in outputs}

    def report(self):
        return self.began, self.ended, [member.state for member in self.members.values()]


def scenario(size, ticks, way):
    import mosaik

    command = shlex.join([sys.executable, __file__]).replace("%", "%%")
    start = {"python": "__main__:Ring", "cmd": f"{command} %(addr)s"}
    with mosaik.World(
        {"ring": {way: start[way]}},
        mosaik_config={"addr": ("127.0.0.1", 0), "start_timeout": 60},
        skip_greetings=True,
        cache=False,
    ) as world:
        simulator = world.start("ring")
        members = simulator.Member.create(size)
        for number, member in enumerate(members):
            following, first = members[(number + 1) % size], {"out": float(number)}
            world.connect(member, following, ("out", "in"), time_shifted=1, initial_data=first)
        world.run(until=ticks, print_progress=False)
        began, ended, states = simulator.report()
    print(f"began {began}\nended {ended}", *(f"result {state}" for state in states), sep="\n")


if __name__ == "__main__":
    if len(sys.argv) == 4:
        scenario(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
    else:
        mosaik_api_v3.start_simulation(Ring())
