"""How tlsim says that something is wrong."""
from typing import Any


class InputError(ValueError):
    """Input that has no meaning. The message is the program's, with the place in the file if there is one."""


class SolverError(RuntimeError):
    """The input is valid, but there is no result."""


class UntrustedError(SolverError):
    """A result is in doubt, or a part of it is missing. `result` holds all that was computed."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class TlsimWarning(UserWarning):
    """A likely slip, which the program would print as a warning."""


class UntrustedWarning(TlsimWarning):
    """Stands in for UntrustedError in a call with `allow_untrusted=True`."""
