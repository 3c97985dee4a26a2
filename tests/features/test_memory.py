import platform
from pathlib import Path

import pytest
import torch

from asr.data.utterance import Utterance
from asr.features.cache import Example
from asr.support.memory import mapped_bytes, release_memory
from asr.training.moments import all_frames


def resident_kilobytes(path):
    lines = iter(Path("/proc/self/smaps").read_text().partition(str(path))[2].splitlines())
    return int(next(line for line in lines if line.startswith("Rss:")).split()[1])


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is asked")
def test_a_mapped_file_leaves_memory_and_keeps_its_content(tmp_path):
    (path := tmp_path / "bytes").write_bytes(bytes(range(256)) * 4096)
    part = mapped_bytes(path)[256:]
    assert part.sum() == 4095 * sum(range(256))
    assert resident_kilobytes(path) >= 1000
    release_memory()
    assert resident_kilobytes(path) == 0
    assert part.sum() == 4095 * sum(range(256))


def test_all_frames_are_joined_in_order():
    frames = torch.arange(1500.0).view(-1, 2)
    examples = [Example(Utterance(Path("a.wav")), own) for own in frames.split(3)]
    assert torch.equal(all_frames(examples), frames)
