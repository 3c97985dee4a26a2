"""A trained system: transcribe and align with it, save it and load it."""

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
from asr.decoding.base import Decoder
from asr.decoding.continuous import OnePass, SentenceDecoder
from asr.decoding.dictation.decoder import Dictation, search_lm
from asr.decoding.enrolment import prototypes_in, taught
from asr.decoding.isolated import IsolatedWords
from asr.decoding.language import Language
from asr.decoding.rescoring import WhisperRescorer
from asr.errors import AsrError, complain, listing
from asr.features.base import Clip, FrontEnd
from asr.hmm.hmm_set import HmmSet
from asr.media.activity import loud_span
from asr.models.base import AcousticModel, GenerativeModel
from asr.recognition.aligning import Aligner
from asr.recognition.assembly import assembled, has_grammar
from asr.recognition.calibration import Calibration
from asr.recognition.confidence import threshold_of
from asr.recognition.model_folder import load_model, packed, save_model, unpacked
from asr.recognition.pipeline import Pipeline
from asr.recognition.pretrained_ctc import ctc_parts, transformers_name
from asr.recognition.recordings import Channel, Transcriber, channels_of
from asr.recognition.sound import Sound
from asr.recognition.stream import Stream
from asr.recognition.torch_scorer import TorchScorer
from asr.recognition.transcript import Transcript
from asr.support.devices import CPU, copied_to, device_named, device_of
from asr.support.stored import Stored
from asr.tasks.catalogue import Task, grammar_from
from asr.text.grammar.slots import Rules
from asr.text.lm.arpa import read_arpa
from asr.text.pronunciation.lexicon import pronunciations_from
from asr.text.tokens import is_event
from asr.text.transcripts import spoken_words

File = str | os.PathLike[str]
Wake = str | Sequence[str] | None  # a phrase, or any of several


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
        takes_any_sound: for speech, since the detector does not hear the model's own words.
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
        takes_any_sound: bool = False,
    ) -> None:
        super().__init__()
        if not 0 <= threshold <= 1:
            raise AsrError(f"A threshold is a probability, from 0 to 1, not {threshold}.")
        if (margin := getattr(decoder, "rejection", None)) is not None:
            decoder, threshold = decoder.replace(rejection=None), threshold or threshold_of(margin)
        self._wake_words: dict[tuple[str, ...], Recognizer] = {}
        self.rules, self.calibration, self.threshold = rules, calibration, threshold
        self.front_end, self.decoder, self.hmms, self.acoustic = front_end, decoder, hmms, acoustic
        self.task, self.post_process, self.adaptation = task, post_process, adaptation
        self.bandwidth, self.rescorer, self.takes_any_sound = bandwidth, rescorer, takes_any_sound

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
        return self._decoding(kind(language, **self._search_settings), hmms=hmms, rules=words.rules)

    def with_lm(self, arpa: File) -> "Recognizer":
        """The same models under an ARPA model, less any word that they cannot pronounce."""
        hmms, lm, left_out = search_lm(read_arpa(Path(arpa)), self.hmm_parts()[0])
        if left_out:
            complain(f"Left out of {arpa}, with no pronunciation: {listing(left_out)}.")
        if isinstance(self.decoder, Dictation):
            decoder = self.decoder.replace(lm=lm)
        else:
            decoder = Dictation(lm, **self._search_settings)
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
        """The same with another decoder. A default threshold follows it."""
        had_grammar = has_grammar(self.decoder, self.hmms)
        gets_grammar = has_grammar(decoder, changes["hmms"])
        calibration, threshold = self.calibration, self.threshold
        if calibration and not self.decoder.takes_sentences:
            calibration = calibration.for_sentences()
        elif gets_grammar and not had_grammar:  # open speech always finds words that fit
            calibration = None
        if threshold == self.decoder.default_threshold * bool(self.calibration or had_grammar):
            threshold = decoder.default_threshold * bool(calibration or gets_grammar)
        changes |= {"calibration": calibration, "threshold": threshold, "post_process": False}
        return self.replace(decoder=decoder, **changes).eval()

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

    @property
    def pipeline(self) -> Pipeline:
        """The parts, as every way of recognising uses them."""
        return assembled(self, self._searcher)

    def wake_word(self, wake: Wake) -> Pipeline | None:
        """What listens for it. It rejects even if the commands after it are never rejected."""
        if wake is None:
            return None
        if (phrases := (wake,) if isinstance(wake, str) else tuple(wake)) not in self._wake_words:
            own = self.replace(rescorer=None, task=None).with_grammar(phrases)
            self._wake_words[phrases] = own.with_search(n_best=1)
        pipeline = self._wake_words[phrases].pipeline
        threshold = pipeline.threshold or Decoder.default_threshold
        return replace(pipeline, threshold=threshold, is_wake_word=True)

    def with_search(self, **settings: Any) -> "Recognizer":
        """The same with another `threshold`, `beam`, `n_best`, `lm_scale` or `word_penalty`.

        `rejection` gives the threshold as a margin of the misfit: 0.15 is 0.5, and more is lower.
        """
        if "rejection" in settings:
            settings.setdefault("threshold", threshold_of(settings.pop("rejection")))
        threshold = settings.pop("threshold", self.threshold)
        if unknown := settings.keys() - self.decoder.arguments().keys():
            raise AsrError(f"This model's decoder has no setting {', '.join(sorted(unknown))}.")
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
        sound = Sound(self.sample_rate, self.takes_any_sound)
        sound.extend(clip.samples.numpy(), is_last=True)
        silent = self.front_end.is_still(clip) and not sound.has_speech
        return Speech(frames[:0] if silent else frames, self.words_in(utterance.text), spoken)

    @property
    def learns_words(self) -> bool:
        return bool(prototypes_in(self.acoustic)) and not self.hmm_parts()[0].speller

    def adapted(self, speech: Sequence[Speech]) -> "Recognizer":
        """The same for one speaker, or this very recogniser if there is too little speech."""
        # On the CPU, since adapting is many small steps, some in float64.
        acoustic, hop = self.acoustic and copied_to(self.acoustic, CPU), self.front_end.hop
        if acoustic and acoustic.gives_posteriors:
            raise AsrError("A CTC model cannot adapt to a speaker.")
        if acoustic and prototypes_in(acoustic):
            parts = taught(speech, self.hmm_parts()[0], acoustic, self.decoder, hop)
        else:
            own = (self.adaptation or Adaptation())(speech, self.hmms, acoustic, self.decoder, hop)
            parts = {"acoustic": own, "adaptation": None} if own else {}
        if not parts:
            return self
        parts["acoustic"] = copied_to(parts["acoustic"], self.device)
        return self.replace(**parts).eval()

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
        """The same for each, on all of PyTorch's threads, and on a GPU in batches."""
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
        """Recognise sound as it arrives. `transcribe` explains `pause` and `wake`."""
        if self.front_end.watches:
            raise AsrError("A model that watches the lips takes video files, not streams.")
        utterance = Utterance(Path(name))
        return Stream(self.pipeline, utterance, sample_rate, pause, self.wake_word(wake))

    def decode(self, frames: Tensor, utterance: Utterance, clip: Clip | None = None) -> Transcript:
        """Search an utterance's (frames, dims) features. Exact times need their `clip`."""
        if clip is None:
            unread = Clip(torch.empty(0), utterance.start)
            clip = self.front_end.read(utterance) if self.rescorer else unread
        scored = TorchScorer(self.front_end, self.acoustic).of(clip, frames)
        return self.pipeline.decode(scored, str(utterance))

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
