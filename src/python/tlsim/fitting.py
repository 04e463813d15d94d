"""Fitting measured resonances."""
import os
from typing import Literal

import numpy
from numpy.typing import ArrayLike

from . import _native
from ._values import Complexes, File, Reals, optional_real, reals, whole
from ._work import ProgressCallback, deliver, interruptible, thread_count
from .errors import InputError
from .records import Document, Record, Remark
from .results import Listing


class Resonance(Record):
    """One fitted resonance. Each `_err` is one standard error. A transmission trace has only some fields."""

    f: float
    f_err: float
    q: float
    q_err: float
    q_ext: float | None
    q_ext_err: float | None
    q_int: float | None
    q_int_err: float | None
    q_int_at_least: float | None
    phi: float | None
    phi_err: float | None
    delay: float | None
    delay_err: float | None
    trusted: bool


class FitResult(Listing[Resonance], Document):
    """The resonances of a trace, by rising frequency, as a list."""

    _listed = "resonances"
    resonances: list[Resonance]
    remarks: list[Remark]

    def __init__(self, report: _native.FitReport) -> None:
        super().__init__(report.fields(), lambda: report)
        self._trusted = report.trusted()

    def _fit(self) -> _native.FitReport:
        report = self._report()
        assert isinstance(report, _native.FitReport)
        return report

    @property
    def trusted(self) -> bool:
        """Whether there is a resonance, and no doubt about any."""
        return self._trusted

    def trace(self) -> tuple[Reals, Complexes]:
        """The frequencies and values that were fitted."""
        return self._fit().trace()

    def curve(self, index: int = 0) -> tuple[Reals, Complexes]:
        """The frequencies of one resonance's window, and the model's values there, with the background."""
        return self._fit().curve(range(len(self))[index])


def _trace_of(f: ArrayLike, s: ArrayLike, kind: str, conjugate: bool) -> _native.Trace:
    values = numpy.asarray(s)
    if values.dtype.kind != "c" or values.ndim != 1 or values.size == 0:
        raise InputError("s must be one list of complex values, such as sweep.s[:, 1, 0]")
    values = numpy.ascontiguousarray(values.conj() if conjugate else values, dtype=numpy.complex128)
    return _native.Trace(reals("the frequencies", f), values, kind)


def fit(source: File | ArrayLike, s: ArrayLike | None = None, /, *,
        kind: Literal["notch", "reflection", "transmission"] | None = None, delay: float | None = None,
        conjugate: bool = False, unit: Literal["Hz", "kHz", "MHz", "GHz"] | None = None,
        columns: Literal["ri", "ma", "db", "ma-rad", "db-rad"] | None = None, trace: str | None = None,
        pick: tuple[int, int, int] | None = None, sweep: int | None = None, threads: int | None = None,
        progress: ProgressCallback | None = None, allow_untrusted: bool = False) -> FitResult:
    """Finds and fits every resonance: fit(file), or fit(f, s) with rising frequencies in Hz.

    kind: how the resonator is wired. The default is "notch", or "reflection" for a file's S11, S22, …
    delay: the cable's, in s. Without it, the fit finds the delay.
    conjugate: for data whose time dependence is exp(−jωt).

    For a file that does not say them itself:
    unit, columns: the unit of its frequencies, and what the two numbers of a value mean.
    trace: the entry to fit, such as "S21".
    pick: the columns of the frequency and the two numbers, from 1.
    sweep: which of several in the file, from 1.

    The other options are as for Design.run. A trace without a resonance counts as not trusted.
    """
    if isinstance(source, (str, os.PathLike)):
        if s is not None:
            raise InputError("give either a file, or frequencies and values")
        file, title = os.fsencode(source), os.fsencode(os.path.basename(source))
        numbers = None if pick is None else [whole("a column in pick", number) for number in pick]
        if numbers is not None and len(set(numbers)) != 3:
            raise InputError("pick needs three different columns")
        which = None if sweep is None else whole("sweep", sweep)
        data = interruptible(lambda _: _native.read_trace(
            file, kind, unit and unit.lower(), columns, trace, numbers, which, conjugate))
    elif s is None:
        raise InputError("give either a file, or frequencies and values")
    elif any(option is not None for option in (unit, columns, trace, pick, sweep)):
        raise InputError("unit, columns, trace, pick and sweep describe a file, and not arrays")
    else:
        data, title = _trace_of(source, s, kind or "notch", conjugate), b"Trace"
    cores, seconds = thread_count(threads), optional_real(delay)
    done = interruptible(lambda shared: _native.fit(title, data, seconds, cores, shared), progress)
    result = FitResult(done)
    deliver(done, result, allow_untrusted)
    return result
