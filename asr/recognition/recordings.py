"""Transcribing whole recordings. An accelerator hears them in batches, while the CPU searches."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np
from numpy import ndarray

from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain, complaints
from asr.features.framing import sound_of
from asr.media.audio import audio_blocks
from asr.media.channels import channel_count, separate_voices
from asr.recognition.model_scorer import ModelScorer
from asr.recognition.pipeline import Pipeline
from asr.recognition.sound import LONGEST
from asr.recognition.stream import Stream
from asr.recognition.transcript import Transcript
from asr.support.cpus import thread_count
from asr.support.threads import in_parallel

# By default, those that hold different speech are taken each on its own, and others are mixed.
Channel = int | Literal["mix", "each"] | None

_FILES = 64  # that are scored at a time


@dataclass(frozen=True)
class Transcriber:
    """`Recognizer.transcribe` explains the settings.

    Attributes:
        cached: whether slow work on a video may be kept on disk, as suits a corpus.
    """

    pipeline: Pipeline
    channel: Channel = None
    pause: float | None = None
    wake: Pipeline | None = None
    cached: bool = False

    @property
    def _scorer(self) -> ModelScorer:
        return cast(ModelScorer, self.pipeline.scorer)

    def one(self, utterance: Utterance) -> Transcript:
        if self._scorer.front_end.watches:
            return self._watched(utterance)
        found, channels = [], channels_of(utterance, self.channel)
        for own in channels:
            stream = Stream(self.pipeline, own, None, self.pause, self.wake, is_live=False)
            for block in self._blocks(own):
                stream.feed(block)
            stream.finish()
            mark = own.channel if len(channels) > 1 else None
            for sentence in stream.sentences:
                words = [replace(word, channel=mark) for word in sentence.words]
                found.append(replace(sentence, words=words, channel=own.channel))
        return Transcript.joined(sorted(found, key=lambda s: s.words[0].start if s.words else 0))

    def each(self, utterances: Sequence[Utterance]) -> Iterator[Transcript | AsrError]:
        """In order, each one's transcript or why it has none."""
        front_end = self._scorer.front_end
        if front_end.watches:  # face detectors cannot be shared between threads
            yield from map(self._tried, utterances)
        elif str(front_end.device) == "cpu" or self.pause or self.wake:
            yield from in_parallel(self._tried, utterances, front_end.device)
        else:
            yield from self._in_batches(utterances)

    def _tried(self, utterance: Utterance) -> Transcript | AsrError:
        try:
            return self.one(utterance)
        except AsrError as error:
            return error

    def _watched(self, utterance: Utterance) -> Transcript:
        from asr.recognition.with_torch.watching import watched

        if self.channel not in (None, "mix"):  # one face has one voice
            (utterance,) = channels_of(utterance, self.channel, apart=False)
        clip = self._scorer.front_end.read(utterance, self.cached)
        return watched(self.pipeline, clip, utterance, self.pause, self.wake)

    def _blocks(self, own: Utterance) -> Iterator[ndarray]:
        rate = self._scorer.sample_rate
        if own.effects:
            return iter([sound_of(own, rate)])
        return audio_blocks(sound_file(own), rate, own.start, own.end)

    def _in_batches(self, utterances: Sequence[Utterance]) -> Iterator[Transcript | AsrError]:
        """Each takes the ordinary way, on which it finds its scores ready."""
        from asr.recognition.with_torch.batches import with_batch

        with ThreadPoolExecutor(thread_count()) as pool:
            earlier: list[Future[Transcript | AsrError]] = []
            for first in range(0, len(utterances), _FILES):
                group = utterances[first : first + _FILES]
                scorer = with_batch(
                    self._scorer, [own for own in map(self._clip, group) if own is not None]
                )
                own = replace(self, pipeline=replace(self.pipeline, scorer=scorer))
                futures = [pool.submit(own._tried, utterance) for utterance in group]
                yield from map(Future.result, earlier)
                earlier = futures
            yield from map(Future.result, earlier)

    def _clip(self, utterance: Utterance) -> ndarray | None:
        """Its samples, if it is likely to be heard whole."""
        with contextlib.suppress(AsrError), complaints():  # the ordinary way makes them again
            own, *others = channels_of(utterance, self.channel)
            samples, front_end = np.empty(0, np.float32), self._scorer.front_end
            for block in () if others or _is_pipe(own) else self._blocks(own):
                if len(samples := np.r_[samples, block]) > LONGEST * front_end.sample_rate:
                    return None
            if len(samples) >= front_end.width and np.ptp(samples):
                return samples
        return None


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
