"""A trained system: transcribe and align with it, save it and load it."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from asr.data.inputs import Audio, as_many, utterance_of, utterances_of
from asr.data.readers.transcripts import read_transcript
from asr.data.utterance import Utterance
from asr.decoding.base import Decoder
from asr.decoding.continuous import SentenceDecoder
from asr.decoding.whisper.decoder import WhisperPass
from asr.errors import AsrError, complain, listing, needs_full_install
from asr.exported.parts import OnnxFrontEnd
from asr.features.framing import Clip
from asr.hmm.hmm_set import HmmSet
from asr.media.detector import keep_detector
from asr.recognition import changes
from asr.recognition.aligning import aligned
from asr.recognition.assembly import assembled
from asr.recognition.calibration import Calibration
from asr.recognition.changes import File
from asr.recognition.confidence import threshold_of
from asr.recognition.model_folder import load_model, packed, save_model, unpacked
from asr.recognition.model_scorer import ModelScorer
from asr.recognition.pipeline import Pipeline
from asr.recognition.places import own_folder, transformers_name
from asr.recognition.recordings import Channel, Transcriber, channels_of
from asr.recognition.stream import Stream
from asr.recognition.transcript import Transcript
from asr.support.parts import Array, Part, arrays_of, modules_of
from asr.tasks.catalogue import Task
from asr.text.grammar.lists import Lists
from asr.text.grammar.table import Rules
from asr.text.tokens import FREE_TEXT, is_event
from asr.text.transcripts import spoken_words
from asr.text.word_lists import WordList

Wake = str | Sequence[str] | None  # a phrase, or any of several


class Recognizer(Part):
    """A front end, HMMs, an acoustic model and a decoder. Training stages fill in the parts.

    Args:
        front_end: a `FrontEnd`, and `acoustic` an `AcousticModel`, or their exported forms.
        task: gives sentences their meaning.
        post_process: whether the task first removes words that its syntax rules out.
        adaptation: an `Adaptation`, if it does not adapt to a speaker in the default way.
        bandwidth: in Hz, of the training recordings.
        rescorer: the second pass.
        rules: of the grammar, which give a sentence its intent and slots.
        calibration: makes the decoder's confidences probabilities.
        threshold: a result whose confidence is lower is rejected.
        takes_any_sound: for speech, since the detector does not hear the model's own words.
        spoken_language: its code, if it is not that of the model's pronunciations.
        outside: whether a rejected sentence is given in Whisper's own words.
        clip_odds: the log of how much likelier a whole recording is to be one of a grammar's
            sentences than a piece of a stream is. The standard calibration adds it.
        detector: the speech detector's graph, which an exported model brings with it.
    """

    def __init__(
        self,
        front_end: Any,
        decoder: Decoder,
        hmms: HmmSet | None = None,
        acoustic: Any = None,
        task: Task | None = None,
        post_process: bool = False,
        adaptation: Any = None,
        bandwidth: float | None = None,
        rescorer: WhisperPass | None = None,
        rules: Rules | None = None,
        calibration: Calibration | None = None,
        threshold: float = 0.0,
        takes_any_sound: bool = False,
        spoken_language: str | None = None,
        outside: bool = False,
        clip_odds: float = 0.0,
        detector: bytes | None = None,
    ) -> None:
        if not 0 <= threshold <= 1:
            raise AsrError(f"A threshold is a probability, from 0 to 1, not {threshold}.")
        if (margin := getattr(decoder, "rejection", None)) is not None:
            decoder, threshold = decoder.replace(rejection=None), threshold or threshold_of(margin)
        self._wake_words: dict[tuple[str, ...], Recognizer] = {}
        self.spoken_language, self.outside, self.clip_odds = spoken_language, outside, clip_odds
        self.rules, self.calibration, self.threshold = rules, calibration, threshold
        self.front_end, self.decoder, self.hmms, self.acoustic = front_end, decoder, hmms, acoustic
        self.task, self.post_process, self.adaptation = task, post_process, adaptation
        self.bandwidth, self.rescorer, self.takes_any_sound = bandwidth, rescorer, takes_any_sound
        self.detector = detector
        if detector:
            keep_detector(detector)

    def hmm_parts(self) -> tuple[HmmSet, Any]:
        if self.hmms is None or self.acoustic is None:
            raise AsrError("This needs HMMs and an acoustic model, which the recogniser lacks.")
        return self.hmms, self.acoustic

    def generative_parts(self) -> tuple[HmmSet, Any]:
        hmms, acoustic = self.hmm_parts()
        if not hasattr(acoustic, "expect"):
            raise AsrError(f"This needs a model that EM trains, not a {type(acoustic).__name__}.")
        return hmms, acoustic

    def guessed(self, words: Sequence[str]) -> list[str]:
        """Those of the words that are new to the model, and will be pronounced by rule."""
        hmms, _ = self.hmm_parts()
        new = [word for word in dict.fromkeys(words) if word not in hmms.lexicon]
        return hmms.speller.unlisted(new) if hmms.speller else []

    def _with(self, parts: changes.Changes) -> "Recognizer":
        return self.replace(**parts).eval()

    def with_grammar(
        self, grammar: File | Iterable[str], lists: Lists | None = None
    ) -> "Recognizer":
        """The same models under a grammar's file or text, or a list of phrases.

        Sub-word models can take new words.

        Args:
            lists: the values of its lists, by name, or a file of several.
        """
        return self._with(changes.with_grammar(self, grammar, lists))

    def with_lists(self, lists: Lists) -> "Recognizer":
        """The same with other values in some of its grammar's lists."""
        return self._with(changes.with_lists(self, lists))

    def with_lm(self, arpa: File) -> "Recognizer":
        """The same models under an ARPA model, less any word that they cannot pronounce."""
        return self._with(changes.with_lm(self, arpa))

    def with_rescoring(self, arpa: File) -> "Recognizer":
        """The same with a larger ARPA model, which chooses among the sentences of each lattice."""
        return self._with(changes.with_rescoring(self, arpa))

    def with_lexicon(self, lexicon: File | Mapping[str, Any]) -> "Recognizer":
        """The same with these pronunciations: a dictionary's file, or `{"word": "its phones"}`.

        New words join an n-gram model or a list of isolated words. A grammar must name them.
        """
        return self._with(changes.with_lexicon(self, lexicon))

    def with_language(
        self,
        lexicon: File | None,
        grammar: File | None,
        lm: File | None,
        lists: Lists | None = None,
    ) -> "Recognizer":
        """The same with each of these files that is given."""
        if grammar and lm:
            raise AsrError("Give a grammar or a language model, not both.")
        found = known = self.with_lexicon(lexicon) if lexicon else self
        if grammar:
            found = known.with_grammar(grammar, lists)
        elif lists:
            found = known.with_lists(lists)
        if found.hmms and (grammar or lists) and (guessed := known.guessed(found.hmms.words)):
            complain(f"Pronounced by rule: {listing(guessed)}.")
        return known.with_lm(lm) if lm else found

    @property
    def takes_open_speech(self) -> bool:
        return changes.takes_open_speech(self)

    def with_words(self, words: WordList) -> "Recognizer":
        """The same, favouring names and phrases: a file, a list, or `{"Siobhan": "shivawn"}`."""
        return self._with(changes.with_words(self, words))

    def with_second_pass(self, name: File | None, **settings: Any) -> "Recognizer":
        """The same with a Whisper, by its name or folder, to ask when in doubt. None removes it."""
        return self._with(changes.with_second_pass(self, name, settings)).to(self.device)

    def speaking(self, language: str | None) -> "Recognizer":
        """The same for speech in that language, as far as Whisper, phones and numbers go."""
        return self._with(changes.speaking(self, language)) if language else self

    def prepare(self) -> None:
        """Build the search network now, so that threads can share it."""
        if self.hmms:
            self._searcher.prepare(self.hmms)

    @cached_property
    def _searcher(self) -> Decoder:
        """The decoder, with as many sentences as a second pass wants."""
        if self.rescorer and self.rescorer.only_ranks and isinstance(self.decoder, SentenceDecoder):
            return self.decoder.replace(n_best=max(self.rescorer.candidates, self.decoder.n_best))
        return self.decoder

    @property
    def pipeline(self) -> Pipeline:
        """The parts, as every way of recognising uses them."""
        return assembled(self, self._searcher)

    def wake_word(self, wake: Wake) -> Pipeline | None:
        """What listens for it. It rejects even if the commands after it are never rejected."""
        if wake is None:
            return None
        if (phrases := (wake,) if isinstance(wake, str) else tuple(wake)) not in self._wake_words:
            # Without HMMs it is found only between pauses, so the command is heard with it.
            followed = () if self.hmms else (f"{phrase} {FREE_TEXT}" for phrase in phrases)
            own = self.replace(task=None, outside=False).with_grammar([*phrases, *followed])
            self._wake_words[phrases] = own.with_search(n_best=1)
        pipeline = self._wake_words[phrases].pipeline
        threshold = pipeline.threshold or Decoder.default_threshold
        return replace(pipeline, threshold=threshold, is_wake_word=True)

    def with_search(self, **settings: Any) -> "Recognizer":
        """The same with another `threshold`, `beam`, `n_best`, `lm_scale` or `word_penalty`.

        `rejection` gives the threshold as a margin of the misfit: 0.15 is 0.5, and more is lower.
        With `lattice=True`, each result has its word lattice.
        With `outside=True`, clear speech that is rejected comes in Whisper's own words.
        """
        return self._with(changes.with_search(self, settings))

    def for_speaker(
        self, paths: Iterable[Audio] | Audio, sample_rate: int | None = None
    ) -> "Recognizer":
        """The same, adapted to the one voice in these recordings. It needs no transcripts."""
        utterances = utterances_of(as_many(paths), sample_rate)
        return self.adapted([self.speech_in(utterance) for utterance in utterances])

    def speech_in(self, utterance: Utterance, frames: Array = None) -> Any:
        """The `Speech` that `adapted` takes. One that is silent has no frames."""
        return self._adapting().speech_in(self, utterance, self.words_in(utterance.text), frames)

    @property
    def learns_words(self) -> bool:
        return self._adapting().learns_words(self)

    def adapted(self, speech: Sequence[Any]) -> "Recognizer":
        """The same for one speaker, or this very recogniser if there is too little speech."""
        parts = self._adapting().adapted(self, speech)
        return self._with(parts) if parts else self

    def _adapting(self) -> Any:
        if self.is_exported:
            raise AsrError("An exported model cannot adapt. Adapt the original, and export that.")
        from asr.recognition.with_torch import adapting

        return adapting

    @property
    def is_exported(self) -> bool:
        return isinstance(self.front_end, OnnxFrontEnd)

    def transcribe(
        self,
        path: Audio,
        sample_rate: int | None = None,
        *,
        channel: Channel = None,
        pause: float | None = None,
        encoding: str | None = None,
        wake: Wake = None,
    ) -> Transcript:
        """Recognise one recording. Raises `AsrError` if it cannot be read or is too short.

        Args:
            path: or a file's bytes, an open file, or an array or tensor of samples.
            sample_rate: of such samples, or of a file with no header.
            channel: a number from 1, "mix" or "each". By default each, if their speech differs.
            pause: so many seconds end a sentence that could go on.
            encoding: of a file with no header, such as "s16le" or "ulaw".
            wake: a phrase that must come before each sentence.
        """
        return self.transcriber(channel, pause, wake).one(utterance_of(path, sample_rate, encoding))

    def transcribe_many(
        self,
        recordings: Iterable[Audio],
        sample_rate: int | None = None,
        *,
        channel: Channel = None,
        pause: float | None = None,
        encoding: str | None = None,
        wake: Wake = None,
    ) -> list[Transcript]:
        """The same for each, on all threads, and on a GPU in batches."""
        if isinstance(recordings, str | bytes | os.PathLike):
            raise AsrError("transcribe_many takes a list of recordings. For one, use transcribe.")
        utterances, found = utterances_of(recordings, sample_rate, encoding), []
        for outcome in self.transcriber(channel, pause, wake).each(utterances):
            if isinstance(outcome, AsrError):
                raise outcome
            found.append(outcome)
        return found

    def transcriber(
        self, channel: Channel = None, pause: float | None = None, wake: Wake = None
    ) -> Transcriber:
        self.prepare()
        return Transcriber(self.pipeline, channel, pause, self.wake_word(wake))

    def stream(
        self,
        sample_rate: int | None = None,
        pause: float | None = None,
        name: File = "The stream",
        wake: Wake = None,
    ) -> Stream:
        """Recognise sound, or video, as it arrives. `transcribe` explains `pause` and `wake`."""
        settings = self.pipeline, Utterance(Path(name)), sample_rate, pause, self.wake_word(wake)
        if not self.front_end.watches:
            return Stream(*settings)
        from asr.recognition.with_torch.watching import VideoStream

        return VideoStream(*settings)

    def decode(self, frames: Array, utterance: Utterance, clip: Clip | None = None) -> Transcript:
        """Search an utterance's (frames, dims) features. Exact times need their `clip`."""
        if clip is None:
            unread = Clip(np.empty(0, np.float32), utterance.start)
            clip = self.front_end.read(utterance) if self.rescorer else unread
        scored = ModelScorer(self.front_end, self.acoustic).of(clip, frames)
        return self.pipeline.decode(scored, str(utterance))

    def align(
        self,
        path: Audio,
        text: File,
        start: float = 0.0,
        end: float | None = None,
        strict: bool = False,
        *,
        sample_rate: int | None = None,
        channel: Channel = None,
        encoding: str | None = None,
    ) -> Transcript:
        """Find when each word and phone is spoken, in what `transcribe` takes or a span of it.

        Args:
            text: the words, or the `Path` of a file that holds them.
            strict: take it that the words are all spoken, and that nothing else is.
        """
        text = text if isinstance(text, str) else read_transcript(Path(text))
        utterance = replace(utterance_of(path, sample_rate, encoding), start=start, end=end)
        if not self.front_end.watches:
            (utterance,) = channels_of(utterance, channel, apart=False)
        return aligned(self, utterance, self.words_in(text), strict)

    @property
    def language(self) -> str | None:
        """Whose rules write out numbers, and pronounce new words."""
        speller = self.hmms and self.hmms.speller
        return self.spoken_language or (speller.language if speller else None)

    def words_in(self, text: str) -> list[str]:
        """What a transcript says, without the noises that the model has no HMM for."""
        if not (hmms := self.hmms):
            return spoken_words(text, self.language)
        words = spoken_words(text, self.language, hmms.lists)
        return [word for word in words if not is_event(word) or hmms.can_spell(word)]

    @property
    def sample_rate(self) -> int:
        """In Hz. Recordings at any other are resampled."""
        return self.front_end.sample_rate

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (*packed(self), self.device)

    def __repr__(self) -> str:
        parts = {"features": self.front_end, "acoustic": self.acoustic, "decoder": self.decoder}
        facts = {name: type(part).__name__ for name, part in parts.items() if part is not None}
        values = {
            "words": self.hmms and len(self.hmms.words),
            "language": self.language,
            "sample_rate": self.sample_rate,
            "threshold": self.threshold,
            "device": str(self.device),
        }
        facts |= {name: repr(value) for name, value in values.items() if value}
        return f"Recognizer({', '.join(f'{name}={fact}' for name, fact in facts.items())})"

    @property
    def device(self) -> Any:
        return self.front_end.device

    def to(self, device: Any) -> Self:
        """Move its networks. What searches stays on the CPU."""
        if self.is_exported:
            if str(device) not in ("cpu", "auto"):
                raise AsrError(f"An exported model runs on the CPU, and not on {device}.")
            return self
        from asr.support.devices import device_named

        second: Any = self.rescorer and self.rescorer.whisper
        for part in (self.front_end, self.acoustic, second, *self.decoder.networks()):
            if part:
                part.to(device_named(device))
        return self

    def eval(self) -> Self:
        """Turn off dropout in all its networks."""
        for module in modules_of(self).values():
            module.eval()
        return self

    def parameters(self) -> Iterator[Array]:
        return (own for module in modules_of(self).values() for own in module.parameters())

    def state_dict(self) -> dict[str, Array]:
        return arrays_of(self)

    def save(self, model_dir: File) -> None:
        save_model(self, Path(model_dir))

    @staticmethod
    def load(
        model_dir: File, trust: Sequence[str] = (), device: Any = "cpu", language: str | None = None
    ) -> "Recognizer":
        if not (folder := own_folder(place := os.fspath(model_dir))):
            with needs_full_install(f"{place}, which has not been exported,"):
                from asr.recognition.with_torch.pretrained import pretrained_parts
            parts = pretrained_parts(transformers_name(place), language)
            return Recognizer(**parts).speaking(language).to(device).eval()
        recognizer = load_model(folder, [trust] if isinstance(trust, str) else trust or ())
        if not isinstance(recognizer, Recognizer):
            raise AsrError(f"{model_dir} holds a {type(recognizer).__name__}, not a recogniser.")
        return recognizer.speaking(language).to(device)


def _unpickled(description: dict[str, Any], files: dict[str, bytes], device: Any) -> Recognizer:
    return cast(Recognizer, unpacked(description, files)).to(device)
