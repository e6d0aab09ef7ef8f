"""A branch has files of its own, which are those of a fresh run with the same changes."""

import textwrap
from pathlib import Path

import pytest

from driving import told
from test_file_rollback import files_in, scribe

ALL = ("InPlace", "Nameless", "Duplicated", "Database", "Names")

PREAMBLE = """
def spec_in(folder, *changes):
    os.makedirs(folder)
    changes = [{{"at": at, "input": "it.x", "value": value}} for at, value in changes]
    return {{"until": "12s", "simulators": {{"it": {simulator!r}}}, "changes": changes}}

def start(folder, *changes):
    return metasync.start(spec_in(folder, *changes), folder=folder)

def fresh(folder, *changes):
    return metasync.run(spec_in(folder, *changes), folder=folder).digest
"""


def drive(metasync, simulator, body):
    return told(metasync, PREAMBLE.format(simulator=simulator) + textwrap.dedent(body))


def kept_files(metasync, record):
    return files_in(Path(metasync.folder, f"{record}.logs", "it.files"))


@pytest.mark.parametrize(("rollback", "size"), [("fork", 3000), ("auto", 300_000)])
def test_branches_and_their_parent_write_what_fresh_runs_do(metasync, rollback, size):
    body = """
        with start("parent") as live:
            live.advance("4s")
            with live.branch() as unkept, live.branch(out="kept.db") as kept:
                for branch in (unkept, kept):
                    branch.set("it.x", 1)
                    branch.advance("4s")
                with unkept.branch(out="deep.db") as deep:
                    deep.set("it.x", 2)
                    tell(deep.finish().digest == fresh("twice", ("4s", 1), ("8s", 2)))
                digests = {unkept.finish().digest, kept.finish().digest}
            tell(digests == {fresh("once", ("4s", 1))})
            tell(live.finish().digest == fresh("plain"))
    """
    simulator = scribe(*ALL, size=size) | {"rollback": rollback}
    assert drive(metasync, simulator, body) == [True, True, True]
    assert files_in(metasync.folder / "parent") == files_in(metasync.folder / "plain")
    for record, folder in (("kept.db", "once"), ("deep.db", "twice")):
        kept, expected = kept_files(metasync, record), files_in(metasync.folder / folder)
        assert {"table.bin", "rows.sqlite", "rows.txt", "state"} <= kept.keys()
        assert kept == {name: expected.get(name) for name in kept}


def test_a_branch_that_needs_a_past_which_its_parent_has_changed_fails_by_name(metasync):
    body = """
        with start("parent") as live:
            live.advance("4s")
            with live.branch() as unkept, live.branch(out="kept.db") as kept:
                live.finish()
                tell(fault(unkept.finish))
                tell(kept.finish().digest == fresh("plain"))
    """
    failure, is_right = drive(metasync, scribe("InPlace", size=300_000), body)
    assert 'in a branch it reads "table.bin", which has changed outside the branch' in failure
    assert is_right


def test_a_branch_that_only_appends_runs_on_after_its_parent(metasync):
    body = """
        with start("parent") as live:
            live.advance("4s")
            with live.branch() as unkept, live.branch(out="kept.db") as kept:
                live.set("it.x", 1)
                live.finish()
                tell({unkept.finish().digest, kept.finish().digest} == {fresh("plain")})
    """
    assert drive(metasync, scribe("Appending", "Reopening", size=300_000), body) == [True]
    assert kept_files(metasync, "kept.db") == files_in(metasync.folder / "plain")


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("Mapped", "it writes to the shared memory"),
        ("Spawning", "in a branch it starts another process"),
    ],
)
def test_effects_that_cannot_be_kept_apart_are_named_and_spare_the_parent(metasync, kind, reason):
    body = """
        def try_out(live):
            with live.branch() as trial:
                trial.advance("1s")

        with start("parent") as live:
            live.advance("4s")
            tell(fault(try_out, live))
            tell(live.finish().digest == fresh("plain"))
    """
    failure, is_unharmed = drive(metasync, scribe(kind) | {"rollback": "auto"}, body)
    assert '"it"' in failure and reason in failure
    assert is_unharmed
    assert files_in(metasync.folder / "parent") == files_in(metasync.folder / "plain")
