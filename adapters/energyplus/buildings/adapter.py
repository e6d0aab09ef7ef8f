"""Takes metasync's actions inside the callbacks of EnergyPlus, which owns the main loop."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any, NoReturn

from buildings.engine import Engine
from buildings.inputs import Inputs
from buildings.model import read_model
from buildings.outputs import Outputs, possible_names, read_dictionary, wanted_variables
from buildings.period import DAY_NS, line_up, read_site
from buildings.settings import read_settings
from metasync import Action, Session
from metasync.hosting import Fault

#: EnergyPlus's kind of simulation for a RunPeriod, as opposed to sizing and design days.
RUN_PERIOD = 3


def _exit() -> NoReturn:
    """From inside a callback, which no exception can leave."""
    sys.stdout.flush()
    os._exit(0)


def _fail(session: Session, actions: Iterator[Action], error: Exception) -> NoReturn:
    """Fails start-up or the open action. No other action follows in this process."""
    if isinstance(error, Fault):
        session.fail(str(error))
    else:
        traceback.print_exception(error)
        session.fail(f"{type(error).__name__}: {error}")
    next(actions, None)
    _exit()


class Building:
    def __init__(self, session: Session, actions: Iterator[Action]) -> None:
        self._session, self._actions = session, actions
        self._setup = setup = session.setup
        self._settings = settings = read_settings(setup)
        self._engine = engine = Engine(settings.installation)
        source = engine.find_file("model", settings.model)
        self._weather = engine.find_file("weather", settings.weather)
        self._model = model = read_model(source, engine.version)
        self._period = line_up(model, settings.run_period, read_site(self._weather), setup)
        self._folder = Path(setup.scratch, "output")
        if settings.output is not None and not setup.describing:
            self._folder = settings.output.resolve() / setup.name
        elif model.objects("Output:SQLite"):
            model.remove("Output:SQLite", 0)
        if not model.objects("Output:VariableDictionary"):
            model.add("Output:VariableDictionary", {"key_field": "regular"})
        self._input = Path(setup.scratch, source.stem + model.suffix)
        self._input.write_text(model.text(), encoding="utf-8")
        # EnergyPlus also looks beside this file for those that the model names.
        os.environ["epin"] = str(source)  # noqa: SIM112
        self._outputs = Outputs(engine, setup)
        self._inputs: Inputs | None = None
        #: Of the run period; None during sizing and warm-up.
        self._timesteps_done: int | None = None
        self._action: Action | None = None
        self._action_ends_after = 0
        self._is_over = False

    def run(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Fault(f'params.output: cannot make "{self._folder}": {error.strerror}') from error
        engine, runtime = self._engine, self._engine.runtime
        for name in self._names_to_request():
            engine.exchange.request_variable(engine.state, name, "*")
        self._on(runtime.callback_after_new_environment_warmup_complete, self._after_warm_up)
        self._on(runtime.callback_end_system_timestep_after_hvac_reporting, self._after_system)
        self._on(runtime.callback_end_zone_timestep_after_zone_reporting, self._after_timestep)
        has_succeeded = engine.run(self._input, self._weather, self._folder)
        if self._is_over:
            sys.exit(0 if has_succeeded else engine.failure())
        if not has_succeeded:
            raise Fault(engine.failure())
        raise Fault("EnergyPlus ended before `until`; check the model's RunPeriod")

    def _on(self, register: Callable[[Any, Any], None], handle: Callable[[], None]) -> None:
        def callback(_state: Any) -> None:
            try:
                handle()
            except Exception as error:
                _fail(self._session, self._actions, error)

        register(self._engine.state, callback)

    def _names_to_request(self) -> set[str]:
        """EnergyPlus keeps only the variables that are asked for by name before it starts."""
        patterns = wanted_variables(self._settings, self._model)
        names = {name for pattern in patterns for name in possible_names(pattern)}
        if any("*" in possible_names(pattern)[-1] for pattern in patterns):
            self._write_dictionary()
            names |= {variable.name for variable in read_dictionary(self._folder)}
        return names

    def _write_dictionary(self) -> None:
        """Starts EnergyPlus in a copy of this process. If that fails, so will the run."""
        engine = self._engine

        def end_when_ready(_state: Any) -> None:
            if engine.exchange.api_data_fully_ready(engine.state):
                os._exit(0)

        if (child := os.fork()) == 0:
            engine.runtime.callback_begin_new_environment(engine.state, end_when_ready)
            engine.run(self._input, self._weather, self._folder)
            (self._folder / "eplusout.rdd").touch()
            os._exit(0)
        os.waitpid(child, 0)

    def _after_warm_up(self) -> None:
        exchange, state = self._engine.exchange, self._engine.state
        if exchange.kind_of_sim(state) != RUN_PERIOD or self._timesteps_done is not None:
            return
        per_hour = exchange.num_time_steps_in_hour(state)
        if per_hour * 24 * self._period.timestep_ns != DAY_NS:
            raise Fault(f"params.model: EnergyPlus runs it at {per_hour} timesteps an hour; "
                        "write that as its Timestep")  # fmt: skip
        points = exchange.get_api_data(state)
        settings, model = self._settings, self._model
        self._inputs = Inputs(self._engine, self._setup, model, settings.actuators, points)
        self._outputs.declare_variables(settings, model, read_dictionary(self._folder), points)
        self._outputs.declare_meters(settings, model, points)
        self._timesteps_done = 0
        self._start_if_due()

    def _start_if_due(self) -> None:
        if self._timesteps_done == self._period.lead_in:
            self._outputs.write_first()
            self._take_action()

    def _take_action(self) -> None:
        """Snapshots are taken in here, and go on from here."""
        assert self._inputs is not None and self._timesteps_done is not None
        self._action = next(self._actions, None)
        if self._action is None:
            if self._settings.output is None or self._setup.describing:
                _exit()
            self._is_over = True
            self._engine.runtime.stop_simulation(self._engine.state)
            return
        timesteps, rest = divmod(self._action.step_ns, self._period.timestep_ns)
        if rest != 0 or timesteps == 0:
            raise Fault(
                "EnergyPlus cannot end a step inside one of its timesteps; "
                "leave out the `tolerance` of its conditions"
            )
        self._action_ends_after = self._timesteps_done + timesteps
        self._inputs.apply(self._action)

    def _after_system(self) -> None:
        if self._action is not None:
            self._outputs.add_system_timestep()

    def _after_timestep(self) -> None:
        if self._timesteps_done is None or self._is_over:
            return
        self._check_date(self._timesteps_done * self._period.timestep_ns)
        self._timesteps_done += 1
        if self._action is None:
            return self._start_if_due()
        self._outputs.add_zone_timestep()
        if self._timesteps_done == self._action_ends_after:
            self._outputs.write(self._action)
            self._take_action()

    def _check_date(self, elapsed_ns: int) -> None:
        if self._period.first_day is None or elapsed_ns % DAY_NS != 0:
            return
        exchange, state = self._engine.exchange, self._engine.state
        expected = self._period.first_day + timedelta(days=elapsed_ns // DAY_NS)
        month, day = exchange.month(state), exchange.day_of_month(state)
        if (month, day) != (expected.month, expected.day):
            raise Fault(f"params.weather: on {expected}, EnergyPlus has read the day {month}/{day}")


def main() -> None:
    try:
        session = Session()
    except RuntimeError as error:
        sys.exit(str(error))
    actions = iter(session)
    try:
        Building(session, actions).run()
    except Exception as error:
        _fail(session, actions, error)
