import metasync

#: How far each bus's voltage falls under load, in volts per kilowatt.
DROOP = {"north": 0.4, "south": 0.9}


class Grid(metasync.Simulator):
    def init(self, setup: metasync.Setup) -> None:
        for bus in DROOP:
            setup.declare_input(f"{bus}.load", "number", unit="kW")
            setup.declare_output(f"{bus}.voltage", "number", unit="V")

    def act(self, action: metasync.Action) -> None:
        for bus, droop in DROOP.items():
            action.output(f"{bus}.voltage", 230 - droop * action.input(f"{bus}.load", 0.0))


metasync.serve(Grid)
