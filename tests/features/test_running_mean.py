import torch
from scipy.signal import lfilter

from asr.features.transforms import running_mean


def test_it_is_a_one_pole_filter_from_the_stored_start():
    frames, start = torch.randn(2, 300, 3).double(), torch.randn(3).double()
    state = (0.995 * start).expand(2, 1, 3).numpy()
    expected, _ = lfilter([0.005], [1, -0.995], frames.numpy(), axis=1, zi=state)
    torch.testing.assert_close(running_mean(frames, 0.995, start), torch.from_numpy(expected))
