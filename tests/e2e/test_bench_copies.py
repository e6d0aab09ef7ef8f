"""The benchmarks of copies, at tiny sizes and without the peers. Nothing here judges a time."""

import subprocess
import sys

from conftest import ROOT

BENCH = ROOT / "tests" / "bench"
sys.path.append(str(BENCH))

import main  # noqa: E402
import memory_watch  # noqa: E402
import report  # noqa: E402


def test_every_ring_of_copies_reaches_the_values_of_the_plain_loop(metasync):
    results = metasync.folder / "results.json"
    flags = ["--no-peers", "--repeats", "1", "--scale", "0.002", "--results", results]
    done = subprocess.run(
        [sys.executable, BENCH / "main.py", "copies", *flags],
        env=metasync.environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    workloads = report.runs_of(main.stored(results)["copies"])
    assert workloads["largest"]["metasync"]["size"] == 200
    assert workloads["python-ring"]["metasync"]["size"] == 20
    assert all(run["daemon_us"] > 0 for run in workloads["growth"].values())


def test_the_memory_of_a_run_includes_that_of_the_processes_which_it_starts():
    child = "import sys; held = b'x' * (40 << 20); print(flush=True); sys.stdin.read()"
    command = ["sh", "-c", '"$@"; true', "sh", sys.executable, "-c", child]
    watch = memory_watch.MemoryWatch()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as shell:
        shell.stdout.readline()
        watch.look(shell.pid)
    watch.look(shell.pid)
    assert 40 < watch.peak_mb() < 80


def test_the_manual_gets_the_figures_without_the_targets():
    figures, targets = report.Table("Times", ["run"], [["1.0"]]), report.Targets()
    targets.add("a ratio", "≥", 2, 3.0)
    whole = "\n\n".join([figures.markdown(), targets.table().markdown(), "Measured today."])
    assert report.without_targets(whole) == figures.markdown() + "\n\nMeasured today."
