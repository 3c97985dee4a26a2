"""Running functions in child processes that succeed or fail together."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any

from tqdm import tqdm

from asr.errors import AsrError
from asr.runs.stopping import TerminatedError


def in_processes(function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
    """Make each call in a new process. The first to fail ends the others, and is raised here."""
    context, children = _context(), {}
    try:
        for arguments in calls:
            receiver, sender = context.Pipe(duplex=False)
            child = context.Process(
                target=_child, args=(sender, dict(os.environ), function, arguments)
            )
            child.start()
            sender.close()
            children[receiver] = child
        results: dict[Any, Any] = {}
        while waiting := [receiver for receiver in children if receiver not in results]:
            for ready in wait(waiting):
                results[ready] = _outcome(ready, children[ready])
            if errors := [result for result in results.values() if isinstance(result, Exception)]:
                # When a process dies, its peers fail too. The death is the cause.
                kinds = TerminatedError, AsrError, Exception
                raise next(error for kind in kinds for error in errors if isinstance(error, kind))
        return [results[receiver] for receiver in children]
    except BaseException:
        for child in children.values():
            child.kill()
        raise
    finally:
        for receiver, child in children.items():
            child.join()
            receiver.close()


def _context() -> Any:
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    # A server imports the slow libraries once for all the children, and never touches a GPU.
    # The children of joblib's workers inherit a start method that only joblib defines.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["joblib", "asr.runs.pipeline"])
    return context


def _outcome(receiver: Any, child: Any) -> Any:
    try:
        return receiver.recv()
    except EOFError:
        child.join()
        if child.exitcode == -signal.SIGTERM:
            return TerminatedError(
                "A training process got SIGTERM. Running it again with the same run_dir resumes it."
            )
        return AsrError(
            f"A training process died with status {child.exitcode}. The usual cause is too little "
            "memory. Running it again with the same run_dir resumes it."
        )


def _child(
    sender: Connection,
    environment: dict[str, str],
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
) -> None:
    os.environ.clear()  # the server's is as old as the server
    os.environ.update(environment)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    tqdm.set_lock(threading.RLock())  # its default is a semaphore, which a kill would leak
    watcher = threading.Thread(target=_die_with_parent, daemon=True)
    watcher.start()
    try:
        result = function(*arguments)
    except Exception as error:
        bug = RuntimeError(f"In a child process:\n{traceback.format_exc()}")
        sender.send(error if isinstance(error, AsrError) else bug)
        watcher.join()  # leaving now would give its peers errors of their own
    else:
        sys.stdout.flush()
        sender.send(result)


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
