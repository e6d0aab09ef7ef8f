"""FMUs that share a process give what they give with a process each."""

import zipfile

import pytest

from fmu_building import cell
from inline import model
from test_fmu import LATE, fed, fmu, spec_of, values

ONCE = "canBeInstantiatedOnlyOncePerProcess"
COUNTER = "static double count;"
UNIQUE = (
    r'asm(".data; .globl count; .type count, @gnu_unique_object; .size count, 8; count: .quad 0;'
    r' .text"); extern double count;'
)


def a_cell(metasync, *words, **options):
    return cell(metasync.fresh(".fmu"), *words, **options)


def three(metasync, path, **settings):
    """The run of three copies, and the values of each."""
    run = metasync.run(spec_of(fmu(path) | {"count": 3, **settings}))
    series = {}
    for row in run.history:
        series.setdefault(row["item"], []).append(row["value"])
    return run, list(series.values())


def test_fmus_share_processes_unless_the_spec_gives_each_its_own(metasync):
    # Each process has the C library at another address.
    path = a_cell(metasync, "y = (size_t)stdout")
    assert len({last for *_, last in three(metasync, path)[1]}) == 1
    assert len({last for *_, last in three(metasync, path, processes=3)[1]}) == 3


@pytest.mark.parametrize("unpacked", [False, True])
def test_each_has_its_own_global_variables_and_random_numbers(metasync, unpacked):
    path = a_cell(metasync, "y = ++count + 10.0 * rand()", head=COUNTER)
    if unpacked:
        with zipfile.ZipFile(path) as archive:
            archive.extractall(path := metasync.fresh(""))
    run, series = three(metasync, path, processes=1)
    assert run.done.stderr.count("process of its own") == 0
    assert [[value % 10 for value in one] for one in series] == [[0, 1, 2, 3, 4]] * 3
    assert run.digest == three(metasync, path, processes=3)[0].digest


@pytest.mark.parametrize(
    ("abilities", "options", "why"),
    [
        ((ONCE,), {}, ONCE),
        (("needsExecutionTool",), {}, "needsExecutionTool"),
        ((), {"start": 'setenv("A", "1", 1)'}, "its library calls setenv"),
        ((), {"flags": ["-Wl,--no-as-needed", "-lz"]}, "its library links libz.so"),
        ((), {"head": UNIQUE}, "has the unique symbol count"),
        ((), {"start": 'fopen("/dev/null", "w")'}, "keeps a file open"),
    ],
)
def test_one_that_might_affect_another_gets_its_own_process(metasync, abilities, options, why):
    path = a_cell(metasync, "y = ++count", *abilities, **{"head": COUNTER} | options)
    run, series = three(metasync, path, processes=1)
    assert why in run.done.stderr
    assert series == [[0, 1, 2, 3, 4]] * 3


def test_a_rounding_mode_lasts_for_the_fmu_that_set_it_and_reaches_no_other(metasync):
    third = "y = (u + 1) / 3"
    upward = a_cell(metasync, third, start="fesetround(FE_UPWARD)")
    simulators = {"a": fmu(upward), "b": fmu(a_cell(metasync, third))}
    run = metasync.run({"until": "2s", "simulators": simulators})
    assert values(run, "b.y") == [0, 1 / 3]
    assert values(run, "a.y") == [0, 0.33333333333333337]


def test_one_that_goes_back_in_a_shared_process_forgets_its_global_variables(metasync):
    path = a_cell(metasync, "y = count += u", head=COUNTER)
    late = model(metasync, LATE, step="1s")
    spec = {
        "until": "4s",
        "simulators": {"f": fmu(path), "g": fmu(path, start={"u": 1}), "a": late},
        "dependencies": [{"from": "a.x", "to": "f.u"}],
    }
    run = metasync.run(spec, "--policy", "optimistic")
    assert run.stats["simulators"]["f"]["rollbacks"] > 0
    assert (values(run, "f.y"), values(run, "g.y")) == ([0, 3, 3.5, 4, 4.5], [0, 1, 2, 3, 4])


def test_a_crash_names_the_fmu_that_crashed(metasync):
    path = a_cell(metasync, "if (u > 0 && time >= 2) abort()")
    simulators = {"sound": fmu(path), "broken": fmu(path, start={"u": 1}), "whole": fmu(path)}
    said = metasync.run({"until": "4s", "simulators": simulators}, status=1).done.stderr
    assert 'simulator "broken" was killed by SIGABRT' in said
    assert '"sound" was killed' not in said and '"whole" was killed' not in said


def test_one_that_starts_only_once_and_has_no_reset_is_loaded_again_for_its_inputs(metasync):
    path = a_cell(metasync, "", ONCE, head=COUNTER, start="y = 10 * ++count + u")
    assert values(metasync.run(fed(metasync, fmu(path), "time (s),u\n0,3\n")), "f.y") == [13]
