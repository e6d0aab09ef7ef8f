"""SimPy models as event-based simulators."""

import pytest

from driven import driven
from pages import examples

MINUTE = 60 * 10**9
METER = """
import metasync
from metasync.simpy import SimpyModel

class Meter(SimpyModel):
    def build(self, setup):
        self.env.process(self.watch())

    def watch(self):
        while True:
            change, tick = self.changed("x"), self.env.timeout(1 / 3)
            happened = yield change | tick
            self.send("seen", [self.env.now, happened[change] if change in happened else None])

metasync.serve(Meter)
"""


def model(metasync, source):
    (metasync.folder / "model.py").write_text(source)
    return {"command": ["python3", "model.py"]}


@pytest.mark.parametrize("policy", ["conservative", "optimistic"])
def test_the_manuals_workshop_queues_its_repairs(metasync, policy):
    workshop = model(metasync, examples("simpy.md", "python")[0])
    rows = [(300, "broken", ["a", "b"]), (1400, "minutes", 1.5), (3000, "broken", ["c"])]
    run = metasync.run(driven(workshop, rows, "1h", messages=["broken"]), "--policy", policy)
    assert run.series("it.repaired") == [
        (25 * MINUTE, ["a"]),
        (26.5 * MINUTE, ["b"]),
        (51.5 * MINUTE, ["c"]),
    ]


def test_an_inbox_is_there_only_for_an_input_that_inboxes_names(metasync):
    source = examples("simpy.md", "python")[0].replace('("broken",)', '("worn", "broken")')
    rows = [(60, "worn", ["a"]), (120, "broken", ["b"])]
    spec = driven(model(metasync, source), rows, "1h", messages=["worn", "broken"])
    assert metasync.run(spec).series("it.repaired") == [(22 * MINUTE, ["b"])]
    model(metasync, source.replace('("worn", "broken")', '("worn",)'))
    assert "KeyError: 'broken'" in metasync.run(spec, status=1).done.stderr


def test_a_process_wakes_at_a_delivery_and_keeps_its_own_times_exact(metasync):
    run = metasync.run(driven(model(metasync, METER), [(0.5, "x", 7)], "1s"))
    assert run.series("it.seen") == [
        (333_333_333, [[1 / 3, None]]),
        (500_000_000, [[0.5, 7]]),
        (833_333_333, [[0.5 + 1 / 3, None]]),
    ]
