"""Running ONNX graphs."""

import os
import threading
from typing import Any
from weakref import WeakValueDictionary

from numpy import ndarray

from asr.errors import AsrError
from asr.support.cpus import thread_count

_shared: WeakValueDictionary[tuple[int, bytes], Any] = WeakValueDictionary()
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
                own = _shared.get((process, self.graph)) or session_of(self.graph, thread_count())
                self._session = _shared[process, self.graph] = own
                self._names, self._process = [each.name for each in own.get_inputs()], process
        return self._session.run(None, dict(zip(self._names, inputs, strict=True)))
