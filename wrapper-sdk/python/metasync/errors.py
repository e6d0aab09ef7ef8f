"""What `run` and `start` raise and warn of. The messages are those of the command line."""


class Error(Exception):
    """The base of SpecError and RunError."""


class SpecError(Error, ValueError):
    """The spec, or a request to a live run, is at fault. The command line's exit status is 2."""


class RunError(Error, RuntimeError):
    """The run has failed or was stopped. The command line's exit status is 1."""


class RunWarning(UserWarning):
    """The run goes on, but something deserves a look."""
