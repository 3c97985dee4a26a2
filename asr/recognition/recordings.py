"""Transcribing whole recordings. An accelerator hears them in batches, while the CPU searches."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Literal

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from asr.data.batching import by_length, pad_frames
from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain, complaints
from asr.features.base import Clip
from asr.media.audio import audio_blocks
from asr.media.channels import channel_count, separate_voices
from asr.media.pauses import LONGEST, Piece
from asr.recognition.stream import Stream, check_bandwidth, parts_of
from asr.recognition.transcript import Transcript
from asr.support.devices import CPU, in_halves
from asr.support.threads import in_parallel

if TYPE_CHECKING:
    from asr.recognition.recognizer import Recognizer

# By default, those that hold different speech are taken each on its own, and others are mixed.
Channel = int | Literal["mix", "each"] | None

_FILES, _FRAMES = 64, 50_000  # that are read, and scored, at a time


def transcribed(
    recognizer: "Recognizer", utterance: Utterance, channel: Channel, pause: float | None
) -> Transcript:
    if recognizer.front_end.watches:
        if pause is not None or channel not in (None, "mix"):
            raise AsrError("A model that watches the lips takes each video whole.")
        return recognizer.heard(recognizer.front_end.read(utterance), utterance)
    streams = {}
    for own in channels_of(utterance, channel):
        streams[own.channel] = stream = Stream(recognizer, own, None, pause)
        for block in audio_blocks(sound_file(own), recognizer.sample_rate, own.start, own.end):
            stream.feed(block)
        stream.finish()
    found = [replace(s, channel=n) for n, stream in streams.items() for s in stream.sentences]
    return Transcript.joined(sorted(found, key=lambda s: s.words[0].start if s.words else 0))


def channels_of(utterance: Utterance, choice: Channel, apart: bool = True) -> list[Utterance]:
    """The utterance once for each channel that is to be heard, or once to be mixed.

    Args:
        apart: whether the default may be several.
    """
    if type(choice) is int:
        return [replace(utterance, channel=choice)]
    if choice not in (None, "mix", "each") or (choice == "each" and not apart):
        others = "mix or each" if apart else "or mix"
        raise AsrError(f"The channel must be a number from 1, {others}, not {choice!r}.")
    if utterance.channel or choice == "mix" or (choice is None and _is_pipe(utterance)):
        return [utterance]
    if choice == "each":
        if _is_pipe(utterance):
            raise AsrError(f"{utterance} is a pipe, so only one channel or the mix can be read.")
        numbers = [*range(1, channel_count(sound_file(utterance)) + 1)]
    elif numbers := separate_voices(sound_file(utterance), utterance.start, utterance.end):
        done = "each is recognised on its own" if apart else "they are mixed"
        complain(
            f"The channels {' and '.join(map(str, numbers))} of {utterance} hold different speech, "
            f"and {done}. Choose with --channel."
        )
    return [replace(utterance, channel=number) for number in numbers if apart] or [utterance]


def _is_pipe(utterance: Utterance) -> bool:
    """One can be read only once."""
    path = utterance.path
    return utterance.content is None and os.path.exists(path) and not path.is_file()  # noqa: PTH110 (never raises)


def transcribe_all(
    recognizer: "Recognizer",
    utterances: Sequence[Utterance],
    channel: Channel = None,
    pause: float | None = None,
) -> Iterator[Transcript | AsrError]:
    """In order, each one's transcript or why it has none."""
    recognizer.prepare()
    works = [partial(transcribed, recognizer, each, channel, pause) for each in utterances]
    if recognizer.device == CPU or recognizer.front_end.watches or pause is not None:
        yield from in_parallel(_tried, works, recognizer.device)
        return
    with ThreadPoolExecutor(torch.get_num_threads()) as pool:
        earlier: list[Future[Transcript | AsrError]] = []
        for first in range(0, len(utterances), _FILES):
            group = slice(first, first + _FILES)
            searches = _searches(recognizer, utterances[group], channel)
            futures = [pool.submit(_tried, searches.get(i, w)) for i, w in enumerate(works[group])]
            yield from map(Future.result, earlier)
            earlier = futures
        yield from map(Future.result, earlier)


def _tried(work: Callable[[], Transcript]) -> Transcript | AsrError:
    try:
        return work()
    except AsrError as error:
        return error


def _searches(
    recognizer: "Recognizer", utterances: Sequence[Utterance], channel: Channel
) -> dict[int, Callable[[], Transcript]]:
    """What is left to do for those that make one clip. The others go the ordinary way."""
    read = {
        i: own for i, each in enumerate(utterances) if (own := _read(recognizer, each, channel))
    }
    frames = recognizer.front_end.frames_of([clip for *_, clip in read.values()])

    def search(index: int, own: Tensor, scores: Tensor | None) -> Transcript:
        utterance, samples, clip = read[index]
        found = recognizer.decode(own, utterance, clip, scores)
        if found.best_guess.words:
            check_bandwidth(recognizer, samples, utterance)
        return replace(found, channel=utterance.channel)

    heard = zip(read, frames, _scores(recognizer, frames), strict=True)
    return {each[0]: partial(search, *each) for each in heard}


def _read(
    recognizer: "Recognizer", utterance: Utterance, channel: Channel
) -> tuple[Utterance, ndarray, Clip] | None:
    front_end, rate, samples = recognizer.front_end, recognizer.sample_rate, np.empty(0, "f4")
    try:
        with complaints():  # the ordinary way makes them again
            utterance, *others = channels_of(utterance, channel)
        if others or _is_pipe(utterance):
            return None
        for block in audio_blocks(sound_file(utterance), rate, utterance.start, utterance.end):
            if len(samples := np.r_[samples, block]) > LONGEST * rate:
                return None
        if len(parts := parts_of(Piece(0, samples, is_whole=True), recognizer)) != 1:
            return None
        clip = front_end.clip_of(parts[0].samples, utterance)
    except AsrError:
        return None
    return None if front_end.is_silent(clip) else (utterance, samples, clip)


@torch.no_grad()
def _scores(recognizer: "Recognizer", frames: list[Tensor]) -> list[Tensor | None]:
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
