import numpy as np
import onnx
import pytest

from asr.exporting import detector
from asr.media.audio import read_audio
from asr.media.detector import SpeechDetector, detector_graph, speech_in


def test_the_exported_detector_has_no_convolution_and_the_same_probabilities(tiny_corpus):
    graph, sound = detector.quick_detector(), read_audio(tiny_corpus.test[0].path, 16_000)
    assert "Conv" not in {node.op_type for node in onnx.load_from_string(graph).graph.node}
    own = SpeechDetector(16_000, graph=graph)
    found = np.r_[own.feed(sound[:5000]), own.feed(sound[5000:], is_last=True)]
    assert found.max() > 0.5
    assert found == pytest.approx(speech_in(sound, 16_000), abs=1e-4)


@pytest.mark.parametrize("change", ["a name", "an operator"])
def test_a_detector_of_another_form_is_exported_as_it_is(change, monkeypatch):
    other = detector_graph().replace(b"encoder.1.", b"encoder.9.")
    if change == "an operator":
        other = detector_graph().replace(b'"\x04Relu', b'"\x04Tanh')
    monkeypatch.setattr(detector, "detector_graph", lambda: other)
    assert detector.quick_detector() == other
