"""Checks of recordings and transcripts, to run before training on them."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy import ndarray

from asr.data.readers.folders import Tree
from asr.data.readers.layouts import LIST_SUFFIXES, from_manifests, read_utterances
from asr.data.readers.locating import entries, recordings_under
from asr.data.readers.textgrids import TierNames
from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.media.audio import channel_blocks, mixed_down
from asr.media.levels import bandwidth, frame_size, frames_of, snr_of
from asr.media.sounds import open_sound
from asr.text.tokens import bare_words


@dataclass(frozen=True)
class Measures:
    seconds: float
    sample_rate: int
    channels: int
    snr: float  # dB; NaN if there is no sound, and infinite if there is no noise
    offset: float  # the mean sample of the channel where it is largest; full scale is 1
    clipped: float  # the share of samples at full scale
    bandwidth: float  # Hz, in the loudest few seconds


@dataclass(frozen=True)
class Coverage:
    """Words are compared as training compares them: without case or punctuation."""

    counts: dict[str, int]  # of the training words, the rarest first
    missing: dict[str, dict[str, int]]  # for each other split, its words that training lacks


def gathered(paths: Iterable[Path], tiers: TierNames = None) -> dict[str, list[Utterance]]:
    """The utterances of corpus folders by split, of lists by name, and loose "recordings"."""
    splits: dict[str, list[Utterance]] = {}
    for path in paths:
        if path.is_dir():
            found = _in_folder(path, tiers)
        elif path.suffix.lower() in LIST_SUFFIXES:
            found = {path.stem.lower(): read_utterances(path)}
        else:
            found = {"recordings": [Utterance(path)]}
        if not any(found.values()):
            raise AsrError(f"{path} lists no recordings.")
        for name, utterances in found.items():
            if utterances:
                splits.setdefault(name, []).extend(utterances)
    return splits


def _in_folder(folder: Path, tiers: TierNames) -> dict[str, list[Utterance]]:
    try:
        corpus = from_manifests(folder, tiers)
    except AsrError:
        loose = [Utterance(path) for path in recordings_under(folder)]
        has_lists = any(path.suffix.lower() in LIST_SUFFIXES for path in entries(folder))
        if not loose or has_lists or Tree(folder).kind:
            raise  # a faulty list or transcript is what the user needs to hear of
        return {"recordings": loose}
    return {"train": corpus.train, "dev": corpus.dev, "test": corpus.test}


def measure(utterance: Utterance) -> Measures:
    """Measure a recording or its span at its own rate, a block at a time."""
    with open_sound(source := sound_file(utterance)) as sound:
        totals, count, clipped = np.zeros(sound.channels), 0, 0

        def counted() -> Iterator[ndarray]:
            nonlocal totals, count, clipped
            for block in channel_blocks(sound, source, utterance.start, utterance.end):
                totals, count = totals + block.sum(0, dtype=np.float64), count + len(block)
                clipped += int(np.count_nonzero(np.abs(block) >= sound.full_scale))
                yield block

        means, variances, left = [], [], np.empty(0)
        loudest, most = left, 0.0
        for samples in mixed_down(counted(), sound.rate):
            left = np.concatenate([left, samples])
            frames = frames_of(left, sound.rate)
            left = left[len(frames) * frame_size(sound.rate) :]
            means.append(frames.mean(1))
            variances.append(frames.var(1))
            if (energy := variances[-1].sum()) > most:
                loudest, most = samples, energy
    mean, variance = np.concatenate(means), np.concatenate(variances)
    return Measures(
        count / sound.rate,
        sound.rate,
        sound.channels,
        snr_of(variance + (mean - mean.mean()) ** 2) if most else math.nan,
        float(max(totals / count, key=abs)),
        clipped / (count * sound.channels),
        bandwidth(loudest, sound.rate),
    )


def coverage(splits: Mapping[str, Sequence[Utterance]]) -> Coverage:
    """The split called "train", or else the first, is the training data."""
    counts = {name: _counted(utterances) for name, utterances in splits.items()}
    train = counts.pop("train" if "train" in counts else next(iter(counts)))
    return Coverage(
        dict(sorted(train.items(), key=lambda item: (item[1], item[0]))),
        {
            name: {word: count for word, count in words.most_common() if word not in train}
            for name, words in counts.items()
        },
    )


def _counted(utterances: Iterable[Utterance]) -> Counter[str]:
    return Counter(word.lower() for u in utterances for word in bare_words(u.text))
