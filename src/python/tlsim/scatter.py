"""Random numbers for a design's function, which Monte Carlo draws anew for each run."""
from contextvars import ContextVar

from . import _native

building: ContextVar[_native.Parameters | None] = ContextVar("building", default=None)


def normal(key: str) -> float:
    """A normal number with σ = 1. It depends only on the seed, the run and the key.

    Outside Monte Carlo it is 0, so `length * (1 + 0.001 * tlsim.normal("length"))` is then nominal.
    """
    parameters = building.get()
    return 0.0 if parameters is None else parameters.normal(key)


def uniform(key: str) -> float:
    """Like `normal`, but even between −1 and 1."""
    parameters = building.get()
    return 0.0 if parameters is None else parameters.uniform(key)
