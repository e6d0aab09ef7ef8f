"""metasync.run and metasync.start."""

import os
import pty
import signal

import driving
from conftest import wait_until
from driving import told


def test_a_dict_with_classes_gives_results_tables_statistics_and_a_record(metasync):
    digest, results, levels, actions, title, listed = told(
        metasync,
        """
        result = metasync.run(plant(), policy="lockstep", out="run.db")
        tell(result.digest)
        tell(result.results)
        tell(result.table("tank.*", every="10s")["tank.level"].tolist())
        tell([result.stats["policy"], result.stats["simulators"]["tank"]["actions"]])
        tell(result.report("page.html").read_text()[:15])
        measures = ["alarm.*", {"max": "valve.flow", "name": "peak"}]
        tell(metasync.run(plant(results=measures), set={"until": "2s"}).results)
        """,
    )
    assert digest == metasync.record("run.db").digest
    assert results == {"tank.level": 37.0, "valve.flow": 2.0, "alarm.woken": 20}
    assert (levels, actions, title) == ([0, 18, 37], ["lockstep", 20], "<!doctype html>")
    assert listed == {"alarm.woken": 2, "peak": 2.0}
    metasync("resume", "run.db", "--until", "21s")
    assert metasync.record("run.db").last("tank.level") == 39


def test_values_in_a_dict_reach_the_simulator_unchanged(metasync):
    (same,) = told(
        metasync,
        r"""
        import datetime, numpy, pathlib
        class Echo(metasync.Simulator):
            def act(self, action): pass
            def init(self, setup): setup.output("got", setup.params)
        given = {"a": [1, 1.0, 1e-7, 1e22, float("inf"), None, True, "1", "true", "", 10**30],
                 "b: #": "x\n\t\"\\ \x7f\x85\u2028 é 🙂", "<<": {}}
        more = {"c": numpy.arange(2.0), "d": pathlib.Path("a b")}
        spec = {"until": datetime.timedelta(seconds=1),
                "simulators": {"e": {"class": Echo, "params": given | more}}}
        got = metasync.run(spec).results["e.got"]
        wanted = given | {"c": [0.0, 1.0], "d": "a b"}
        tell([json.dumps(one, sort_keys=True) for one in (got, wanted)])
        """,
    )
    assert same[0] == same[1]


def test_faults_are_exceptions_with_the_command_lines_messages(metasync):
    (metasync.folder / "bad.yaml").write_text("until: 1s\nsimulators: {a: {comand: [x]}}\n")
    (metasync.folder / "kept.db").write_text("mine")
    key, item, failure, kept, instance, locked = told(
        metasync,
        """
        import threading
        class Broken(Tank):
            def act(self, action):
                print("about to divide")
                1 / 0
        lock = threading.Lock()
        class Locked(Tank):
            def act(self, action):
                lock.acquire()
        tell(fault(metasync.run, "bad.yaml"))
        misspelt = {"from": "tank.levl", "to": "alarm.level"}
        tell(fault(metasync.start, plant(dependencies=[misspelt])))
        tell(fault(metasync.run, plant(Broken)))
        tell(fault(metasync.run, plant(), out="kept.db"))
        tell(fault(metasync.run, plant(Tank())))
        tell(fault(metasync.run, plant(Locked)))
        """,
    )
    assert key == "SpecError: " + metasync("run", "bad.yaml", status=2).stderr.rstrip()
    assert item.startswith("SpecError: <dict>:") and 'did you mean "level"?' in item
    assert failure.startswith('RunError: simulator "tank" failed at 0s: ZeroDivisionError')
    assert "about to divide" in failure
    assert "exists already" in kept and (metasync.folder / "kept.db").read_text() == "mine"
    assert "not an instance" in instance
    assert 'the class of simulator "tank" cannot be sent' in locked


def test_a_driven_run_has_the_digest_of_its_spec_with_its_changes(metasync):
    seen, changes, digests = told(
        metasync,
        """
        with metasync.start(plant(), out="run.db") as live:
            seen = [live.get("tank.level")]
            for inflow in (10.0, 20.0):
                live.set("tank.inflow", inflow)
                live.advance("2s")
                seen.append(live.get("tank.level"))
            live.advance("500ms")
            live.set("tank.inflow", 0.06, unit="m3/s")
            live.send("alarm.calls", "help")
            seen.append([live.time, live.get("tank.level"), live.get("alarm.echo")])
            live.advance(to="6s")
            seen.append([live.get("tank.level"), live.get("alarm.echo")])
            live.release("tank.inflow")
            live.advance("1s")
            seen.append([live.get("tank.level"), live.get("alarm.echo"), live.items("tank.*")])
            result = live.finish()
        tell(seen)
        tell([[one["at"], one.get("value", one.get("send"))] for one in result.changes])
        fresh = [metasync.run(plant(changes=one)).digest for one in (result.changes, [])]
        tell([result.digest, *fresh])
        """,
    )
    assert seen[:4] == [0, 20, 60, [4.5, 60, []]]
    assert [round(seen[4][0], 9), seen[4][1]] == [140, [[4.5, "help"]]]
    assert [round(seen[5][0], 9), *seen[5][1:]] == [143, [], ["tank.level"]]
    assert [change[0] for change in changes] == ["0s", "2s", "4.5s", "4.5s", "6s"]
    assert digests[0] == digests[1] != digests[2]
    metasync("audit", "run.db")


def test_a_bad_request_changes_nothing_and_the_run_goes_on(metasync):
    *faults, digests, ended, closed = told(
        metasync,
        """
        with metasync.start(plant()) as live:
            live.advance("2s")
            live.set("tank.inflow", 1.0)
            tell(fault(live.set, "tank.inflow", 101.0))
            tell(fault(live.set, "tank.inflow", float("nan")))
            tell(fault(live.set, "tank.inflw", 1.0))
            tell(fault(live.set, "tank.inflow", object()))
            tell(fault(live.send, "tank.inflow", 1))
            tell(fault(live.get, "tank.levl"))
            tell(fault(live.get, "tank.inflow"))
            tell(fault(live.advance, 5))
            tell(fault(live.advance, to="1s"))
            result = live.finish()
        one = [{"at": "2s", "input": "tank.inflow", "value": 1.0}]
        tell([result.digest, metasync.run(plant(changes=one)).digest])
        alone = {"until": "2s", "simulators": {"tank": {"class": Tank, "step": "1s"}}}
        with metasync.start(alone) as live:
            live.set("tank.inflow", 1.0)
            live.advance("1h")
            too_late = fault(live.set, "tank.inflow", 2.0)
            tell([live.done, live.time, live.get("tank.level"), too_late])
        tell(fault(live.get, "tank.level"))
        """,
    )
    wanted = [
        "is not at most the declared maximum 100",
        "is not at least the declared minimum 0",
        'did you mean "inflow"?',
        "is not a JSON value",
        "takes a value, not messages",
        'did you mean "level"?',
        "is an input",
        'as in "5s"',
        "cannot go back",
    ]
    assert [words for words, fault in zip(wanted, faults, strict=True) if words not in fault] == []
    assert digests[0] == digests[1]
    assert ended == [True, 2, 2, "RunError: the run has ended at 2s"]
    assert closed == "RunError: the run is closed"


def test_a_driven_record_is_resumed_with_its_changes(metasync):
    (fresh,) = told(
        metasync,
        """
        with metasync.start(plant(SavingTank), out="run.db") as live:
            live.advance("3s")
            live.set("tank.inflow", 7)
            live.advance("3s")
            live.send("alarm.calls", 1)
        changes = [{"at": "3s", "input": "tank.inflow", "value": 7},
                   {"at": "6s", "input": "alarm.calls", "send": 1}]
        tell(metasync.run(plant(changes=changes)).digest)
        """,
    )
    assert metasync("status", "run.db").stdout.startswith("interrupted at 6s")
    metasync("resume", "run.db")
    metasync("audit", "run.db")
    assert metasync.record("run.db").digest == fresh


SLOW = """
class Slow(Tank):
    def act(self, action):
        while action.seconds == 5 and not os.path.exists("go"):
            open("waiting", "w").close()
            time.sleep(0.02)
        super().act(action)
"""


def test_ctrl_c_leaves_a_record_to_resume_after_progress_on_a_terminal(metasync):
    terminal, stderr = pty.openpty()
    body = f"{SLOW}\nmetasync.run(plant(Slow), out='run.db', policy='conservative')"
    script = driving.start(metasync, body, stderr=stderr, start_new_session=True)
    os.close(stderr)
    shown = b""
    while b"of 20s, waiting for tank" not in shown:
        shown += os.read(terminal, 4096)
    os.killpg(script.pid, signal.SIGINT)
    wait_until(lambda: b"\x1b[?7l\x1b[K" in os.read(terminal, 4096))
    (metasync.folder / "go").touch()
    while b"KeyboardInterrupt" not in shown:
        shown += os.read(terminal, 4096)
    assert script.wait() != 0
    os.close(terminal)
    assert metasync.processes() == {}
    metasync("resume", "run.db")
    assert metasync.record("run.db").last("tank.level") == 37


def test_a_killed_program_leaves_no_process_and_no_file(metasync):
    script = driving.start(metasync, "live = metasync.start(plant())\ntell(0)\ntime.sleep(600)")
    script.stdout.readline()
    script.kill()
    wait_until(lambda: not metasync.processes())
    assert list((metasync.folder / "tmp").iterdir()) == []


def test_results_come_back_from_dask_and_multiprocessing_workers(metasync):
    by_dask, by_pool = told(
        metasync,
        """
        def study(inflow):
            changes = [{"at": "0s", "input": "tank.inflow", "value": inflow}]
            tank = {"class": Tank, "step": "1s"}
            return metasync.run({"until": "3s", "simulators": {"tank": tank}, "changes": changes})

        if __name__ == "__main__":
            import multiprocessing, tempfile
            from distributed import Client
            with tempfile.TemporaryDirectory() as own, Client(
                n_workers=1, host="127.0.0.1", dashboard_address=None, local_directory=own
            ) as client:
                results = client.gather(client.map(study, [1, 2]))
            tell([one.table()["tank.level"].tolist() for one in results])
            with multiprocessing.get_context("fork").Pool(1) as pool:
                tell([one.results for one in pool.map(study, [3])])
                pool.close()
                pool.join()
        """,
    )
    assert by_dask == [[0, 1, 2, 3], [0, 2, 4, 6]]
    assert by_pool == [{"tank.level": 9}]


def test_a_notebook_shows_progress_and_then_the_report(metasync):
    cell = f"{driving.MODELS}{SLOW}\nmetasync.run(plant(Slow))"
    bars, page = told(
        metasync,
        f"""
        from jupyter_client.manager import KernelManager
        manager = KernelManager(transport="ipc")
        manager.start_kernel(env=os.environ | {{"IPYTHONDIR": "ipython"}}, stdout=sys.stderr)
        client, bars, pages = manager.client(), [], []
        def show(message):
            html = message["content"].get("data", {{}}).get("text/html")
            if html is not None:
                (pages if message["msg_type"] == "execute_result" else bars).append(html)
                open("go", "w").close()
        client.start_channels()
        client.wait_for_ready()
        client.execute_interactive({cell!r}, output_hook=show, timeout=200)
        client.stop_channels()
        manager.shutdown_kernel()
        tell(bars)
        tell(pages[0][:400])
        """,
    )
    assert bars[0].startswith("<progress") and "of 20s" in bars[0] and bars[-1] == ""
    assert page.startswith("<iframe") and "&lt;!doctype html&gt;" in page
