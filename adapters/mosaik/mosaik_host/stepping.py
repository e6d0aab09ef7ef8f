"""Decides when the simulator steps and what it is given, by mosaik's rules.

Times are mosaik's whole time steps unless their names end in `_ns`.
"""

from copy import deepcopy
from typing import Any

from metasync import Action, Setup, time_of
from metasync.hosting import Fault
from mosaik_host.async_requests import Moment, Requests
from mosaik_host.entities import Entity
from mosaik_host.items import SET_DATA, STEP, STEPPED, UNNAMED, Input, Items
from mosaik_host.simulator import Simulator


class Stepper:
    def __init__(self, setup: Setup, simulator: Simulator, entities: dict[str, Entity]) -> None:
        self._name, self._simulator = setup.name, simulator
        self._items = items = Items(setup, simulator, entities)
        self._tick_ns = simulator.tick_ns
        self._until = self._time_from(setup.until_ns)
        first_ns = _first_step_ns(setup)
        if first_ns is None and simulator.type != "event-based":
            first_ns = 0
        #: The times of the steps to come. A step does not cancel those that were asked for before.
        self._steps = set() if first_ns is None else {self._time_from(first_ns)}
        self._stepped_ns = -1
        #: What the next step is given. Messages are given once.
        self._given = {items.input(item): one for item, one in setup.param("initial", {}).items()}
        #: Outputs that the simulator has dated later than its step.
        self._postponed: dict[int, list[dict[str, Any]]] = {}
        #: What others have set, each with the time of the step that set it. It is for a later one.
        self._set: list[tuple[int, Input, Any]] = []
        self._requests = Requests(setup, entities, items, self._tick_ns, self._steps.add)
        self._is_set_up = False

    def start(self, setup: Setup) -> None:
        self._simulator.proxy.answer_by(self._requests)
        if self._requests.needs_others:
            setup.next_event(0)
            return
        self._finish_setup(setup)
        if self._steps:
            setup.next_event(min(self._steps) * self._tick_ns)

    def act(self, action: Action) -> None:
        time = self._time_from(action.time_ns)
        for item, value in action.deliveries().items():
            if item == SET_DATA:
                self._take_set_data(value)
            elif self._items.is_remote(item):
                self._check_in_time(item, action)
                self._requests.take(item, value)
            elif item == STEP or self._take(item, value, action):
                self._steps.add(time)
        if not self._is_set_up:
            self._finish_setup(None)
        if action.time_ns == time * self._tick_ns and time < self._until:
            for data in self._postponed.pop(time, []):
                self._items.write(action, data)
            if time in self._steps:
                self._step(time, action)
        upcoming = min([*self._steps, *self._postponed], default=self._until)
        if upcoming < self._until:
            action.next_event(upcoming * self._tick_ns)

    def _finish_setup(self, setup: Setup | None) -> None:
        self._is_set_up = True
        self._requests.moment = Moment(None, setup)
        self._simulator.call("setup_done")

    def _time_from(self, time_ns: int) -> int:
        """The first of mosaik's times that is not earlier."""
        return -(-time_ns // self._tick_ns)

    def _take(self, item: str, value: Any, action: Action) -> bool:
        """Keeps a delivery for the next step, and says whether it causes one."""
        target = self._items.input(item)
        if not target.is_trigger:
            self._check_in_time(item, action)
        if target.is_message:
            if target.source == UNNAMED and target.is_trigger and len(value) > 1:
                raise Fault(
                    f'input "{item}" got {len(value)} events at once, and mosaik has room for one '
                    f'from each source; give each dependency its own input, "{item}.SOURCE"'
                )
            value = value[-1]
        self._given[target] = value
        return target.is_trigger

    def _check_in_time(self, item: str, action: Action) -> None:
        if action.time_ns == self._stepped_ns:
            raise Fault(
                f'input "{item}" came at {action.seconds:.12g} s, after the step of that time\n'
                "give its dependency `read: end` for mosaik's order, or a `delay` for mosaik's "
                "time_shifted"
            )

    def _take_set_data(self, messages: list[Any]) -> None:
        for message in messages:
            try:
                time_ns, source = int(message["time_ns"]), message["source"]
                (sid, _, eid), values = message["target"].partition("."), message["values"].items()
            except (TypeError, KeyError, ValueError, AttributeError) as error:
                raise Fault(
                    f'input "{SET_DATA}" takes only what a mosaik simulator writes to its output '
                    f'"{SET_DATA}.{self._name}", not {message!r:.80}'
                ) from error
            if sid != self._name:
                raise Fault(f'input "{SET_DATA}" got data for "{sid}"; connect that one instead')
            for attribute, value in values:
                self._set.append((time_ns, self._items.set_by(source, eid, attribute), value))

    def _step(self, time: int, action: Action) -> None:
        self._steps.remove(time)
        self._stepped_ns = action.time_ns
        # How long its inputs will stay silent is not known here.
        max_advance = min([*self._steps, self._until + 1]) - 1
        due = {target: value for since, target, value in self._set if since < action.time_ns}
        self._set = [entry for entry in self._set if entry[0] >= action.time_ns]
        self._requests.moment = Moment(time, action)
        later = self._simulator.step(
            time, _nested(due | self._given), time if self._items.has_triggers else max_advance
        )
        self._given = {key: value for key, value in self._given.items() if not key.is_message}
        if later is not None:
            self._steps.add(later)
        data = self._items.fetch()
        dated = data.pop("time", time)
        if dated < time:
            raise Fault(f"the outputs of the step at {time} are dated earlier, at {dated}")
        if dated == time:
            self._items.write(action, data)
        else:
            self._postponed.setdefault(dated, []).append(deepcopy(data))
        if self._items.says_stepped:
            action.send(STEPPED, time)


def _first_step_ns(setup: Setup) -> int | None:
    text = setup.param("first_step", None)
    try:
        return None if text is None else time_of(text)
    except ValueError as error:
        raise Fault(f"params.first_step: {error}") from error


def _nested(given: dict[Input, Any]) -> dict[str, Any]:
    """By entity, attribute and source. The simulator may change what it is given."""
    inputs: dict[str, Any] = {}
    for target, value in given.items():
        own = deepcopy(value) if isinstance(value, list | dict) else value
        inputs.setdefault(target.eid, {}).setdefault(target.attribute, {})[target.source] = own
    return inputs
