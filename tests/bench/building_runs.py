"""The measurements of group_branches.py, each in a Python that has the package: NAME DAYS COUNT."""

import json
import statistics
import sys
import time

import metasync

HEATING = "office.schedule.HTGSETP_SCH"
CORE = "office.CORE_ZN.Zone Mean Air Temperature"


def spec_of(days, output):
    params = {
        "model": "RefBldgSmallOfficeNew2004_Chicago.idf",
        "weather": "USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw",
        "output": output,
    }
    office = {"adapter": "energyplus", "step": "1h", "params": params}
    return {"until": f"{days + 1}d", "simulators": {"office": office}}


def milliseconds(call):
    began = time.perf_counter()
    result = call()
    return (time.perf_counter() - began) * 1e3, result


def started(days, output):
    live = metasync.start(spec_of(days, output))
    live.advance(f"{days}d")
    return live


def branching(days, count):
    """Two runs stand side by side and are branched in turn, so that drift hits both alike."""
    with started(1, "young") as young:
        again_ms, old = milliseconds(lambda: started(days, "old"))
        with old:
            times = {young: [], old: []}
            for _ in range(count):
                for live, found in times.items():
                    took, trial = milliseconds(live.branch)
                    with trial:
                        trial.advance("1h")
                    found.append(took)
    return {
        "running the month again": {"ms": again_ms},
        "a branch after the month": {"ms": statistics.median(times[old])},
        "a branch after a day": {"ms": statistics.median(times[young])},
    }


def resetting(days, count):
    from metasync.gym import Env

    def create():
        spec = spec_of(1, "episodes")
        return Env(spec, [CORE], {HEATING: (15, 23)}, lambda live: 0.0, step="1h")

    start_ms, env = milliseconds(create)
    times = []
    for _ in range(count):
        times.append(milliseconds(env.reset)[0])
        env.step(env.action_space.sample())
    env.close()
    return {
        "starting and warming up": {"ms": start_ms},
        "a reset": {"ms": statistics.median(times)},
    }


if __name__ == "__main__":
    measure = {"branching": branching, "resetting": resetting}[sys.argv[1]]
    print(json.dumps(measure(*map(int, sys.argv[2:]))))
