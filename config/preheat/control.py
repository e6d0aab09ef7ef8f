"""Model-predictive control in which the model is the building itself.

Each hour the run is branched once for each plan. A branch follows its plan and shows what that
costs. The first hour of the best plan is then applied. Run: python3 control.py [UNTIL]
"""

import sys
from contextlib import ExitStack
from pathlib import Path

import metasync

SPEC = Path(__file__).with_name("spec.yaml")
HEATING = "office.schedule.HTGSETP_SCH"
#: In degC. A plan holds one for HOLD, and then follows the model's schedule, which None stands for.
SET_POINTS = (None, 19.0, 21.0, 23.0)
HOLD, REST = "2h", "4h"
#: In USD, for one person who is one degree too cold for one hour.
PRICE_OF_COLD = 1.0


def best_set_point(live: metasync.Live) -> float | None:
    with ExitStack() as stack:
        trials = {point: stack.enter_context(live.branch()) for point in SET_POINTS}
        for point, trial in trials.items():
            trial.set(HEATING, point)
            trial.advance(HOLD, wait=False)
        for trial in trials.values():
            trial.wait()
            if not trial.done:
                trial.set(HEATING, None)
                trial.advance(REST, wait=False)
        scores = {
            point: trial.get("bill.cost") + PRICE_OF_COLD * trial.get("bill.cold")
            for point, trial in trials.items()
        }
    return min(scores, key=scores.__getitem__)


def main() -> None:
    settings = {"until": sys.argv[1]} if sys.argv[1:] else {}
    with metasync.start(SPEC, set=settings) as live:
        with live.branch() as untouched:
            fixed = untouched.finish().results
        print("hour  USD/kWh  set point")
        while not live.done:
            point = best_set_point(live)
            shown = "schedule" if point is None else f"{point:g} degC"
            print(f"{live.time / 3600:4.0f}  {live.get('tariff.electricity'):7.2f}  {shown}")
            live.set(HEATING, point)
            live.advance("1h")
        controlled = live.finish().results
    print(f"\n{'':14}  cost (USD)  cold (person K h)")
    for name, results in (("fixed schedule", fixed), ("controller", controlled)):
        print(f"{name:14}  {results['bill.cost']:10.2f}  {results['bill.cold']:17.1f}")


if __name__ == "__main__":
    main()
