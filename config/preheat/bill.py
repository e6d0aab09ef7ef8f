"""Adds up what the office's energy costs, and how cold the people in it are."""

import metasync

FUELS = ("electricity", "gas")


class Bill(metasync.Simulator):
    def init(self, setup: metasync.Setup) -> None:
        self.comfortable: float = setup.param("comfortable")
        self.zones: set[str] = set()
        self.cost = self.cold = 0.0
        setup.declare_input("price.*", "number", unit="USD/kWh")
        setup.declare_input("used.*", "number", unit="kWh")
        setup.declare_input("temperature.*", "number", unit="degC")
        setup.declare_input("people.*", "number")
        setup.declare_output("cost", "number", unit="USD")
        setup.declare_output("cold", "number", unit="K.h", about="below comfort, over all people")
        setup.output("cost", self.cost)
        setup.output("cold", self.cold)

    def act(self, action: metasync.Action) -> None:
        names = (name.partition(".") for name in action.deliveries())
        self.zones |= {zone for kind, _, zone in names if kind == "people"}
        for fuel in FUELS:
            self.cost += action.input(f"price.{fuel}") * action.input(f"used.{fuel}")
        for zone in sorted(self.zones):
            below = max(self.comfortable - action.input(f"temperature.{zone}"), 0)
            self.cold += below * action.input(f"people.{zone}") * action.step_seconds / 3600
        action.output("cost", self.cost)
        action.output("cold", self.cold)


metasync.serve(Bill)
