"""Messages, summaries and pages show the copies of a simulator as one, which can be opened."""

import os
import pty
import re
import resource
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest
from playwright.sync_api import expect

from browsing import browser, page, rows, show  # noqa: F401
from conftest import PROGRAM, Metasync, wait_until

HOUSE = """
import os, time, metasync

class House(metasync.Simulator):
    def init(self, setup):
        self.size = setup.param("size")

    def act(self, action):
        while GATED and action.time_ns > 0 and not os.path.exists("open"):
            time.sleep(0.01)
        action.output("power", self.size + action.time_ns // 10**9)

GATED = "GATE" in os.environ
metasync.serve(House)
"""
COPIES = 30


def street(metasync, **settings):
    (metasync.folder / "house.py").write_text(HOUSE)
    table = "".join(f"h{n},bus{n % 2},{n}\n" for n in range(COPIES))
    (metasync.folder / "houses.csv").write_text("name,bus,size\n" + table)
    (metasync.folder / "grid.csv").write_text("time,voltage\n0s,230\n")
    house = {"command": ["python3", "house.py"], "step": "1s", "copies": "houses.csv"}
    house |= {"processes": 1, "params": {"size": "$size"}, **settings}
    grid = {"command": ["python3", "house.py"], "step": "1s", "params": {"size": 0}}
    load = {"from": "house.power", "to": "grid.$bus.load", "combine": "sum"}
    return {
        "until": "3s",
        "policy": "conservative",
        "simulators": {"house": house, "grid": grid},
        "dependencies": [
            load | {"relax": {"n_updates": 1}},
            {"from": "grid.power", "to": "house.v"},
        ],
        "results": ["house.power", {"max": "house.power"}, "grid.power"],
    }


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    metasync = Metasync(tmp_path_factory.mktemp("street"))
    return metasync.run(street(metasync))


def test_the_summary_has_one_row_and_one_result_for_the_copies(run):
    assert re.search(r"^  house × 30 +90 ", run.done.stdout, re.MULTILINE)
    assert re.search(r"^house.power × 30 +2 to 31, mean 16.5$", run.done.stdout, re.MULTILINE)
    assert "max(house.power) × 30" in run.done.stdout
    assert "h7" not in run.done.stdout


@pytest.mark.parametrize("flag", ["--each-copy", "--quiet"])
def test_a_run_can_print_each_copys_result(metasync, flag):
    assert re.search(r"^h7.power +9$", metasync.run(street(metasync), flag).done.stdout, re.M)


@pytest.mark.parametrize(
    ("command", "folded", "opened"),
    [
        ("stats", "house × 30", "h7 "),
        ("audit", "house.power -> grid.*.load × 30  90", "h7.power -> grid.bus1.load"),
        ("graph", "power → *.load (n_updates 1, sum) × 30", "h7\\n"),
    ],
)
def test_a_flag_opens_the_copies(run, command, folded, opened):
    subject = run.metasync.folder / "2.yaml" if command == "graph" else run.path
    short = run.metasync(command, subject).stdout
    long = run.metasync(command, subject, "--each-copy").stdout
    assert (folded in short, opened in short) == (True, False), short
    assert (folded in long, opened in long) == (False, True), long


def test_the_statistics_as_json_keep_each_copy(run):
    assert len(run.stats["simulators"]) == COPIES + 1


def test_status_and_the_progress_line_count_the_copies(metasync):
    spec = metasync.spec(street(metasync, env={"GATE": 1}))
    terminal, inner = pty.openpty()
    process = metasync.start("run", spec, "--out", "live.db", stderr=inner)
    shown = ""
    while "waiting for house × 30 (h" not in shown:
        shown += os.read(terminal, 4096).decode(errors="replace")
    status = wait_until(lambda: "at 1s" in (s := metasync("status", "live.db").stdout) and s)
    assert re.search(r"house × \d+, of which h\d+ ", status)
    assert len(status.splitlines()) < 6
    assert len(metasync("status", "live.db", "--each-copy").stdout.splitlines()) == COPIES + 2
    (metasync.folder / "open").touch()
    metasync.finish(process)
    os.close(inner)
    os.close(terminal)


def test_the_same_warning_from_many_copies_is_said_once(metasync):
    spec = street(metasync, params={"size": "$size", "colour": 1})
    spec["dependencies"].append({"from": "house.heat", "to": "grid.$name"})
    said = metasync.run(spec).done.stderr
    assert (said.count("warning: "), said.count('30 copies of "house" have such')) == (2, 2), said
    assert metasync.run(spec, "--each-copy").done.stderr.count("warning: ") == 2 * COPIES


def test_check_counts_the_copies_of_a_warning(metasync):
    spec = street(metasync, command=["./gone"], inputs=["v", "w"])
    said = metasync("check", metasync.spec(spec)).stderr
    assert (said.count("warning: "), said.count('30 copies of "house" have such')) == (2, 2), said


@pytest.mark.parametrize(
    ("settings", "hinted"),
    [({}, True), ({"processes": 2}, False), ({"adapter": "stdio"}, False), ({"count": 3}, False)],
)
def test_check_points_to_processes(metasync, settings, hinted):
    spec = {"until": "1s", "simulators": {"a": {"command": ["sh"], "count": 50} | settings}}
    assert ("`processes: 2`" in metasync("check", metasync.spec(spec)).stderr) == hinted


def test_a_run_with_too_many_processes_is_refused_before_it_starts(metasync):
    spec = metasync.spec({"until": "1s", "simulators": {"a": {"command": ["sh"], "count": 100}}})
    done = subprocess.run(
        [PROGRAM, "run", spec, "--out", "run.db"],
        cwd=metasync.folder,
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200)),
    )
    assert done.returncode == 2
    assert "at least 332 open files, and the limit is 200" in done.stderr
    assert 'give "a" `processes: 2`' in done.stderr
    assert not list(metasync.folder.glob("run.db*"))


def test_the_report_folds_copies_and_a_click_opens_them(run, page):  # noqa: F811
    show(page, run)
    names = page.locator("#graph svg .name")
    expect(names).to_have_text(["house × 30", "grid"])
    assert rows(page.locator("#graph"))[0][0].startswith("house.power → grid.*.load × 30")
    page.locator("#graph svg .copies").click()
    expect(names).to_have_count(COPIES + 1)
    expect(page.locator("#graph")).to_contain_text("h7.power → grid.bus1.load")

    for section, label, folded, wanted in [
        ("#graph", "house × 30", False, "h7.power"),
        ("#timeline", "house × 30", True, "h7"),
        ("#relaxations", "house.power → grid.*.load × 30", True, "h7.power → grid.bus1.load"),
        ("#results", "house.power × 30", True, "h7.power"),
    ]:
        scope = page.locator(section)
        toggle = scope.get_by_role("button", name=label, exact=True)
        assert (wanted not in scope.inner_text()) == folded
        toggle.press("Enter")
        expect(toggle).to_be_focused()
        assert (wanted in scope.inner_text()) == folded


def test_the_decisions_of_copies_are_summed(run, page):  # noqa: F811
    decided = run.metasync.record(shutil.copy(run.path, run.metasync.fresh(".db")))
    with closing(sqlite3.connect(decided.path)) as record, record:
        record.executemany(
            "INSERT INTO decisions VALUES (?, 1, 0, 0, ?, 0.5, 1, 1, 1, 1, 1, 1)",
            [(3, "allow"), (7, "allow"), (7, "delay")],
        )
    show(page, decided)
    section = page.locator("#decisions")
    assert rows(section) == [["house × 2", "2", "1", "0", "0"]]
    section.get_by_role("button", name="house × 2").click()
    assert [row[:3] for row in rows(section)[1:]] == [["h3", "1", "0"], ["h7", "1", "1"]]


def test_the_live_page_opens_the_copies(metasync, page):  # noqa: F811
    spec = metasync.spec(street(metasync, env={"GATE": 1}))
    process = metasync.start("run", spec, "--out", "live.db", "--watch")
    page.goto(process.stderr.readline().split()[-1])
    page.get_by_text("What each simulator is doing").click()
    activity = page.locator("header pre")
    expect(activity).to_contain_text(re.compile(r"house × \d+, of which"))
    page.get_by_label("Each copy by itself").check()
    expect(activity).to_contain_text("h29 ")
    expect(activity).not_to_contain_text("house ×")
    page.locator("#graph").scroll_into_view_if_needed()
    page.locator("#graph svg .copies").click()
    (metasync.folder / "open").touch()
    expect(page.locator("header")).to_contain_text("The run is over")
    expect(page.locator("#graph svg .name")).to_have_count(COPIES + 1)
    metasync.finish(process)


def test_the_report_says_when_it_leaves_copies_unplotted(run, page):  # noqa: F811
    show(page, run, "--points", "1000")
    expect(page.locator("#plots")).to_contain_text("the last 10 copies are left out")
    expect(page.locator("#plots")).to_contain_text("21 of 21")
