"""The step of a time-stepped simulator, and the times at which its steps start."""


class StepSize:
    """A fraction of nanoseconds. Step k starts at the whole nanosecond nearest to k steps."""

    def __init__(self, numerator: int, denominator: int) -> None:
        self.numerator = numerator
        self.denominator = denominator

    @property
    def seconds(self) -> float:
        return self.numerator / (self.denominator * 10**9)

    def start(self, number: int) -> int:
        """When the step with this number starts, in nanoseconds."""
        return (number * self.numerator + self.denominator // 2) // self.denominator

    def number_at(self, time_ns: int) -> int:
        """The number of the step that starts at this time or is then under way."""
        return ((time_ns + 1) * self.denominator - self.denominator // 2 - 1) // self.numerator

    def starts_at(self, time_ns: int) -> bool:
        return self.numerator > 0 and self.start(self.number_at(time_ns)) == time_ns

    def unrounded(self, time_ns: int) -> float:
        """The multiple of the step that this time stands for. Other times stay as they are."""
        if self.denominator == 1 or not self.starts_at(time_ns):
            return time_ns
        return self.number_at(time_ns) * self.numerator / self.denominator

    def is_full(self, time_ns: int, step_ns: int) -> bool:
        """Whether an action at this time and of this length is a step that nothing cut short."""
        if self.denominator == 1:
            return step_ns == self.numerator
        return self.starts_at(time_ns) and self.starts_at(time_ns + step_ns)

    def length(self, time_ns: int, step_ns: int) -> float:
        """An action's length in unrounded nanoseconds, which is the same for every full step."""
        if self.is_full(time_ns, step_ns):
            return self.numerator / self.denominator
        if self.denominator == 1:
            return step_ns
        return self.unrounded(time_ns + step_ns) - self.unrounded(time_ns)
