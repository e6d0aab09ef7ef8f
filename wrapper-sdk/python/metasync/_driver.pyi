from typing import Any

class Channel: ...

def open() -> tuple[Channel, int, int]:
    """A channel, and the descriptors of its memory and its doorbell for the daemon."""

def send(channel: Channel, message: Any) -> None: ...
def receive(channel: Channel) -> list[Any] | None:
    """None once the daemon is gone."""
