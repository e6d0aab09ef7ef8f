"""The simulator that metasync sees. What it writes depends on the time alone."""

from bisect import bisect_right
from collections import defaultdict

from metasync import Action, Setup
from metasync.adapting import Refusal, run_adapter
from playback.case import open_case
from playback.devices import device_series, heat_release_series
from playback.quantities import field_series
from playback.series import Series
from playback.settings import Settings

#: FDS writes times with as few as four digits, so its first and last may be this share off.
_TIME_ROUNDING = 1e-3


def _require_span(series: Series, until_ns: int, settings: Settings) -> None:
    for frames in series.frames():
        if len(frames.times) == 0:
            raise Refusal(f"FDS wrote nothing for {series.name}")
        first, last = ((int(frames.times[end]) + settings.start_ns) / 1e9 for end in (0, -1))
        if frames.times[0] / 1e9 > _TIME_ROUNDING * abs(first):
            raise Refusal(f"FDS's output for {series.name} begins late; write start: {first}s")
        short_s = (until_ns - frames.times[-1]) / 1e9
        if short_s > _TIME_ROUNDING * abs(last) and not settings.holds_after_end:
            raise Refusal(
                f"FDS's output for {series.name} ends at {last:g} s, {short_s:g} s before the run "
                'does; shorten "until", or write after_end: hold to keep the last values'
            )


class Player:
    def __init__(self, setup: Setup) -> None:
        settings = Settings(setup)
        case = open_case(settings.case)
        fields, warnings = field_series(case, settings)
        self._series = fields + device_series(case, settings) + heat_release_series(case, settings)
        for series in self._series:
            setup.declare_output(series.name, series.kind, unit=series.unit, about=series.about)
        setup.declare_output("warning", "string", about="Slices of the air that are not played")
        if setup.describing:
            return

        self._is_stepped = setup.step_ns > 0
        self._changing: dict[int, list[Series]] = defaultdict(list)
        for series in self._series:
            _require_span(series, setup.until_ns, settings)
            setup.output(series.name, series.at(0, self._is_stepped))
            for time in series.changes():
                self._changing[time].append(series)
        self._events = sorted(self._changing)
        setup.output("warning", "; ".join(warnings))
        self._name_next_event(setup, 0)

    def act(self, action: Action) -> None:
        time = action.time_ns + action.step_ns
        for series in self._series if self._is_stepped else self._changing[time]:
            action.output(series.name, series.at(time, self._is_stepped))
        self._name_next_event(action, time)

    def _name_next_event(self, reply: Setup | Action, time_ns: int) -> None:
        following = bisect_right(self._events, time_ns)
        if not self._is_stepped and following < len(self._events):
            reply.next_event(self._events[following])


def main() -> None:
    run_adapter(Player, stateless=True)
