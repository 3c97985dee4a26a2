"""Transcribing many files. An accelerator hears them in batches, while the CPU's threads search."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from asr.compiled import in_parallel
from asr.data.batching import by_length, pad_frames
from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.devices import CPU, in_halves
from asr.errors import AsrError
from asr.features.base import Clip
from asr.media.audio import audio_blocks
from asr.media.pauses import LONGEST
from asr.recognizer import File, Recognizer
from asr.transcript import Transcript

_FILES, _FRAMES = 64, 50_000  # that are read, and scored, at a time


def transcribe_all(
    recognizer: Recognizer, paths: Sequence[File]
) -> Iterator[Transcript | AsrError]:
    """In order, each file's transcript or why it has none."""
    recognizer.prepare()
    if recognizer.device == CPU or recognizer.front_end.watches:
        yield from in_parallel(_tried, [partial(recognizer.transcribe, path) for path in paths])
        return
    with ThreadPoolExecutor(torch.get_num_threads()) as pool:
        earlier: list[Future[Transcript | AsrError]] = []
        for first in range(0, len(paths), _FILES):
            searches = _searches(recognizer, paths[first : first + _FILES])
            futures = [pool.submit(_tried, search) for search in searches]
            yield from map(Future.result, earlier)
            earlier = futures
        yield from map(Future.result, earlier)


def _tried(work: Callable[[], Transcript]) -> Transcript | AsrError:
    try:
        return work()
    except AsrError as error:
        return error


def _searches(recognizer: Recognizer, paths: Sequence[File]) -> list[Callable[[], Transcript]]:
    """What is left to do for each file. A long, silent or bad one goes the ordinary way."""
    read = {index: own for index, path in enumerate(paths) if (own := _read(recognizer, path))}
    frames = recognizer.front_end.frames_of([clip for _, clip in read.values()])
    heard = dict(zip(read, zip(frames, _scores(recognizer, frames), strict=True), strict=True))

    def search(index: int) -> Transcript:
        if index not in read:
            return recognizer.transcribe(paths[index])
        (samples, clip), (own, scores), path = read[index], heard[index], Path(paths[index])
        found = recognizer.decode(own, Utterance(path), clip, scores)
        if found.best_guess.words:
            recognizer.check_bandwidth(samples, path)
        return found

    return [partial(search, index) for index in range(len(paths))]


def _read(recognizer: Recognizer, path: File) -> tuple[ndarray, Clip] | None:
    front_end, utterance, samples = recognizer.front_end, Utterance(Path(path)), np.empty(0, "f4")
    try:
        if not sound_file(utterance).is_file():  # a pipe can be read only once
            return None
        for block in audio_blocks(sound_file(utterance), front_end.sample_rate):
            if len(samples := np.r_[samples, block]) > LONGEST * front_end.sample_rate:
                return None
        clip = front_end.clip_of(samples, utterance)
    except (AsrError, OSError):
        return None
    return None if front_end.is_silent(clip) else (samples, clip)


@torch.no_grad()
def _scores(recognizer: Recognizer, frames: list[Tensor]) -> list[Tensor | None]:
    """Each one's (frames, units), unless the decoder needs other scores."""
    acoustic, adaptation = recognizer.acoustic, recognizer.adaptation
    if acoustic is None or (adaptation and adaptation.by_file):
        return [None] * len(frames)

    def scored(batch: Sequence[int]) -> list[tuple[int, Tensor]]:
        padded, _ = pad_frames([frames[index] for index in batch])
        scores = acoustic(padded.to(recognizer.device)).float().cpu()
        return [(i, own[: len(frames[i])]) for i, own in zip(batch, scores, strict=True)]

    # A network that pads its own layers would tell a batch's padding from a recording's end.
    is_alone = any(getattr(part, "padded", False) for part in acoustic.modules())
    batches = by_length([*map(len, frames)], 0 if is_alone else _FRAMES)
    found = dict(chain(*(part for batch in batches for part in in_halves(scored, batch))))
    return [found[index] for index in range(len(frames))]
