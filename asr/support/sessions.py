"""Running ONNX graphs."""

import os
import threading
from typing import Any
from weakref import WeakSet

from numpy import ndarray

from asr.errors import AsrError
from asr.support.cpus import thread_count

_opened: WeakSet["Network"] = WeakSet()
_opening = threading.Lock()


def session_of(graph: bytes, threads: int) -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.inter_op_num_threads = threads, 1
    options.log_severity_level = 4  # errors are raised too
    # Idle threads would otherwise keep their cores busy between the blocks of a stream.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    try:
        return onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
    except Exception as error:  # its errors have no common base
        raise AsrError(f"ONNX Runtime {onnxruntime.__version__} cannot run it: {error}") from error


class Network:
    """A graph, which is opened when it is first run. Equal graphs share their session."""

    def __init__(self, graph: bytes) -> None:
        self.graph, self._process = graph, 0

    def __call__(self, *inputs: ndarray) -> list[ndarray]:
        if self._process != (process := os.getpid()):  # its threads do not survive a fork
            with _opening:
                # A dictionary would hash the whole graph.
                same = [n for n in _opened if n._process == process and n.graph == self.graph]
                self._session: Any = (
                    same[0]._session if same else session_of(self.graph, thread_count())
                )
                self._names = [each.name for each in self._session.get_inputs()]
                self._process = process
                _opened.add(self)
        return self._session.run(None, dict(zip(self._names, inputs, strict=True)))
