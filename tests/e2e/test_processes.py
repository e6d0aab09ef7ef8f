"""`processes`: many copies in one process."""

import signal
import sys
from pathlib import Path

import pytest

from conftest import BUILD, POLICIES, next_message, wait_until

HOUSES = str(Path(__file__).parent / "data" / "processes" / "houses.py")
CELL = str(BUILD / "tests" / "cell")
NAMES = [f"house_{index}" for index in range(4)]


def street(kind="House", processes=2, sun=False, until="12s", params=None, **settings):
    house = {"command": [sys.executable, HOUSES, kind], "step": "1s", "count": 4, **settings}
    house["params"] = {"level": "$index", **(params or {})}
    if processes:
        house["processes"] = processes
    spec = {"until": until, "simulators": {"house": house}, "dependencies": []}
    if sun:
        command = [sys.executable, HOUSES, "Sun"]
        spec["simulators"]["sun"] = {"command": command, "step": "1s", "rollback": "never"}
        spec["dependencies"].append({"from": "sun.sun", "to": "house.sun"})
    elif kind in ("House", "Saving"):
        spec["dependencies"] = [
            {"from": f"{NAMES[index - 1]}.level", "to": f"{name}.left"}
            for index, name in enumerate(NAMES)
        ]
    return spec


def bare(kind, processes=2, **settings):
    spec = street(kind, processes, **settings)
    spec["simulators"]["house"]["params"].pop("level")
    return spec


def cells(processes, *words, **params):
    cell = {"command": [CELL, *words], "step": "1s", "count": 4, "params": params}
    return {
        "until": "5s",
        "simulators": {"cell": cell | ({"processes": processes} if processes else {})},
    }


def log_of(run, name):
    return Path(f"{run.path}.logs/{name}.log").read_text().replace("after serve\n", "")


def total(run, key):
    return sum(run.stats["simulators"][name][key] for name in NAMES)


def take_files(metasync, pattern):
    files = {path.name: path.read_text() for path in metasync.folder.glob(pattern)}
    for name in files:
        (metasync.folder / name).unlink()
    return files


def test_copies_are_divided_among_the_processes_and_each_has_its_scratch_folder(metasync):
    run = metasync.run(bare("Whereabouts"))
    pids = [run.last(f"{name}.pid") for name in NAMES]
    assert pids[0] == pids[1] != pids[2] == pids[3]


def test_the_history_logs_and_counts_are_those_of_a_process_each_under_every_policy(metasync):
    alone = metasync.run(street(processes=None), "--policy", "conservative")
    for policy in POLICIES:
        run = metasync.run(street(), "--policy", policy)
        assert run.digest == alone.digest
        assert [log_of(run, name) for name in NAMES] == [log_of(alone, name) for name in NAMES]
        assert total(run, "actions") == 48


@pytest.mark.parametrize(
    ("kind", "way"), [("Saving", "save"), ("House", "fork"), ("House", "replay"), ("House", "auto")]
)
def test_copies_roll_back_in_each_way_and_log_only_real_actions(metasync, kind, way):
    waiting = metasync.run(street(kind, sun=True, rollback=way), "--policy", "conservative")
    run = metasync.run(street(kind, sun=True, rollback=way), "--policy", "optimistic")
    assert run.digest == waiting.digest
    assert total(run, "rollbacks") > 0
    assert total(run, "restarts") == 0
    assert [log_of(run, name) for name in NAMES] == [log_of(waiting, name) for name in NAMES]


def test_the_barrier_keeps_each_effect_to_one_real_action(metasync):
    spec = street(sun=True, params={"writes": True})
    metasync.run(spec, "--policy", "conservative")
    files = take_files(metasync, "*.csv")
    run = metasync.run(spec, "--policy", "optimistic")
    assert total(run, "rollbacks") > 0
    assert take_files(metasync, "*.csv") == files
    assert len(files) == 4


def test_a_replayed_copy_closes_its_files_before_its_successor_opens_them(metasync):
    spec = street("Buffering", sun=True, rollback="replay")
    metasync.run(spec, "--policy", "conservative")
    files = take_files(metasync, "*.csv")
    assert total(metasync.run(spec, "--policy", "optimistic"), "rollbacks") > 0
    assert take_files(metasync, "*.csv") == files


@pytest.mark.parametrize(("kind", "way"), [("Saving", "save"), ("House", "auto")])
def test_copies_in_one_process_can_be_a_loop(metasync, kind, way):
    runs = [
        metasync.run(street(kind, processes, until="2s", rollback=way) | {"read": "end"})
        for processes in (None, 1)
    ]
    assert runs[0].digest == runs[1].digest
    assert total(runs[1], "passes") > 16


def test_a_failure_names_the_copy(metasync):
    run = metasync.run(street(params={"raise": ["house_3", 5]}), status=1)
    assert 'simulator "house_3" failed at 5s: ValueError: too cold' in run.done.stderr
    assert "house_3.log" in run.done.stderr


def test_a_crash_names_the_copy(metasync):
    run = metasync.run(cells(1, crasher="cell_2", crash_at=3), "--policy", "conservative", status=1)
    assert 'simulator "cell_2" was killed by SIGABRT' in run.done.stderr
    assert '"cell_1" was killed' not in run.done.stderr


def test_a_crash_restarts_the_copies_of_that_process_alone(metasync):
    spec = street("Saving", params={"die_once": ["house_1", 6]}, rollback="save")
    crashed = metasync.run(spec, "--policy", "conservative")
    assert crashed.digest == metasync.run(spec).digest
    assert [crashed.stats["simulators"][name]["restarts"] for name in NAMES] == [1, 1, 0, 0]
    assert crashed.done.stderr.count("restarting it") == 1


def test_a_time_limit_counts_only_the_copys_own_action(metasync):
    spec = street(processes=1, until="2s", action_timeout="1s", max_restarts=0)
    spec["simulators"]["house"]["params"] |= {"sleep": 0.4, "hang": ["house_2", 1]}
    run = metasync.run(spec, "--policy", "conservative", status=1)
    assert '"house_2" took longer than its action_timeout of 1s at 1s' in run.done.stderr


def test_a_stopped_run_is_resumed(metasync):
    spec = street("Saving", until="60s", params={"sleep": 0.005})
    path = metasync.fresh(".db")
    process = metasync.start("run", metasync.spec(spec), "--out", path)
    log = Path(f"{path}.logs/house_3.log")
    wait_until(lambda: log.exists() and "house_3 5.0" in log.read_text())
    process.send_signal(signal.SIGINT)
    metasync.finish(process, 1)
    metasync("resume", path)
    assert metasync.record(path).digest == metasync.run(street("Saving", None, until="60s")).digest


def test_the_check_of_rollbacks_covers_copies(metasync):
    assert "valid" in metasync("check", metasync.spec(street("Saving")), "--rollback").stdout


def test_the_code_after_serve_runs_once_in_each_process_and_can_fail_the_run(metasync):
    run = metasync.run(street(env={"STATUS": 3}), status=1)
    assert "exited with status 3 after its last action" in run.done.stderr
    logs = "".join(path.read_text() for path in Path(f"{run.path}.logs").iterdir())
    assert logs.count("after serve") == 2


def test_cpp_copies_draw_what_they_would_alone_and_are_destroyed_at_the_end(metasync):
    alone = metasync.run(cells(None, seed="$index"))
    ends = take_files(metasync, "*.end")
    run = metasync.run(cells(1, seed="$index"))
    assert run.digest == alone.digest
    assert take_files(metasync, "*.end") == ends
    assert log_of(run, "cell_2") == log_of(alone, "cell_2") != ""


def test_python_copies_draw_what_they_would_alone(metasync):
    assert metasync.run(bare("Drawing", 1)).digest == metasync.run(bare("Drawing", None)).digest


def test_draws_that_cannot_be_told_apart_fail_the_run(metasync):
    spec = bare("Drawing", 1, until="100s", params={"first": 50})
    run = metasync.run(spec, "--policy", "lockstep", status=1)
    assert "self.rng = random.Random(seed)" in run.done.stderr


def test_a_global_variable_that_changes_draws_a_warning(metasync):
    assert 'shares the variable "count"' in metasync.run(bare("Counting")).done.stderr
    assert "shares the variable" not in metasync.run(street()).done.stderr


def test_a_copy_can_ask_for_a_process_of_its_own(metasync):
    run = metasync.run(cells(1, "loner", loner="cell_0"))
    pids = [run.last(f"cell_{index}.pid") for index in range(4)]
    assert pids[0] != pids[1] == pids[2] == pids[3]
    assert '"cell_0" gets a process of its own after all: it is a loner' in run.done.stderr


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        (bare("loop"), "keeps its own main loop"),
        (bare("House", adapter="stdio"), "the stdio adapter needs a process for each copy"),
        (bare("House", env={"N": "$index"}), '"house_0" and "house_2" cannot share a process'),
        (bare("House", -1), "from 1"),
    ],
)
def test_what_cannot_share_is_refused(metasync, spec, cause):
    assert cause in metasync.run(spec, status=2).done.stderr


def test_under_serve_one_wrapper_starts_all_copies_of_its_process(metasync):
    spec, endpoint, path = metasync.spec(street()), f"ipc://@{metasync.mark}", metasync.fresh(".db")
    daemon = metasync.start("serve", spec, "--bind", endpoint, "--out", path, "--transport", "zmq")
    next_message(daemon)
    assert "wrap only house_0, house_2" in next_message(daemon)
    assert (
        "wrap house_0" in metasync("wrap", spec, "house_1", "--connect", endpoint, status=2).stderr
    )
    for wrapper in [metasync.start("wrap", spec, n, "--connect", endpoint) for n in NAMES[::2]]:
        metasync.finish(wrapper)
    metasync.finish(daemon)
    assert metasync.record(path).digest == metasync.run(street()).digest
