"""Simulators that make asynchronous requests. As a script, a scenario for mosaik itself."""

import asyncio
import threading

from mosaik_models import Plant, Traced


class Chain(Plant):
    """Each entity is related to the one before it."""

    def create(self, num, model, size=1):
        made = super().create(num, model, size)
        for earlier, later in zip(made, made[1:], strict=False):
            later["rel"] = [earlier["eid"]]
        return made


class Agent(Traced):
    """Sets the bias of each related plant by that plant's level."""

    MODEL = {"attrs": []}

    def setup_done(self):
        own = [f"{self.sid}.{eid}" for eid in self.sizes]
        self.plants = yield self.mosaik.get_related_entities(own)
        beside = yield self.mosaik.get_related_entities("plant.M_1")
        self.steps.append([self.plants, sorted(one for one in beside if "plant" in one)])

    def step(self, time, inputs, max_advance):
        for agent, plants in self.plants.items():
            asked = {plant: ["level"] for plant in plants}
            [levels] = yield asyncio.gather(self.mosaik.get_data(asked))
            self.steps.append([time, levels])
            biases = {plant: {"bias": levels[plant]["level"] % 7 + time} for plant in plants}
            yield self.mosaik.set_data({agent: biases})
        return time + self.every


class Asker(Traced):
    """Makes the requests of its param, which are [method, time or null, request, argument...]."""

    TYPE, MODEL = "hybrid", {"attrs": []}

    def init(self, sid, time_resolution, requests):
        self.requests = requests
        super().init(sid, time_resolution)
        yield from self.ask("init", None)
        return self.meta

    def ask(self, *now):
        for method, time, request, *arguments in self.requests:
            if (method, time) == now:
                self.steps.append((yield getattr(self.mosaik, request)(*arguments)))
            elif (method, time) == ("thread", now[1]):
                thread = threading.Thread(target=getattr, args=(self.mosaik, request))
                thread.start()
                thread.join()

    def setup_done(self):
        yield from self.ask("setup_done", None)

    def step(self, time, inputs, max_advance):
        self.steps.append(f"step {time}")
        yield from self.ask("step", time)


class Listener(Traced):
    MODEL = {"attrs": []}

    def init(self, sid, time_resolution):
        return super().init(sid, time_resolution) | {"set_events": True}

    def event_setter(self):
        yield self.mosaik.set_event(1)


if __name__ == "__main__":
    import mosaik

    CONFIG = {name: {"python": f"mosaik_agents:{name}"} for name in ("Chain", "Agent")}
    with mosaik.World(CONFIG, time_resolution=60, skip_greetings=True) as world:
        plants = world.start("Chain", sim_id="plant", every=2).M.create(3, size=5)
        often = world.start("Agent", sim_id="often").M.create(3)
        seldom = world.start("Agent", sim_id="seldom", every=3).M()
        for plant, agent in zip(plants, often, strict=True):
            world.connect(plant, agent, async_requests=True)
            world.connect(plant, seldom, async_requests=True)
        world.run(until=12, print_progress=False)
