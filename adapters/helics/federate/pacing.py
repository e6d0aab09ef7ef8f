"""Maps the run's actions to time requests, so that both sides give a value the same time."""

from abc import ABC, abstractmethod
from typing import Any

from federate.exchange import Exchange
from federate.library import Fault
from federate.member import Member
from federate.settings import Settings
from metasync import Action, Setup


class Pacing(ABC):
    member: Member
    _exchange: Exchange

    def __init__(self, setup: Setup, settings: Settings) -> None:
        self._settings = settings
        self._until_ns = setup.until_ns
        self._stepped = setup.step_ns > 0
        self.joined = False

    @abstractmethod
    def start(self, setup: Setup) -> None: ...

    @abstractmethod
    def act(self, action: Action) -> None: ...

    def _join(self, initial_values: dict[str, Any]) -> None:
        self.member = Member(self._settings, self._until_ns, self._stepped)
        self.joined = True
        self._exchange = Exchange(self.member, self._settings)
        self.member.initialize()
        self._exchange.publish(initial_values)
        self.member.execute()
        self._exchange.check_connections()
        self._exchange.collect()

    def _hand_over(self, deliveries: dict[str, Any]) -> None:
        if self.member.has_left:
            print(f"the federation hangs at its end, and does not get: {', '.join(deliveries)}")
            return
        self._exchange.publish(deliveries)
        self._exchange.send(deliveries)

    def _reach(self, time_ns: int) -> None:
        while self.member.now_ns < time_ns:
            self.member.request(time_ns)
            self._exchange.collect()


class Steps(Pacing):
    """Goes last at each time. So a step's outputs have all that was published at its end."""

    def start(self, setup: Setup) -> None:
        self._join({})
        self._exchange.write(setup, 0)

    def act(self, action: Action) -> None:
        end_ns = action.time_ns + action.step_ns
        self._hand_over(action.deliveries())
        self._reach(end_ns)
        self._exchange.write(action, end_ns)
        self.member.check_company(end_ns)


class Events(Pacing):
    """Takes three actions for each time t that HELICS grants.

    At (t, 0) it publishes. A microstep later it asks for t plus a tick, which brings all that was
    published at t, and writes that. Only at t + 1 ns, when the run has had its answer published,
    does it let the federation go on.
    """

    def start(self, setup: Setup) -> None:
        #: The granted time whose values are still to be written, if there is one.
        self._open_ns: int | None = 0
        self._closed_ns = -1
        setup.next_event(0)

    def act(self, action: Action) -> None:
        now_ns, deliveries = action.time_ns, action.deliveries()
        if not self.joined:
            self._join(deliveries)
            self._exchange.send(deliveries)
        elif not self._settings.receives:
            self._reach(now_ns)
            self._hand_over(deliveries)
        elif deliveries:
            self._check_in_time(now_ns, deliveries)
            self._hand_over(deliveries)

        if not self._settings.receives:
            # Nothing can come back, so the federation follows the deliveries.
            if now_ns < self._until_ns:
                action.next_event(self._until_ns)
            return
        if self._open_ns is None and now_ns > self._closed_ns:
            self._open_ns = self._advance()
        # What an event writes at t comes a microstep later, and should still be published at t.
        more_may_come = self._settings.sends and (action.microstep == 0 or deliveries)
        if self._open_ns == now_ns and not more_may_come:
            self._close(action)
        action.next_event(self._closed_ns + 1 if self._open_ns is None else self._open_ns)

    def _close(self, action: Action) -> None:
        self._open_ns, self._closed_ns = None, action.time_ns
        self._reach(action.time_ns + self.member.tick_ns)
        self._exchange.write(action, action.time_ns)
        self.member.check_company(action.time_ns)

    def _advance(self) -> int:
        """Gives the next time at which there is something to write, or may be to publish."""
        interval_ns, limit_ns = self._settings.interval_ns, self._until_ns
        if interval_ns:
            for offset_ns in 0, self._settings.offset_ns:
                past_ns = (self._closed_ns - offset_ns) % interval_ns
                limit_ns = min(limit_ns, self._closed_ns - past_ns + interval_ns)
        if self.member.now_ns < limit_ns and not self._exchange.holds_messages:
            self.member.request(limit_ns)
            self._exchange.collect()
        return min(self.member.now_ns, limit_ns)

    def _check_in_time(self, now_ns: int, deliveries: dict[str, Any]) -> None:
        if self.member.now_ns > now_ns + self.member.tick_ns:
            raise Fault(
                f'input "{min(deliveries)}" came at {now_ns / 1e9:.15g} s, between two multiples '
                f"of `sync_interval`, and the federation is at {self.member.now_ns / 1e9:.15g} s\n"
                "choose an interval that divides that time, or sample the inputs with a `step`"
            )
