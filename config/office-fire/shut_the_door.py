"""What if somebody had shut the print room's door at 40 s? See docs/office-fire.md."""

from pathlib import Path

import metasync

ITEMS = ["crowd.least_visibility", "crowd.gas_dose", "crowd.last_out", "crowd.evacuated"]

with metasync.start(Path(__file__).with_name("spec.yaml")) as actual:
    actual.advance("40s")
    with actual.branch() as shut:
        # A shut door still leaks.
        shut.set("fire.print_door.opening", 0.05)
        runs = [actual, shut]
        for run in runs:
            run.advance("140s", wait=False)
        print(f"{'':28}{'as it was':>12}{'door shut':>12}")
        for item in ["fire.hall_west.temperature", "fire.hall_west.smoke", *ITEMS]:
            values = "".join(f"{run.get(item):12.3g}" for run in runs)
            print(f"{item:28}{values} {actual.declaration(item).get('unit', '')}")
