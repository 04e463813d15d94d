"""Long calls into the library, and the warnings that come of them."""
import inspect
import threading
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from typing import Any, TypeAlias, TypeVar

from . import _native
from ._values import Message, whole
from .errors import TlsimWarning, UntrustedError, UntrustedWarning

T = TypeVar("T")
ProgressCallback: TypeAlias = Callable[[str, int, int], object]
POLL_SECONDS = 0.1


def thread_count(threads: int | None) -> int:
    return _native.available_cores() if threads is None else whole("threads", threads)


def interruptible(work: Callable[[_native.Progress], T], progress: ProgressCallback | None = None) -> T:
    """Does the work on another thread, so that this one can answer Ctrl-C and report progress."""
    shared = _native.Progress()
    if progress is None and threading.current_thread() is not threading.main_thread():
        return work(shared)  # signals reach only the main thread
    outcome: Future[T] = Future()

    def do_work() -> None:
        try:
            outcome.set_result(work(shared))
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=do_work, name="tlsim").start()
        while True:
            finished = wait([outcome], POLL_SECONDS).done
            if progress is not None:
                progress(*shared.state())
            if finished:
                break
    except BaseException:
        # Work that is slow to notice this ends in the background.
        shared.cancel()
        wait([outcome], 2 * POLL_SECONDS)
        raise
    return outcome.result()


def _warn(text: str, category: type[Warning]) -> None:
    """Blames the first caller outside the package. Without a registry, a repeated warning shows again."""
    frame = inspect.currentframe()
    while frame and frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    assert frame
    registry = None if category is UntrustedWarning else frame.f_globals.setdefault("__warningregistry__", {})
    warnings.warn_explicit(text, category, frame.f_code.co_filename, frame.f_lineno,
                           frame.f_globals.get("__name__", "<unknown>"), registry)


def warn_of(messages: Iterable[Message]) -> None:
    for severity, _, printed in messages:
        if severity == "warning":
            _warn(printed.rstrip().removeprefix("tlsim: warning: "), TlsimWarning)


def deliver(report: _native.Report | _native.FitBatch, result: Any, allow_untrusted: bool) -> None:
    """Gives the report's warnings, and objects if it is not trusted."""
    messages = report.messages()
    warn_of(messages)
    if report.trusted():
        return
    reasons = "".join(printed for severity, _, printed in messages if severity == "error")
    text = f"the result is NOT to be trusted\n{reasons}"
    if not allow_untrusted:
        raise UntrustedError(
            text + "To see it anyway, pass allow_untrusted=True, or take this exception's .result", result)
    _warn(text.rstrip(), UntrustedWarning)
