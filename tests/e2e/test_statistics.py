"""`stats --json` tells the time that a simulator works from the time that it waits."""

from inline import model

SLOW = """
def act(self, action):
    began = time.monotonic()
    time.sleep(0.05)
    action.output("took", time.monotonic() - began)
"""
QUICK = """
def act(self, action):
    action.input("x", 0)
"""


def test_a_slow_supplier_is_busy_while_its_consumer_is_blocked(metasync):
    simulators = {
        "slow": model(metasync, SLOW, step="1s"),
        "quick": model(metasync, QUICK, step="1s"),
    }
    dependencies = [{"from": "slow.took", "to": "quick.x"}]
    spec = {"until": "10s", "simulators": simulators, "dependencies": dependencies}
    run = metasync.run(spec, "--policy", "conservative")
    stats = run.stats
    slow, quick = stats["simulators"]["slow"], stats["simulators"]["quick"]
    slept = sum(took for _, took in run.series("slow.took"))
    assert slept <= slow["busy_s"] <= stats["wall_s"]
    assert quick["busy_s"] < quick["blocked_s"] <= stats["wall_s"]
    assert slow["blocked_s"] < quick["blocked_s"]
