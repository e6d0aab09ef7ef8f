"""Runs a simulator class that was written for mosaik."""

from metasync import Action, Setup
from metasync.hosting import Fault, host
from mosaik_host.entities import create_entities
from mosaik_host.simulator import Simulator
from mosaik_host.stepping import Stepper

_PARAMS = {
    "class": "The simulator's class, as MODULE:CLASS",
    "time_resolution": "The length of one of mosaik's time steps; 1s by default",
    "first_step": "When the simulator first steps by itself, as a duration or a date",
}


class Adapter:
    def __init__(self, setup: Setup) -> None:
        for name, about in _PARAMS.items():
            setup.declare_param(name, "string", about=about)
        setup.declare_param("init", "object", about="The keywords of world.start")
        setup.declare_param("entities", about="Each {model, params, num, name, table, ...}")
        setup.declare_param("calls", "object", about="Extra methods to call, with their keywords")
        setup.declare_param("outputs", about="The items to ask for after each step")
        setup.declare_param("values", about="Trigger inputs that get values, not messages")
        setup.declare_param("events", about="Other inputs that get messages, not values")
        setup.declare_param("initial", "object", about="Inputs' values before their first delivery")
        setup.declare_param("related", "object", about="The entities that mosaik would connect")
        if setup.step_ns:
            raise Fault("a mosaik simulator names its own steps; remove `step`")
        self._simulator = simulator = Simulator(setup)
        self._stepper = Stepper(setup, simulator, create_entities(setup, simulator))
        if not setup.describing:
            simulator.call_extra_methods(setup.param("calls", {}))
            self._stepper.start(setup)

    def act(self, action: Action) -> None:
        self._stepper.act(action)

    def close(self) -> None:
        self._simulator.call("finalize")


host(Adapter)
