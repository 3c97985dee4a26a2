"""A trained system: transcribe and align with it, save it and load it."""

import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import torch
from numpy import ndarray
from torch import Tensor

from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.decoding.adaptation import Adaptation, Speech
from asr.decoding.base import Decoder, Hypothesis, Span
from asr.decoding.continuous import REJECTION, Language, OnePass, SentenceDecoder, forced
from asr.decoding.dictation.decoder import Dictation, search_lm
from asr.decoding.enrolment import taught
from asr.decoding.rescoring import WhisperRescorer
from asr.errors import AsrError, complain
from asr.features.base import Clip, FrontEnd
from asr.hmm.hmm_set import HmmSet
from asr.hmm.speller import listing
from asr.media.activity import loud_span
from asr.media.audio import audio_blocks
from asr.media.levels import bandwidth
from asr.media.pauses import Piece
from asr.model_folder import load_model, save_model
from asr.models.base import AcousticModel, GenerativeModel
from asr.models.prototypes import Prototypes
from asr.stored import Stored
from asr.streaming import Stream
from asr.tasks.catalogue import TASKS, Task, grammar_named
from asr.text.lm.arpa import read_arpa
from asr.text.tokens import bare_words
from asr.transcript import Phone, Transcript, Word

_NARROW = 0.6  # of the training data's bandwidth; real corpora vary above that


class Recognizer(Stored):
    """A front end, HMMs, an acoustic model and a decoder. Training stages fill in the parts.

    Args:
        task: gives sentences their meaning.
        post_process: whether the task first removes words that its syntax rules out.
        adaptation: how to adapt to a speaker, if not in the default way.
        bandwidth: in Hz, of the training recordings.
        rescorer: has the last word on which sentence is best.
    """

    def __init__(
        self,
        front_end: FrontEnd,
        decoder: Decoder,
        hmms: HmmSet | None = None,
        acoustic: AcousticModel | None = None,
        task: Task | None = None,
        post_process: bool = False,
        adaptation: Adaptation | None = None,
        bandwidth: float | None = None,
        rescorer: WhisperRescorer | None = None,
    ) -> None:
        super().__init__()
        self.front_end, self.decoder, self.hmms, self.acoustic = front_end, decoder, hmms, acoustic
        self.task, self.post_process, self.adaptation = task, post_process, adaptation
        self.bandwidth, self.rescorer = bandwidth, rescorer

    def hmm_parts(self) -> tuple[HmmSet, AcousticModel]:
        if self.hmms is None or self.acoustic is None:
            raise AsrError("This needs HMMs and an acoustic model, which the recogniser lacks.")
        return self.hmms, self.acoustic

    def generative_parts(self) -> tuple[HmmSet, GenerativeModel]:
        hmms, acoustic = self.hmm_parts()
        if not isinstance(acoustic, GenerativeModel):
            raise AsrError(f"This needs a model that EM trains, not a {type(acoustic).__name__}.")
        return hmms, acoustic

    def guessed(self, words: Sequence[str]) -> list[str]:
        """Those of the words that are new to the model, and will be pronounced by rule."""
        hmms, _ = self.hmm_parts()
        new = [word for word in dict.fromkeys(words) if word not in hmms.lexicon]
        return hmms.speller.unlisted(new) if hmms.speller else []

    def with_grammar(self, grammar: str | os.PathLike[str]) -> "Recognizer":
        """The same models under another grammar. Sub-word models can take new words."""
        words = grammar_named(os.fspath(grammar))
        language, hmms = Language.of(words), self.hmm_parts()[0].with_words(words.words)
        kind = type(self.decoder) if isinstance(self.decoder, OnePass) else OnePass
        decoder = kind(language, **self._search_settings)
        decoder.rejection = decoder.rejection or REJECTION
        return self.replace(decoder=decoder, hmms=hmms, post_process=False).eval()

    def with_lm(self, arpa: str | os.PathLike[str]) -> "Recognizer":
        """The same models under an ARPA model, less any word that they cannot pronounce."""
        hmms, lm, left_out = search_lm(read_arpa(Path(arpa)), self.hmm_parts()[0])
        if left_out:
            complain(f"Left out of {arpa}, with no pronunciation: {listing(left_out)}.")
        if isinstance(self.decoder, Dictation):
            decoder = self.decoder.replace(lm=lm)
        else:
            decoder = Dictation(lm, **self._search_settings).replace(rejection=None)
        return self.replace(decoder=decoder, hmms=hmms, task=None, post_process=False).eval()

    @property
    def _search_settings(self) -> dict[str, Any]:
        decoder = self.decoder
        return decoder.settings if isinstance(decoder, SentenceDecoder) else {"lm_scale": 3.0}

    def prepare(self) -> None:
        """Build the search network now, so that threads can share it."""
        if self.hmms:
            self._searcher.prepare(self.hmms)

    @cached_property
    def _searcher(self) -> Decoder:
        """The decoder, with as many sentences as a rescorer wants."""
        if self.rescorer and isinstance(self.decoder, SentenceDecoder):
            return self.decoder.replace(n_best=max(self.rescorer.candidates, self.decoder.n_best))
        return self.decoder

    def with_search(self, **settings: Any) -> "Recognizer":
        """The same with another `beam`, `n_best`, `rejection`, `lm_scale` or `word_penalty`."""
        if unknown := settings.keys() - self.decoder.arguments().keys():
            raise AsrError(f"This model's decoder has no setting {', '.join(sorted(unknown))}.")
        return self.replace(decoder=self.decoder.replace(**settings)).eval()

    def for_speaker(self, paths: Iterable[str | os.PathLike[str]]) -> "Recognizer":
        """The same, adapted to the one voice in these files. It needs no transcripts."""
        paths = [paths] if isinstance(paths, str | os.PathLike) else paths
        return self.adapted([self.speech_in(Utterance(Path(path))) for path in paths])

    def speech_in(self, utterance: Utterance, frames: Tensor | None = None) -> Speech:
        """A recording as `adapted` takes it. One that is silent has no frames."""
        clip = self.front_end.read(utterance)
        frames = self.front_end.frames_of([clip])[0] if frames is None else frames
        start, end = loud_span(clip.samples, self.front_end.step)
        spoken = min(start, len(frames) - 1), min(end, len(frames))
        silent = self.front_end.is_silent(clip)
        return Speech(frames[:0] if silent else frames, bare_words(utterance.text), spoken)

    @property
    def learns_words(self) -> bool:
        return isinstance(self.acoustic, Prototypes)

    def adapted(self, speech: Sequence[Speech]) -> "Recognizer":
        """The same for one speaker, or this very recogniser if there is too little speech."""
        if isinstance(self.acoustic, Prototypes):
            hmms, hop = self.hmm_parts()[0], self.front_end.hop
            parts = taught(speech, hmms, self.acoustic, self.decoder, hop)
            return self.replace(**parts).eval() if parts else self
        settings = self.hmms, self.acoustic, self.decoder, self.front_end.hop
        acoustic = (self.adaptation or Adaptation())(speech, *settings)
        return self if acoustic is None else self.replace(acoustic=acoustic, adaptation=None).eval()

    def transcribe(self, path: str | os.PathLike[str]) -> Transcript:
        """Recognise one file. Raises `AsrError` if it cannot be read or is too short."""
        utterance = Utterance(Path(path))
        if self.front_end.watches:
            return self._recognised(self.front_end.read(utterance), utterance)
        stream = self.stream(name=utterance.path)
        for block in audio_blocks(sound_file(utterance), self.front_end.sample_rate):
            stream.feed(block)
        return stream.finish()

    def stream(
        self,
        sample_rate: int | None = None,
        pause: float | None = None,
        name: str | os.PathLike[str] = "The stream",
    ) -> Stream:
        """Recognise sound as it arrives. With a `pause`, so many quiet seconds end a sentence."""
        if self.front_end.watches:
            raise AsrError("A model that watches the lips takes video files, not streams.")
        rate, heard = self.front_end.sample_rate, False

        def recognise(piece: Piece) -> Transcript:
            nonlocal heard
            utterance = Utterance(Path(name), start=piece.first / rate)
            try:
                found = self._recognised(
                    self.front_end.clip_of(piece.samples, utterance), utterance
                )
            except AsrError:  # too short for any word
                if piece.is_whole:
                    raise
                return Transcript([])
            if found.words and not heard:
                heard = True
                self._check_bandwidth(piece.samples, name)
            return found

        parts = self.front_end, self.decoder, self.hmms, self.acoustic
        return Stream(recognise, *parts, sample_rate, pause)

    def _recognised(self, clip: Clip, utterance: Utterance) -> Transcript:
        if self.front_end.is_silent(clip):
            return Transcript([])
        return self.decode(self.front_end.frames_of([clip])[0], utterance, clip)

    def _check_bandwidth(self, samples: ndarray, name: str | os.PathLike[str]) -> None:
        if self.bandwidth:
            own = bandwidth(samples, self.front_end.sample_rate)
            if own < _NARROW * self.bandwidth:
                complain(
                    f"{name} has no sound above {own:.0f} Hz, but the model was trained on sound "
                    f"up to {self.bandwidth:.0f} Hz. Expect more errors."
                )

    @torch.no_grad()
    def decode(self, frames: Tensor, utterance: Utterance, clip: Clip | None = None) -> Transcript:
        """Recognise an utterance from its (frames, dims) features. Times need their `clip`."""
        frames = frames.to(self._device)
        own = (
            self.adapted([Speech(frames)]) if self.adaptation and self.adaptation.by_file else self
        )
        hypotheses = self._searcher(frames, self.hmms, own.acoustic)
        if self.rescorer and isinstance(self.decoder, SentenceDecoder):
            samples = (clip or self.front_end.read(utterance)).samples
            ranked = self.rescorer(samples, hypotheses, self.decoder.lm_scale)
            hypotheses = ranked[: self.decoder.n_best]
        if not hypotheses:
            raise AsrError(f"{utterance} is too short: no word fits in its {len(frames)} frames.")
        best, *others = (self._transcript(h, utterance, clip) for h in hypotheses)
        best.alternatives.extend(others)
        return best

    @torch.no_grad()
    def align(
        self, path: str | os.PathLike[str], text: str, start: float = 0.0, end: float | None = None
    ) -> Transcript:
        """Find when each word and phone of `text` is spoken, in a file or a span of it."""
        utterance, words = Utterance(Path(path), text, start=start, end=end), bare_words(text)
        hmms, acoustic = self.hmm_parts()
        try:
            if not words:
                raise AsrError("Its transcript is empty.")
            hmms = hmms.with_words(words)
        except AsrError as error:
            raise AsrError(f"Cannot align {utterance}. {error}") from error
        clip = self.front_end.read(utterance)
        (frames,) = self.front_end.frames_of([clip])
        aligner = forced(words, getattr(self.decoder, "usual_misfit", 0.1))
        if not (found := aligner(frames.to(self._device), hmms, acoustic)):
            raise AsrError(
                f"Cannot align {utterance}: its {len(words)} words do not fit its {len(frames)} "
                "frames. Check that the transcript belongs to this recording."
            )
        return Transcript(self._timed(found[0].words, utterance, clip), found[0].score)

    @property
    def _device(self) -> torch.device:
        return next(self.buffers()).device

    def _transcript(self, found: Hypothesis, utterance: Utterance, clip: Clip | None) -> Transcript:
        words = self._timed(found.words, utterance, clip)
        if self.task is None:
            return Transcript(words, found.score)
        task = TASKS[self.task]
        if self.post_process:
            kept = task.post_process([w.word for w in words], [w.confidence for w in words])
            words = [words[index] for index in kept]
        return Transcript(words, found.score, task.meaning([word.word for word in words]))

    def _timed(self, spans: list[Span], utterance: Utterance, clip: Clip | None) -> list[Word]:
        start, samples = (clip.start, len(clip.samples)) if clip else (utterance.start, None)

        def seconds(span: Span) -> tuple[float, float]:
            first, last = (
                start + self.front_end.seconds(f, samples) for f in (span.start, span.end)
            )
            return round(first, 4), round(last, 4)

        return [
            Word(
                s.label,
                *seconds(s),
                s.confidence,
                tuple(Phone(p.label, *seconds(p)) for p in s.parts),
            )
            for s in spans
        ]

    def save(self, model_dir: str | os.PathLike[str]) -> None:
        save_model(self, Path(model_dir))

    @staticmethod
    def load(model_dir: str | os.PathLike[str], trust: Sequence[str] = ()) -> "Recognizer":
        recognizer = load_model(Path(model_dir), [trust] if isinstance(trust, str) else trust)
        if not isinstance(recognizer, Recognizer):
            raise AsrError(f"{model_dir} holds a {type(recognizer).__name__}, not a recogniser.")
        return recognizer.eval()
