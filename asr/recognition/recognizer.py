"""A trained system: transcribe and align with it, save it and load it."""

import copy
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import torch
from torch import Tensor

from asr.data.inputs import Audio, as_many, utterance_of, utterances_of
from asr.data.readers.transcripts import read_transcript
from asr.data.utterance import Utterance
from asr.decoding.adaptation import Adaptation, Speech
from asr.decoding.base import Decoder, Hypothesis
from asr.decoding.continuous import (
    REJECTION,
    Language,
    OnePass,
    SentenceDecoder,
)
from asr.decoding.dictation.decoder import Dictation, search_lm
from asr.decoding.enrolment import taught
from asr.decoding.isolated import IsolatedWords
from asr.decoding.phones import PhonesToWords
from asr.decoding.rescoring import WhisperRescorer
from asr.errors import AsrError, complain, listing
from asr.features.base import Clip, FrontEnd
from asr.hmm.hmm_set import HmmSet
from asr.media.activity import loud_span
from asr.models.base import AcousticModel, GenerativeModel, Scored
from asr.models.neural.ctc import CtcScores
from asr.models.prototypes import Prototypes
from asr.recognition.aligning import Aligner
from asr.recognition.confidence import Calibration
from asr.recognition.model_folder import load_model, packed, save_model, unpacked
from asr.recognition.pretrained_ctc import ctc_parts, transformers_name
from asr.recognition.recordings import Channel, channels_of, transcribe_all, transcribed
from asr.recognition.stream import Stream
from asr.recognition.times import timed
from asr.recognition.transcript import Transcript
from asr.support.devices import CPU, device_named, device_of
from asr.support.stored import Stored
from asr.tasks.catalogue import TASKS, Task, grammar_from
from asr.text.grammar.slots import Rules, understood
from asr.text.lm.arpa import read_arpa
from asr.text.pronunciation.lexicon import pronunciations_from
from asr.text.tokens import is_event
from asr.text.transcripts import spoken_words

File = str | os.PathLike[str]


def default_threshold(decoder: Decoder) -> float:
    """A command that is probably wrong is better dropped, but dictation only if nearly all is."""
    return 0.3 if isinstance(decoder, Dictation | PhonesToWords) else 0.5


class Recognizer(Stored):
    """A front end, HMMs, an acoustic model and a decoder. Training stages fill in the parts.

    Args:
        task: gives sentences their meaning.
        post_process: whether the task first removes words that its syntax rules out.
        adaptation: how to adapt to a speaker, if not in the default way.
        bandwidth: in Hz, of the training recordings.
        rescorer: has the last word on which sentence is best.
        rules: of the grammar, which give a sentence its intent and slots.
        calibration: makes the decoder's confidences probabilities.
        threshold: a result whose confidence is lower is rejected.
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
        rules: Rules | None = None,
        calibration: Calibration | None = None,
        threshold: float = 0.0,
    ) -> None:
        super().__init__()
        if not 0 <= threshold <= 1:
            raise AsrError(f"A threshold is a probability, from 0 to 1, not {threshold}.")
        self.rules, self.calibration, self.threshold = rules, calibration, threshold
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

    def with_grammar(self, grammar: File | Iterable[str]) -> "Recognizer":
        """The same models under a grammar's file or text, or a list of phrases.

        Sub-word models can take new words.
        """
        words = grammar_from(grammar)
        language, hmms = Language.of(words), self.hmm_parts()[0].with_words(words.words)
        kind = type(self.decoder) if isinstance(self.decoder, OnePass) else OnePass
        decoder = kind(language, **self._search_settings)
        found = self._decoding(decoder, hmms=hmms, rules=words.rules)
        if not found.calibration:
            decoder.rejection = decoder.rejection or REJECTION
        return found

    def with_lm(self, arpa: File) -> "Recognizer":
        """The same models under an ARPA model, less any word that they cannot pronounce."""
        hmms, lm, left_out = search_lm(read_arpa(Path(arpa)), self.hmm_parts()[0])
        if left_out:
            complain(f"Left out of {arpa}, with no pronunciation: {listing(left_out)}.")
        if isinstance(self.decoder, Dictation):
            decoder = self.decoder.replace(lm=lm)
        else:
            decoder = Dictation(lm, **self._search_settings).replace(rejection=None)
        return self._decoding(decoder, hmms=hmms, task=None, rules=None)

    def with_lexicon(self, lexicon: File | Mapping[str, Any]) -> "Recognizer":
        """The same with these pronunciations: a dictionary's file, or `{"word": "its phones"}`.

        New words join an n-gram model or a list of isolated words. A grammar must name them.
        """
        known, entries = self.hmm_parts()[0], pronunciations_from(lexicon)
        hmms, decoder = known.with_pronunciations(entries), self.decoder
        if isinstance(decoder, Dictation):
            decoder = decoder.replace(lm=decoder.lm.respelled(hmms, hmms.words[len(known.words) :]))
        elif not isinstance(decoder, SentenceDecoder | IsolatedWords) or [*decoder.buffers()]:
            raise AsrError("This model's decoder has learned its words, and can take no others.")
        return self.replace(hmms=hmms, decoder=decoder).eval()

    def with_language(
        self, lexicon: File | None, grammar: File | None, lm: File | None
    ) -> "Recognizer":
        """The last three methods, for those of their files that are given."""
        if grammar and lm:
            raise AsrError("Give a grammar or a language model, not both.")
        found = known = self.with_lexicon(lexicon) if lexicon else self
        if grammar:
            found = known.with_grammar(grammar)
            if guessed := known.guessed(found.hmm_parts()[0].words):
                complain(f"Pronounced by rule: {', '.join(guessed)}.")
        return known.with_lm(lm) if lm else found

    def _decoding(self, decoder: SentenceDecoder, **changes: Any) -> "Recognizer":
        """The same with another decoder. Isolated words were calibrated on other evidence."""
        if not isinstance(self.decoder, SentenceDecoder):
            changes |= {"calibration": None, "threshold": 0.0}
        elif self.threshold == default_threshold(self.decoder):
            changes["threshold"] = default_threshold(decoder)
        return self.replace(decoder=decoder, post_process=False, **changes).eval()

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
        """The same with another `threshold`, `beam`, `n_best`, `lm_scale` or `word_penalty`.

        `rejection` goes by the misfit alone. Giving it or `threshold` turns the other off.
        """
        if "threshold" in settings and isinstance(self.decoder, SentenceDecoder):
            settings.setdefault("rejection", None)
        threshold = settings.pop("threshold", 0.0 if "rejection" in settings else self.threshold)
        own = self.decoder.arguments().keys()
        if "rejection" not in own and settings.get("rejection") in (None, math.inf):
            settings.pop("rejection", None)
        if unknown := settings.keys() - own:
            advice = " Give a threshold." if "rejection" in unknown else ""
            raise AsrError(
                f"This model's decoder has no setting {', '.join(sorted(unknown))}.{advice}"
            )
        return self.replace(decoder=self.decoder.replace(**settings), threshold=threshold).eval()

    def for_speaker(
        self, paths: Iterable[Audio] | Audio, sample_rate: int | None = None
    ) -> "Recognizer":
        """The same, adapted to the one voice in these recordings. It needs no transcripts."""
        utterances = utterances_of(as_many(paths), sample_rate)
        return self.adapted([self.speech_in(utterance) for utterance in utterances])

    def speech_in(self, utterance: Utterance, frames: Tensor | None = None) -> Speech:
        """A recording as `adapted` takes it. One that is silent has no frames."""
        clip = self.front_end.read(utterance)
        frames = self.front_end.frames_of([clip])[0] if frames is None else frames
        start, end = loud_span(clip.samples, self.front_end.step)
        spoken = min(start, len(frames) - 1), min(end, len(frames))
        silent = self.front_end.is_silent(clip)
        return Speech(frames[:0] if silent else frames, self.words_in(utterance.text), spoken)

    @property
    def learns_words(self) -> bool:
        return isinstance(self.acoustic, Prototypes) and not self.hmm_parts()[0].speller

    def adapted(self, speech: Sequence[Speech]) -> "Recognizer":
        """The same for one speaker, or this very recogniser if there is too little speech."""
        if not (parts := self._adapted_parts(speech)):
            return self
        if self.device != CPU:  # a copy, as it may share modules with those that stay
            parts["acoustic"] = copy.deepcopy(parts["acoustic"]).to(self.device)
        return self.replace(**parts).eval()

    def _adapted_parts(self, speech: Sequence[Speech]) -> dict[str, Any]:
        """On the CPU, since adapting is many small steps, some in float64."""
        acoustic, hop = self.acoustic, self.front_end.hop
        if isinstance(acoustic, CtcScores):
            raise AsrError("A CTC model cannot adapt to a speaker.")
        if acoustic and self.device != CPU:
            acoustic = copy.deepcopy(acoustic).cpu()
        if isinstance(acoustic, Prototypes):
            return taught(speech, self.hmm_parts()[0], acoustic, self.decoder, hop)
        own = (self.adaptation or Adaptation())(speech, self.hmms, acoustic, self.decoder, hop)
        return {"acoustic": own.eval(), "adaptation": None} if own else {}

    def transcribe(
        self,
        path: Audio,
        sample_rate: int | None = None,
        *,
        channel: Channel = None,
        pause: float | None = None,
        encoding: str | None = None,
    ) -> Transcript:
        """Recognise one recording. Raises `AsrError` if it cannot be read or is too short.

        Args:
            path: or a file's bytes, an open file, or an array or tensor of samples.
            sample_rate: of such samples, or of a file with no header.
            channel: a number from 1, "mix" or "each". By default each, if their speech differs.
            pause: so many quiet seconds end a sentence.
            encoding: of a file with no header, such as "s16le" or "ulaw".
        """
        return transcribed(self, utterance_of(path, sample_rate, encoding), channel, pause)

    def transcribe_many(
        self,
        recordings: Iterable[Audio],
        sample_rate: int | None = None,
        *,
        channel: Channel = None,
        pause: float | None = None,
        encoding: str | None = None,
    ) -> list[Transcript]:
        """The same for each, on all of PyTorch's threads, and on a GPU in batches."""
        if isinstance(recordings, str | bytes | os.PathLike):
            raise AsrError("transcribe_many takes a list of recordings. For one, use transcribe.")
        utterances, found = utterances_of(recordings, sample_rate, encoding), []
        for outcome in transcribe_all(self, utterances, channel, pause):
            if isinstance(outcome, AsrError):
                raise outcome
            found.append(outcome)
        return found

    def stream(
        self,
        sample_rate: int | None = None,
        pause: float | None = None,
        name: File = "The stream",
    ) -> Stream:
        """Recognise sound as it arrives. With a `pause`, so many quiet seconds end a sentence."""
        return Stream(self, Utterance(Path(name)), sample_rate, pause)

    def heard(self, clip: Clip, utterance: Utterance) -> Transcript:
        if self.front_end.is_silent(clip):
            return self._transcript(Hypothesis([], 0.0), utterance, clip)
        return self.decode(self.front_end.frames_of([clip])[0], utterance, clip)

    @torch.no_grad()
    def hypotheses(
        self,
        frames: Tensor,
        utterance: Utterance,
        clip: Clip | None = None,
        scores: Tensor | None = None,
    ) -> list[Hypothesis]:
        """The best first, with the decoder's own confidences. None if it is too short."""
        acoustic = self.acoustic
        if self.adaptation and self.adaptation.by_file:
            acoustic = self._adapted_parts([Speech(frames)]).get("acoustic", acoustic)
        found = self._searcher(frames, self.hmms, acoustic if scores is None else Scored(scores))
        for each in found:
            each.words = [word for word in each.words if not is_event(word.label)]
        if self.rescorer and isinstance(self.decoder, SentenceDecoder) and found:
            samples, first = (clip or self.front_end.read(utterance)).samples, found[0].rejected
            ranked = self.rescorer(samples, found[first:], self.decoder.lm_scale)
            return found[:first] + ranked[: self.decoder.n_best]
        return found

    def decode(
        self,
        frames: Tensor,
        utterance: Utterance,
        clip: Clip | None = None,
        scores: Tensor | None = None,
    ) -> Transcript:
        """Recognise an utterance from its (frames, dims) features. Times need their `clip`.

        Args:
            scores: (frames, units), if they have been made already.
        """
        if not (found := self.hypotheses(frames, utterance, clip, scores)):
            if self.threshold and isinstance(self.decoder, SentenceDecoder):
                return Transcript([])  # whatever was said, it was none of the sentences
            raise AsrError(f"{utterance} is too short: no word fits in its {len(frames)} frames.")
        if self.calibration:
            self.calibration(found, exclusive=not isinstance(self.decoder, SentenceDecoder))
        ranked = [self._transcript(each, utterance, clip) for each in found]
        if ranked[0].words and ranked[0].confidence < self.threshold:
            ranked.insert(0, self._transcript(Hypothesis([], found[0].score), utterance, clip))
        return replace(ranked[0], alternatives=ranked[1:])

    @torch.no_grad()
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
        (hmms, acoustic), words = self.hmm_parts(), self.words_in(text)
        try:
            if not words:
                raise AsrError("Its transcript is empty.")
            hmms = hmms.with_words(words)
        except AsrError as error:
            raise AsrError(f"Cannot align {utterance}. {error}") from error
        usual = getattr(self.decoder, "usual_misfit", 0.1)
        aligner = Aligner(utterance, self.front_end, hmms, acoustic, usual)
        return aligner.strictly(words) if strict else aligner.leniently(words)

    @property
    def language(self) -> str | None:
        """Whose rules write out numbers, and pronounce new words."""
        return self.hmms.speller.language if self.hmms and self.hmms.speller else None

    def words_in(self, text: str) -> list[str]:
        """What a transcript says, without the noises that the model has no HMM for."""
        if not (hmms := self.hmms):
            return spoken_words(text, None)
        words = spoken_words(text, self.language, hmms.lists)
        return [word for word in words if not is_event(word) or hmms.can_spell(word)]

    @property
    def sample_rate(self) -> int:
        """In Hz. Recordings at any other are resampled."""
        return self.front_end.sample_rate

    def __reduce__(self) -> tuple[Any, ...]:
        return unpacked, (*packed(self), self.device)

    def __repr__(self) -> str:
        parts = {"features": self.front_end, "acoustic": self.acoustic, "decoder": self.decoder}
        facts = {name: type(part).__name__ for name, part in parts.items() if part is not None}
        words = len(self.hmms.words) if self.hmms else None
        values: dict[str, Any] = {
            "words": words,
            "language": self.language,
            "sample_rate": self.sample_rate,
        }
        values |= {"threshold": self.threshold, "device": str(self.device)}
        facts |= {name: repr(value) for name, value in values.items() if value}
        return f"Recognizer({', '.join(f'{name}={fact}' for name, fact in facts.items())})"

    @property
    def device(self) -> torch.device:
        return device_of(self.front_end)

    def _apply(self, function: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        """What searches stays on the CPU."""
        for part in filter(None, (self.front_end, self.acoustic, self.rescorer)):
            part._apply(function)
        return self

    def _transcript(self, found: Hypothesis, utterance: Utterance, clip: Clip | None) -> Transcript:
        start, samples = (clip.start, len(clip.samples)) if clip else (utterance.start, None)
        words = timed(found.words, self.front_end, start, samples)
        task = self.task and TASKS[self.task]
        if task and self.post_process:
            kept = task.post_process([w.word for w in words], [w.confidence for w in words])
            words = [words[index] for index in kept]
        said = [word.word for word in words]
        intent, slots = understood(said, self.rules) if self.rules else (None, None)
        meaning = task.meaning(said) if task else None
        return Transcript(words, found.score, meaning, intent=intent, slots=slots)

    def save(self, model_dir: File) -> None:
        save_model(self, Path(model_dir))

    @staticmethod
    def load(
        model_dir: File, trust: Sequence[str] = (), device: str | torch.device = "cpu"
    ) -> "Recognizer":
        device = device_named(device)
        if (name := transformers_name(os.fspath(model_dir))) is not None:
            return Recognizer(**ctc_parts(name)).to(device).eval()
        recognizer = load_model(Path(model_dir), [trust] if isinstance(trust, str) else trust or ())
        if not isinstance(recognizer, Recognizer):
            raise AsrError(f"{model_dir} holds a {type(recognizer).__name__}, not a recogniser.")
        return recognizer.to(device).eval()
