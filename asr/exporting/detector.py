"""Silero's network with its convolutions as matrix products, which take under half the time.

Each convolution sees at most four steps, and ONNX Runtime sets it up again for every frame.
"""

import contextlib

import numpy as np
import onnx
from numpy import ndarray
from onnx import numpy_helper

from asr.errors import AsrError
from asr.media.detector import SpeechDetector, detector_graph

_GRAPH = """
<ir_version: 8, opset_import: ["" : 16]>
detector (float[frames, 576] input, float[1, 1, 128] h, float[1, 1, 128] c)
    => (float[frames] speech, float[1, 1, 128] hn, float[1, 1, 128] cn)
<
    int64[4] margin = {0, 0, 0, 64}, int64[3] in_halves = {-1, 5, 128},
    int64[8] pairs = {0, 1, 1, 2, 2, 3, 3, 4}, int64[2] in_windows = {-1, 256},
    int64[2] in_frames = {-1, 516}, int64[3] in_steps = {-1, 1, 128}, int64[1] flat = {-1}
>
{
    padded = Pad <mode = "reflect"> (input, margin)
    halves = Reshape(padded, in_halves)
    paired = Gather <axis = 1> (halves, pairs)
    windows = Reshape(paired, in_windows)
    real = MatMul(windows, cosines)
    imaginary = MatMul(windows, sines)
    real2 = Mul(real, real)
    imaginary2 = Mul(imaginary, imaginary)
    power = Add(real2, imaginary2)
    spectra = Sqrt(power)
    x0 = Reshape(spectra, in_frames)
    y0 = Gemm(x0, weight0, bias0)
    x1 = Relu(y0)
    y1 = Gemm(x1, weight1, bias1)
    x2 = Relu(y1)
    y2 = Gemm(x2, weight2, bias2)
    x3 = Relu(y2)
    y3 = Gemm(x3, weight3, bias3)
    x4 = Relu(y3)
    steps = Reshape(x4, in_steps)
    y4, hn, cn = LSTM <hidden_size = 128> (steps, lstm0, lstm1, lstm2, "", h, c)
    x5 = Relu(y4)
    y5 = MatMul(x5, weight5)
    logits = Add(y5, bias5)
    column = Sigmoid(logits)
    speech = Reshape(column, flat)
}
"""
_LAYERS = (4, 1), (4, 2), (2, 2), (1, 1)  # the steps that each convolution is given; its stride
_RATE, _TOLERANCE = 16_000, 1e-4


def quick_detector() -> bytes:
    """Or Silero's own graph, if a release of it has another form."""
    original = detector_graph()
    with contextlib.suppress(KeyError, ValueError, AsrError):
        model = onnx.parser.parse_model(_GRAPH)
        for name, values in _weights(onnx.load_from_string(original).graph).items():
            model.graph.initializer.append(numpy_helper.from_array(values, name))
        graph = model.SerializeToString()
        if np.allclose(_tried(graph), _tried(original), rtol=0, atol=_TOLERANCE):
            return graph
    return original


def _weights(graph: onnx.GraphProto) -> dict[str, ndarray]:
    given = {own.name: numpy_helper.to_array(own) for own in graph.initializer}
    cosines, sines = given["stft.forward_basis_buffer"].reshape(2, 129, 256)
    (lstm,) = (node for node in graph.node if node.op_type == "LSTM")
    found = {"cosines": cosines.T, "sines": sines.T, "bias5": given["output.bias"]}
    found["weight5"] = given["output.weight"].reshape(128, 1)
    found |= {f"lstm{index}": given[name] for index, name in enumerate(lstm.input[1:4])}
    for index, (steps, stride) in enumerate(_LAYERS):
        found[f"weight{index}"] = _dense(given[f"encoder.{index}.weight"], steps, stride)
        found[f"bias{index}"] = np.tile(given[f"encoder.{index}.bias"], -(-steps // stride))
    return found


def _dense(weight: ndarray, steps: int, stride: int) -> ndarray:
    """(outputs, inputs, 3), padded by a step, to (steps * inputs, new steps * outputs)."""
    starts = range(0, steps, stride)
    matrix = np.zeros((steps + 2, weight.shape[1], len(starts), len(weight)), np.float32)
    for index, start in enumerate(starts):
        matrix[start : start + 3, :, index] = weight.T
    return matrix[1:-1].reshape(steps * weight.shape[1], -1)


def _tried(graph: bytes) -> ndarray:
    """On a buzz whose pitch and level sway, which it takes partly for speech."""
    times = np.arange(2 * _RATE) / _RATE
    buzz = (150 * times + 2 * np.sin(9 * times)) % 1 * np.sin(8 * times).clip(0)
    return SpeechDetector(_RATE, graph=graph).feed(buzz.astype(np.float32))
