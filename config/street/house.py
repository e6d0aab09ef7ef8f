import math

import metasync


class House(metasync.Simulator):
    def init(self, setup: metasync.Setup) -> None:
        setup.declare_param("peak", "number", unit="kW")
        setup.declare_input("voltage", "number", unit="V")
        setup.declare_output("power", "number", unit="kW")
        self.peak = setup.param("peak")
        self.steps = 0

    def act(self, action: metasync.Action) -> None:
        self.steps += 1
        demand = self.peak * (0.6 + 0.4 * math.sin(self.steps / 4))
        action.output("power", demand * (action.input("voltage", 230.0) / 230) ** 2)


metasync.serve(House)
