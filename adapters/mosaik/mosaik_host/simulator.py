"""The user's object, called as mosaik calls a simulator in its own process."""

import inspect
from typing import Any

from metasync import Setup
from metasync.hosting import Fault, duration_param, instead_of, load_class
from mosaik_host.proxy import WALL_CLOCK, Proxy


def _takes(method: Any, keyword: str) -> bool:
    return any(
        one.name == keyword or one.kind is one.VAR_KEYWORD
        for one in inspect.signature(method).parameters.values()
    )


class Simulator:
    def __init__(self, setup: Setup) -> None:
        tick_ns = duration_param(setup, "time_resolution")
        if tick_ns == 0:
            raise Fault("params.time_resolution must be above zero")
        #: The length of one of mosaik's time steps.
        self.tick_ns = tick_ns or 10**9
        self._own = own = load_class(setup)()
        self.proxy = own.mosaik = Proxy()
        # Simulators for version 2 of the API know neither.
        self._takes_max_advance = _takes(own.step, "max_advance")
        keywords = {"time_resolution": self.tick_ns / 1e9}
        if not _takes(own.init, "time_resolution"):
            keywords = {}
        if "time_resolution" in setup.param("init", {}):
            raise Fault("give `time_resolution` beside `init`, as a duration such as 1min")
        self._meta = self.call("init", setup.name, **keywords, **setup.param("init", {}))
        # Every simulator inherits an `event_setter` that does nothing.
        setter = getattr(own, "event_setter", None)
        if self._meta.get("set_events") and setter and "mosaik_api" not in setter.__module__:
            raise Fault(f"the simulator sets events from its `event_setter`, {WALL_CLOCK}")
        #: time-based, event-based or hybrid.
        self.type: str = self._meta.get("type", "time-based")
        self.models: dict[str, dict[str, Any]] = self._meta["models"]

    def call(self, method: str, /, *arguments: Any, **keywords: Any) -> Any:
        result = getattr(self._own, method)(*arguments, **keywords)
        if inspect.isgenerator(result):
            result = self.proxy.run(result)
        self.proxy.check()
        return result

    def call_extra_methods(self, calls: dict[str, Any]) -> None:
        known = self._meta.get("extra_methods", [])
        for method, keywords in calls.items():
            if method not in known:
                raise Fault(
                    f'params.calls: no extra method "{method}"; {instead_of(method, known)}'
                )
            if not isinstance(keywords, dict | None):
                raise Fault(f"params.calls.{method}: expected a map of its keywords")
            self.call(method, **(keywords or {}))

    def step(self, time: int, inputs: dict[str, Any], max_advance: int) -> int | None:
        """Gives the time of its next step."""
        later = self.call("step", time, inputs, *([max_advance] if self._takes_max_advance else []))
        if later is None and self.type != "time-based":
            return None
        if not hasattr(later, "__index__") or later <= time:
            raise Fault(f"the step at {time} must return a later whole time, not {later!r}")
        return int(later)

    def is_trigger(self, model: str, attribute: str) -> bool:
        """Whether data for this input makes the simulator step."""
        description = self.models[model]
        if self.type != "hybrid":
            return self.type == "event-based"
        if "trigger" in description:
            return description["trigger"] is True or attribute in description["trigger"]
        return attribute not in description.get("non-trigger", [attribute])

    def is_event(self, model: str, attribute: str) -> bool:
        """Whether this output holds only at its own time."""
        description = self.models[model]
        if self.type != "hybrid":
            return self.type == "event-based"
        if "non-persistent" in description:
            return attribute in description["non-persistent"]
        return attribute not in description.get("persistent", [attribute])
