"""Simulators for mosaik, of each type. Each adds its steps to the file NAME.steps."""

import json

import mosaik_api_v3


class Traced(mosaik_api_v3.Simulator):
    TYPE, MODEL = "time-based", {}

    def __init__(self):
        model = {"public": True, "params": ["size", "label"], **self.MODEL}
        super().__init__({"type": self.TYPE, "models": {"M": model}, "extra_methods": ["scale"]})
        self.sizes, self.factor, self.steps = {}, 1, []

    def init(self, sid, time_resolution, every=1):
        self.sid, self.every = sid, every
        self.steps.append(time_resolution)
        return self.meta

    def create(self, num, model, size=1, label=""):
        eids = [f"M_{len(self.sizes) + n}" for n in range(num)]
        self.sizes |= dict.fromkeys(eids, size)
        self.steps.append([eids, size, label])
        return [{"eid": eid, "type": model} for eid in eids]

    def scale(self, factor):
        self.factor = factor

    def step(self, time, inputs, max_advance):
        self.time, self.inputs = time, inputs
        self.steps.append([time, inputs])
        return None if self.TYPE == "event-based" else time + self.every

    def total(self, eid, attribute):
        return sum(self.inputs.get(eid, {}).get(attribute, {}).values())

    def finalize(self):
        with open(f"{self.sid}.steps", "w") as file:
            json.dump(self.steps, file)


class Plant(Traced):
    """Its level often stays the same from one step to the next."""

    MODEL = {"attrs": ["level", "bias"]}

    def get_data(self, outputs):
        return {
            eid: {
                "level": self.factor * self.sizes[eid] * (self.time // 4) + self.total(eid, "bias")
            }
            for eid in outputs
        }


class Alarm(Traced):
    """Rings, always alike, one time step after each step at which the levels' sum is odd."""

    TYPE, MODEL = "event-based", {"attrs": ["level", "ring"]}

    def get_data(self, outputs):
        rings = {eid: {"ring": 1} for eid in outputs if self.total(eid, "level") % 2}
        return rings | {"time": self.time + 1}


class Counter(Traced):
    TYPE = "hybrid"
    MODEL = {"attrs": ["ring", "note", "count"], "trigger": ["ring"], "non-persistent": ["ring"]}
    count = 0

    def get_data(self, outputs):
        self.count += self.total("M_0", "ring")
        return {"M_0": {"count": self.count}}


class Street(Traced):
    """Each entity has two children, which know their addresses."""

    MODEL = {"attrs": ["address", "level"]}

    def create(self, num, model):
        children = [{"eid": f"house_{n}", "type": model} for n in (1, 2)]
        return [made | {"children": children} for made in super().create(num, model)]

    def get_data(self, outputs):
        return {eid: {"address": f"no-{eid[-1]}", "level": int(eid[-1])} for eid in outputs}


class Collector(Traced):
    MODEL = {"attrs": [], "any_inputs": True}
