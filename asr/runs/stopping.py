"""Ending a command at SIGTERM or Ctrl-C, with the status by which a scheduler knows."""

import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from asr.errors import AsrError, complain

_GRACE = 10.0  # seconds in which to tidy up. Files are written whole, so leaving early is safe


class TerminatedError(AsrError):
    """A child process got SIGTERM, as a scheduler may send it to the children first."""


class _Stop(BaseException):
    """Not a KeyboardInterrupt, which some libraries take for a reason to go on."""


def stoppable(work: Callable[[], None], advice: Callable[[], str]) -> int:
    """Do the work, and return 0. A signal ends it with the `advice`, and 128 plus its number."""
    received: list[int] = []

    def status() -> int:
        cause = "Ctrl-C" if received[0] == signal.SIGINT else "SIGTERM"
        with suppress(OSError):  # Ctrl-C also ends the other side of a pipe
            complain(f"Stopped by {cause}. {advice()}".strip())
            sys.stderr.flush()
        return 128 + received[0]

    # A thread may be busy for minutes, and a callback from C swallows exceptions.
    deadline = threading.Timer(_GRACE, lambda: os._exit(status()))

    def stop(number: int, _: Any) -> None:
        if not received:  # it often comes twice: to the process, and to its group
            received.append(number)
            deadline.start()
            raise _Stop

    is_main = threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, stop)
        for number in (signal.SIGINT, signal.SIGTERM)
        if is_main and signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        work()
    except TerminatedError:
        received.append(signal.SIGTERM)
    except KeyboardInterrupt:  # from a launcher's worker
        received.append(signal.SIGINT)
    except BaseException:
        if not received:  # after a signal, any error follows from it
            raise
    finally:
        deadline.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)
    return status() if received else 0
