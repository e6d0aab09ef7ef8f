"""Traffic lights: what they show, and four ways to steer them."""

from metasync import Setup
from metasync.adapting import Refusal
from traffic.library import sumo
from traffic.names import existing, select
from traffic.part import Control, Gauge, Part

_COLOURS = "rugGysoOY"
lights = sumo.trafficlight


def declare_params(setup: Setup) -> None:
    setup.declare_param("signals", about="The traffic lights that get items; by default all")


class Signals(Part):
    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self._held: dict[str, int] = {}
        self.offer(
            setup,
            "signal",
            select(setup.param("signals", "*"), lights.getIDList(), "signal", "params.signals"),
            Control("program", "", "", "Switches to this program", _switch),
            Control("phase", "number", "", "Jumps to this phase, and runs on from there", _jump),
            Control("hold", "number", "", "Hurries to this phase and stays; -1 frees", self._hold),
            Control("state", "string", "", "Shows this, until a program is switched to", _show),
            Gauge("program", "string", "", "The program that runs", lights.getProgram),
            Gauge("phase", "integer", "", "Its phase, from 0", lights.getPhase),
            Gauge("state", "string", "", "A letter for each link", lights.getRedYellowGreenState),
        )

    def before_step(self) -> None:
        for signal, wanted in self._held.items():
            phase, state = lights.getPhase(signal), lights.getRedYellowGreenState(signal).lower()
            if phase == wanted:
                lights.setPhaseDuration(signal, sumo.simulation.getDeltaT())
            # Yellow and all-red phases clear the junction, so they are never cut short.
            elif "g" in state and "y" not in state and wanted < (count := _phases(signal)):
                lights.setPhase(signal, (phase + 1) % count)

    def _hold(self, signal: str, phase: float) -> None:
        if phase < 0:
            self._held.pop(signal, None)
        else:
            self._held[signal] = _phase(signal, phase)


def _phases(signal: str) -> int:
    running = lights.getProgram(signal)
    logics = lights.getAllProgramLogics(signal)
    return next((len(logic.phases) for logic in logics if logic.programID == running), 0)


def _phase(signal: str, value: float) -> int:
    """A transform gives whole numbers as reals."""
    count = _phases(signal)
    if value not in range(count):
        program = lights.getProgram(signal)
        raise Refusal(f'program "{program}" has the phases 0 to {count - 1}, and no phase {value}')
    return int(value)


def _switch(signal: str, program: object) -> None:
    if isinstance(program, float) and program.is_integer():
        program = int(program)
    known = {"off", *(logic.programID for logic in lights.getAllProgramLogics(signal))}
    lights.setProgram(signal, existing(program, known, "program", f'signal "{signal}"'))


def _jump(signal: str, phase: float) -> None:
    lights.setPhase(signal, _phase(signal, phase))


def _show(signal: str, state: str) -> None:
    links = len(lights.getRedYellowGreenState(signal))
    if len(state) != links or set(state) - set(_COLOURS):
        raise Refusal(f'expected {links} letters out of "{_COLOURS}", one per link, got "{state}"')
    lights.setRedYellowGreenState(signal, state)
