import math

import torch
from torch import nn

from asr.runs.outputs import count_parameters


def test_parameters_leave_out_tables_and_the_language_model():
    recognizer = nn.ModuleDict({"acoustic": nn.Linear(2, 3), "decoder": nn.Linear(1, 1)})
    recognizer.acoustic.register_buffer("tying", torch.arange(100))
    recognizer.acoustic.register_buffer("arcs", torch.tensor([0.0, -math.inf]))
    recognizer.decoder.lm = nn.Linear(50, 50)
    assert count_parameters(recognizer) == 9 + 1 + 2
