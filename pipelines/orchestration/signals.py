"""The ways in which a process is told to stop: a service manager, a closed terminal, or Ctrl-Break on Windows."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
# A shell reports a process that a signal ended as this plus the signal's number.
SIGNAL_STATUS = 128


@contextmanager
def handling(signals: Iterable[int], handler: Callable[[int], object]) -> Iterator[None]:
    """Call `handler` with the number of each of these signals. Under `nohup`, a closed terminal stays ignored."""
    earlier = {}
    if threading.current_thread() is threading.main_thread():
        for number in signals:
            if not (number == getattr(signal, "SIGHUP", None) and signal.getsignal(number) == signal.SIG_IGN):
                earlier[number] = signal.signal(number, lambda number, frame: handler(number))
    try:
        yield
    finally:
        for number, restored in earlier.items():
            signal.signal(number, restored)


def exiting_when_told_to_stop() -> AbstractContextManager[None]:
    """Turn a stop into SystemExit, so that the workspace is left tidy and a night can say that it was cut short."""
    return handling(STOP_SIGNALS, lambda number: sys.exit(SIGNAL_STATUS + number))
