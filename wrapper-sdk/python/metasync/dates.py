"""The dates of a run whose spec has a `start`."""

import os
import re
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from metasync.text import parse_duration


def date_of(time_ns: int) -> datetime:
    """The date of a time of the run, to the microsecond, in the spec's time zone if it has one."""
    text = os.environ.get("METASYNC_START")
    if not text:
        raise ValueError("the run has no dates; add `start` to the spec, as in `start: 2024-01-01`")
    # Python 3.10 reads only three or six decimals.
    start = datetime.fromisoformat(re.sub(r"\.\d+", lambda found: found[0].ljust(7, "0")[:7], text))
    elapsed = timedelta(microseconds=time_ns // 1000)
    zone = os.environ.get("METASYNC_TIMEZONE", "")
    if not zone[:1].isalpha():
        return start + elapsed
    return (start.astimezone(timezone.utc) + elapsed).astimezone(ZoneInfo(zone))


_ISO_DATE = re.compile(
    r"\s*(\d{4})-(\d\d)-(\d\d)"
    r"(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?"
    r" ?(?:(Z)|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?)?\s*"
)


def time_of(moment: str | datetime) -> int:
    """The time of the run in nanoseconds, at a date or after a duration such as "90min".

    A date is a datetime, or text in ISO 8601. Without an offset it is in the spec's time zone.
    """
    text = moment.isoformat() if isinstance(moment, datetime) else moment
    if not re.match(r"\s*\d{1,4}([-/.])\d+\1\d", text):
        try:
            return parse_duration(text)
        except RuntimeError as error:
            raise ValueError(str(error)) from error
    start = os.environ.get("METASYNC_START")
    if not start:
        raise ValueError(
            f'"{text}" is a date, but the spec has no `start`\n'
            "add the date of time zero, as in `start: 2024-01-01`"
        )
    try:
        time_ns = _instant_ns(text) - _instant_ns(start)
    except ValueError as error:
        raise ValueError(f'the date "{text}" {error}') from error
    if time_ns < 0:
        raise ValueError(f'the date "{text}" is before the start, {start}')
    return time_ns


def _instant_ns(text: str) -> int:
    """Since 1970. Errors are worded to follow the date's text."""
    found = _ISO_DATE.fullmatch(text)
    if not found:
        raise ValueError("is not in ISO 8601; write it as in 2024-03-25 06:00")
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
    decimals, utc, sign, *parts = found.groups()[6:]
    ends_day = (hour, minute, second, int(decimals or 0)) == (24, 0, 0, 0)
    try:
        shown = datetime(year, month, day, 0 if ends_day else hour, minute, second)
        shown += timedelta(days=ends_day)
    except (ValueError, OverflowError) as error:
        raise ValueError("does not exist") from error
    zone = os.environ.get("METASYNC_TIMEZONE", "")
    if (utc or sign) and not zone:
        raise ValueError("has an offset from UTC, but `start` has none; add `timezone` to the spec")
    if utc or sign:
        hours, minutes, seconds = (int(part or 0) for part in parts)
        offset = timedelta(hours=hours, minutes=minutes, seconds=seconds) * (
            -1 if sign == "-" else 1
        )
    else:
        offset = _offset_of(shown, zone)
    whole = (shown - datetime(1970, 1, 1) - offset) // timedelta(seconds=1)
    return whole * 10**9 + int((decimals or "").ljust(9, "0"))


def _offset_of(shown: datetime, zone: str) -> timedelta:
    if not zone[:1].isalpha():
        return date_of(0).utcoffset() or timedelta()
    before, after = (
        ZoneInfo(zone).utcoffset(shown.replace(fold=fold)) or timedelta() for fold in (0, 1)
    )
    if before < after:
        raise ValueError(f"does not exist in {zone}, where the clocks skip it")
    if before > after:
        raise ValueError(f"comes twice in {zone}, since the clocks go back; add its offset")
    return before
