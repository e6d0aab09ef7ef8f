"""With a `start`, messages give dates, and a date stands for a time."""

import os
import pty
import subprocess

import pytest

from conftest import wait_until
from inline import model
from record_editing import sql

HOUR = 3600 * 10**9
COUNTER = """
def act(self, action):
    if action.seconds == float(os.environ.get("FAIL_AT", -1)):
        raise ValueError("too hot")
    action.output("n", action.time_ns + int(os.environ.get("BIAS", 0)))
"""
#: Two hours after midnight, on the day when the clocks go forward.
THREE = "7200s (2024-03-31T03:00:00+02:00)"


def dated(simulator, until="2h", **top):
    dates = {"start": "2024-03-31", "timezone": "Europe/Berlin"}
    return {**dates, "until": until, "simulators": {"c": simulator}, **top}


def test_the_summary_and_the_commands_that_read_a_record_give_dates(metasync):
    spec = dated(model(metasync, COUNTER, step="1h"))
    run = metasync.run(spec)
    assert THREE in run.done.stdout + run.done.stderr
    assert THREE in metasync("stats", run.path).stdout
    assert THREE in metasync("status", run.path).stdout
    assert f"since {THREE}" in metasync("explain", run.path, "--item", "c.n").stdout
    other = metasync.run(spec, "--set", "c.env.BIAS=1", "--set", "start=2000-01-01")
    compared = metasync("compare", run.path, other.path, status=None).stdout
    assert "first differ at 3600s (2024-03-31T01:00:00+01:00)" in compared
    sql(run, f"UPDATE updates SET time_ns = time_ns - 1 WHERE time_ns = {2 * HOUR}")
    audit = metasync("audit", run.path, status=1)
    assert "(2024-03-31T01:00:00+01:00)" in audit.stdout + audit.stderr


def test_a_failure_has_its_date_and_can_still_be_played_back(metasync):
    spec = dated(model(metasync, COUNTER, step="1h", env={"FAIL_AT": 7200}), "5h")
    run = metasync.run(spec, status=1)
    assert f"at {THREE}" in run.done.stderr
    spec["simulators"]["c"] = {"replay": run.path.name, "step": "1h"}
    assert "--set until=10800s" in metasync.run(spec, status=1).done.stderr


def test_the_progress_line_and_the_status_of_a_live_run_have_the_date(metasync):
    waits = """
    def act(self, action):
        while action.seconds == 3600 and not os.path.exists("go"):
            time.sleep(0.02)
    """
    spec = metasync.spec(dated(model(metasync, waits, step="1h"), "3h"))
    reader, terminal = pty.openpty()
    process = metasync.start(
        "run", spec, "--out", "r.db", stderr=terminal, stdout=subprocess.DEVNULL
    )
    os.close(terminal)
    shown = b""
    while b"s of 10800s (2024-03-31T03:00:00+02:00)" not in shown:
        assert len(shown) < 20_000
        shown += os.read(reader, 4096)
    wait_until(lambda: f"at {THREE} of" in metasync("status", "r.db").stdout)
    (metasync.folder / "go").touch()
    metasync.finish(process)
    os.close(reader)


def test_a_run_is_extended_to_a_date(metasync):
    run = metasync.run(dated(model(metasync, COUNTER, step="1h")))
    metasync("resume", run.path, "--until", "2024-03-31 05:00")
    assert run.series("c.n")[-1][0] == 4 * HOUR


READER = """
def act(self, action):
    pass
def init(self, setup):
    for number, text in enumerate(setup.param("texts")):
        try:
            setup.output(str(number), metasync.time_of(text))
        except ValueError as error:
            setup.output(str(number), str(error))
    setup.output("again", metasync.time_of(metasync.date_of(7200 * 10**9)))
"""


@pytest.mark.parametrize(
    ("dates", "cases"),
    [
        (
            {"start": "2024-03-31", "timezone": "Europe/Berlin"},
            {
                "90min": HOUR * 3 // 2,
                "2024-03-31 03:00": 2 * HOUR,
                "2024-03-31T24:00": 23 * HOUR,
                "2024-04-01": 23 * HOUR,
                "2024-03-31T00:00:00.000000001Z": HOUR + 1,
                "2024-03-30T23:30-0130": 2 * HOUR,
                "2024-03-31 02:30": "the clocks skip it",
                "2024-10-27 02:30": "comes twice",
                "2024-03-30": "before the start",
                "2024-04-31": "does not exist",
                "01/04/2024": "ISO 8601",
                "soon": "a number and a unit",
            },
        ),
        ({"start": "2024-03-31T00:00-05:00"}, {"2024-03-31 03:00": 3 * HOUR}),
        ({"start": "2024-03-31", "timezone": "UTC"}, {"2024-03-31 03:00+01:00": 2 * HOUR}),
        ({"start": "2024-03-31"}, {"2024-04-01": 24 * HOUR, "2024-04-01 00:00Z": "`timezone`"}),
    ],
)
def test_a_simulator_reads_a_date_as_a_time(metasync, dates, cases):
    simulator = model(metasync, READER, params={"texts": list(cases)})
    run = metasync.run({**dates, "until": "1s", "simulators": {"c": simulator}})
    got = {row["item"]: row["value"] for row in run.history}
    assert got["c.again"] == 2 * HOUR
    for number, expected in enumerate(cases.values()):
        value = got[f"c.{number}"]
        assert expected == value if isinstance(expected, int) else expected in value


def test_background_traffic_starts_and_stops_at_dates(metasync):
    load = {"from": "a", "to": "b", "rate": "96kbps", "start": "1s", "stop": "2s"}
    links = {"wire": {"nodes": ["a", "b"], "rate": "1Mbps"}}
    params = {"nodes": ["a", "b"], "links": links, "background": {"load": load}}
    spec = dated({"adapter": "network", "params": params}, "3s")
    by_durations = metasync.run(spec)
    load |= {"start": "2024-03-31 00:00:01", "stop": "2024-03-30T23:00:02Z"}
    assert metasync.run(spec).digest == by_durations.digest
    assert by_durations.last("c.load.sent") == 10
    del spec["start"]
    assert "the spec has no `start`" in metasync.run(spec, status=1).done.stderr
