"""Lines up the spec's `step`, `start` and `until` with the model's timestep and run period."""

from __future__ import annotations

import calendar
import os
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from pathlib import Path

from buildings.model import Fields, Model
from metasync import Setup, date_of
from metasync.hosting import Fault, instead_of

MINUTE_NS = 60 * 10**9
DAY_NS = 24 * 60 * MINUTE_NS
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
#: A year with no February 29, for a run period that names none.
COMMON_YEAR = 2017


@dataclass(frozen=True)
class Site:
    """What the head of a weather file says."""

    #: EnergyPlus counts in this standard time all year.
    zone: timezone
    has_leap_days: bool


@dataclass(frozen=True)
class Period:
    timestep_ns: int
    #: The timesteps between the first midnight and time zero.
    lead_in: int
    #: Known if the spec has a `start`.
    first_day: date | None


def read_site(weather: Path) -> Site:
    with weather.open(encoding="latin-1") as file:
        head = [file.readline(10_000).split(",") for _ in range(5)]
    try:
        zone = timezone(timedelta(hours=float(head[0][8])))
        return Site(zone, head[4][1].strip().lower().startswith("y"))
    except (IndexError, ValueError) as error:
        raise Fault(
            f'params.weather: "{weather.name}" does not begin as an EPW file does, '
            "with a LOCATION line that gives the time zone"
        ) from error


def _shown(nanoseconds: int) -> str:
    for unit, length in (("d", DAY_NS), ("h", 60 * MINUTE_NS), ("min", MINUTE_NS)):
        if nanoseconds % length == 0:
            return f"{nanoseconds // length}{unit}"
    return f"{nanoseconds / 1e9:g}s"


def _whole(text: str, what: str) -> int:
    try:
        return int(float(text))
    except (ValueError, OverflowError) as error:
        raise Fault(f'params.model: {what} is "{text}", which is not a number') from error


def _timestep_ns(model: Model) -> int:
    timesteps = model.objects("Timestep")
    # EnergyPlus takes 4 with no object, and 6 for an empty field.
    text = timesteps[0]["number_of_timesteps_per_hour"] or "6" if timesteps else "4"
    per_hour = _whole(text, "the Timestep")
    if per_hour < 1 or 60 % per_hour != 0:
        raise Fault(f"params.model: the Timestep is {per_hour} an hour; it must divide 60")
    return 60 // per_hour * MINUTE_NS


def _check_steps(setup: Setup, timestep_ns: int) -> None:
    timestep = f"the model's Timestep of {_shown(timestep_ns)}"
    if setup.step_ns == 0:
        raise Fault(f"it needs a `step`: {timestep}, or a multiple of that")
    for key, length in (("step", setup.step_ns), ("until", setup.until_ns)):
        if length % timestep_ns != 0:
            nearest = max(round(length / timestep_ns), 1) * timestep_ns
            raise Fault(
                f"`{key}` is {_shown(length)}, which is no multiple of {timestep}\n"
                f"write `{key}: {_shown(nearest)}`, or change the Timestep"
            )


def _keep_one_period(model: Model, name: str | None, has_start: bool) -> Fields:
    if has_start and not model.objects("RunPeriod"):
        year: dict[str, str | int] = {"end_month": 12, "end_day_of_month": 31}
        model.add("RunPeriod", {"name": "metasync", **year})
    names = [period["name"] for period in model.objects("RunPeriod")]
    if not names:
        raise Fault("params.model: it has no RunPeriod; add one, or give the spec a `start`")
    if name is None and len(names) > 1 and not has_start:
        raise Fault(
            f"params.model: it has the run periods {', '.join(names)}\n"
            "choose one with params.run_period, or give the spec a `start`"
        )
    chosen = [at for at, one in enumerate(names) if name is None or one.upper() == name.upper()]
    if not chosen:
        raise Fault(f'params.run_period: there is no "{name}"; {instead_of(name or "", names)}')
    for at in reversed(range(len(names))):
        if at != chosen[0]:
            model.remove("RunPeriod", at)
    return model.objects("RunPeriod")[0]


def _day_from(period: Fields, end: str, earliest: date) -> date:
    """The first day from `earliest` on that has the month and day of this end of the period."""
    what = f'a date of the RunPeriod "{period["name"]}"'
    month, day = (_whole(period[f"{end}_{key}"], what) for key in ("month", "day_of_month"))
    for year in range(earliest.year, earliest.year + 9):
        exists = 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]
        if exists and date(year, month, day) >= earliest:
            return date(year, month, day)
    raise Fault(f"params.model: {what} is {month}/{day}, which no year has")


def _leap_days(first: date, last: date) -> list[date]:
    years = filter(calendar.isleap, range(first.year, last.year + 1))
    return [date(year, 2, 29) for year in years if first <= date(year, 2, 29) <= last]


def _check_length(period: Fields, site: Site, until_ns: int) -> None:
    year = _whole(period["begin_year"] or str(COMMON_YEAR), "the Begin Year")
    first = _day_from(period, "begin", date(year, 1, 1))
    end_year = _whole(period["end_year"] or str(first.year), "the End Year")
    last = _day_from(period, "end", max(first, date(end_year, 1, 1)))
    days = (last - first).days + 1 - (0 if site.has_leap_days else len(_leap_days(first, last)))
    if until_ns > days * DAY_NS:
        raise Fault(
            f'`until` is {_shown(until_ns)}, but the RunPeriod "{period["name"]}" lasts {days}d\n'
            "end sooner, make the period longer, or give the spec a `start`"
        )


def _move_period(model: Model, period: Fields, site: Site, until_ns: int) -> tuple[date, int]:
    """Makes it begin on the day of `start`. Gives that day, and the time of day in ns."""
    start = date_of(0)
    if start.tzinfo is not None:
        start = start.astimezone(site.zone).replace(tzinfo=None)
    first = start.date()
    into_day_ns = (start - datetime.combine(first, time())) // timedelta(microseconds=1) * 1000
    last = first + timedelta(days=max(into_day_ns + until_ns - 1, 0) // DAY_NS)
    if not site.has_leap_days and (missing := _leap_days(first, last)):
        raise Fault(
            f"the run includes {missing[0]}, and the weather file has no leap days\n"
            "start in another year, or use a weather file that has them"
        )
    # The length of a period changes its shading a little, so the model's end stays if it can.
    end = _day_from(period, "end", first)
    if end < last or end.year > first.year:
        end = date(last.year, 12, 31)
    fields: dict[str, str | int] = {"day_of_week_for_start_day": WEEKDAYS[first.weekday()]}
    for side, day in (("begin", first), ("end", end)):
        fields |= {f"{side}_year": day.year, f"{side}_month": day.month}
        fields[f"{side}_day_of_month"] = day.day
    model.change("RunPeriod", 0, fields)
    return first, into_day_ns


def line_up(model: Model, name: str | None, site: Site, setup: Setup) -> Period:
    """Leaves the model with one run period, which covers the run."""
    timestep_ns = _timestep_ns(model)
    _check_steps(setup, timestep_ns)
    has_start = bool(os.environ.get("METASYNC_START"))
    period = _keep_one_period(model, name, has_start)
    if model.objects("SimulationControl"):
        model.change("SimulationControl", 0, {"run_simulation_for_weather_file_run_periods": "Yes"})
    if not has_start:
        _check_length(period, site, setup.until_ns)
        return Period(timestep_ns, 0, None)
    first_day, into_day_ns = _move_period(model, period, site, setup.until_ns)
    if into_day_ns % timestep_ns != 0:
        raise Fault(
            f"`start` is {_shown(into_day_ns)} after midnight at the site, "
            f"which is no multiple of the model's Timestep of {_shown(timestep_ns)}"
        )
    return Period(timestep_ns, into_day_ns // timestep_ns, first_day)
