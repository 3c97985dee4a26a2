"""Putting a model's modules behind the pipeline's interfaces."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from asr.decoding.base import Decoder
from asr.decoding.continuous import OnePass, SentenceDecoder
from asr.decoding.hypothesis import Hypothesis, spread
from asr.decoding.judge import ClipJudge, judges_of, misfit_lead
from asr.decoding.whisper.decoder import WhisperPass, WhisperSearch
from asr.decoding.whisper.heard import Heard
from asr.decoding.whisper.timing import FRAME
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.recognition.calibration import Calibration
from asr.recognition.confidence import standard
from asr.recognition.disputes import WEIGHTS, OpenSpeech
from asr.recognition.model_scorer import Frames, ModelScorer
from asr.recognition.pipeline import Pipeline
from asr.recognition.second_pass import SecondPass
from asr.recognition.sound import LONGEST
from asr.recognition.transcript import Transcript, Word
from asr.tasks.catalogue import Task, task_named
from asr.text.grammar.slots import understood
from asr.text.grammar.table import Rules
from asr.text.languages import is_language
from asr.text.normalisation import normalise

_WHISPER = 2.0  # the frames of 20 ms, with a misfit of 1, that a nat of Whisper's is worth


class Parts(Protocol):
    """As `Recognizer` holds and explains them."""

    front_end: Any
    decoder: Decoder
    hmms: HmmSet | None
    acoustic: Any
    task: Task | None
    post_process: bool
    adaptation: Any
    bandwidth: float | None
    rescorer: WhisperPass | None
    rules: Rules | None
    calibration: Calibration | None
    threshold: float
    takes_any_sound: bool
    outside: bool
    clip_odds: float
    detector: bytes | None

    @property
    def language(self) -> str | None: ...

    def hmm_parts(self) -> tuple[HmmSet, Any]: ...


def assembled(parts: Parts, searcher: Decoder) -> Pipeline:
    """`searcher` is the decoder, with as many sentences as a second pass wants."""
    decoder, hmms = parts.decoder, parts.hmms
    scorer, steps = ModelScorer(parts.front_end, parts.acoustic), dict[str, Any]()
    if hmms and parts.acoustic and parts.front_end.block_frames:
        steps["follow"] = partial(decoder.follower, hmms)
        if (grammar := decoder.grammar(hmms)) and not parts.outside:  # free words need pauses
            steps["spotting"] = partial(grammar.spotting, hmms, scorer.hop)
            steps["is_wake_word"] = grammar.is_one_phrase
    if hmms and hmms.blank is not None:
        steps["blanks"] = hmms.units_of(SILENCE)
    if parts.rescorer:
        steps["second_pass"] = second = _second_pass(parts, parts.rescorer, scorer)
        steps |= {"longest": min(LONGEST, second.hearing.seconds), "heard": second.heard}
    if isinstance(decoder, WhisperSearch):
        steps["longest"] = min(LONGEST, decoder.whisper.seconds)
        steps["heard"] = partial(Heard, decoder.whisper, language=decoder.code)
    if not (parts.outside and (has_grammar(decoder, hmms) or not decoder.takes_sentences)):
        steps.pop("heard", None)
    if parts.calibration:
        steps["calibration"] = parts.calibration.logistic
    elif hmms and has_grammar(decoder, hmms):
        steps["calibration"] = partial(
            standard, has_phones=hmms.speller is not None, has_blanks=hmms.blank is not None
        )
        if not parts.rescorer:  # which is a better judge of a doubtful clip
            steps["clip_calibration"] = partial(steps["calibration"], odds=parts.clip_odds)
    understand = partial(_transcript, parts.task, parts.post_process, parts.rules)
    if writes(parts):
        understand = partial(_with_spoken_words, parts.language)
        steps["writes"] = True
    return Pipeline(
        scorer,
        _search(searcher, parts),
        understand,
        parts.threshold,
        is_isolated=not decoder.takes_sentences,
        has_grammar=has_grammar(decoder, hmms),
        bandwidth=parts.bandwidth,
        takes_any_sound=parts.takes_any_sound,
        detector=parts.detector,
        **steps,
    )


def has_grammar(decoder: Decoder, hmms: HmmSet | None) -> bool:
    """Whether it searches a graph of sentences, and neither open speech nor isolated words."""
    if isinstance(decoder, WhisperSearch):
        return decoder.language is not None
    return bool(decoder.takes_sentences and hmms and decoder.grammar(hmms))


def writes(parts: Parts) -> bool:
    """Whether its words have Whisper's capitals, punctuation and digits."""
    is_second = parts.rescorer and not parts.rescorer.only_ranks
    is_whisper = isinstance(parts.decoder, SentenceDecoder if is_second else WhisperSearch)
    return is_whisper and not has_grammar(parts.decoder, parts.hmms)


def _search(decoder: Decoder, parts: Parts) -> Callable[[Frames], list[Hypothesis]]:
    """With adaptation by file, each clip is searched with a model of its own."""
    hmms, acoustic, adaptation = parts.hmms, parts.acoustic, parts.adaptation

    def search(clip: Frames) -> list[Hypothesis]:
        if hmms and acoustic and adaptation and adaptation.by_file:
            own = adaptation.for_file(clip.frames, hmms, acoustic, decoder, clip.scorer.hop)
            if own:
                return decoder(clip.frames, hmms, own)
        return decoder.search_clip(clip, hmms, acoustic)

    return search


def _second_pass(parts: Parts, stored: WhisperPass, scorer: ModelScorer) -> SecondPass:
    decoder, hmms, whisper, steps = parts.decoder, parts.hmms, stored.whisper, dict[str, Any]()
    language = parts.language if is_language(parts.language) else None
    whisper.vocabulary.prompt(language)  # said now, and not for each recording
    if isinstance(decoder, OnePass) and hmms and not stored.only_ranks:
        steps["grammar"] = partial(decoder.language.writing, whisper.vocabulary)
        steps["align"] = lambda sentences, clip: decoder.among(sentences, clip.scores, hmms)
        steps["lead"] = lambda clip, *both: (
            scorer.hop * misfit_lead(judges_of(decoder, hmms), clip.scores, *both)
        )
    if whisper.shares_with(parts.front_end):
        steps["frames"] = lambda clip: None if clip.first else clip.frames

    def scale(clip: Frames) -> float:
        if isinstance(decoder, SentenceDecoder) and "grammar" not in steps:
            return stored.weight * decoder.lm_scale
        usual = float(spread(clip.scores).mean()) * FRAME / scorer.hop if parts.acoustic else 1
        return stored.weight * _WHISPER * usual

    settings = getattr(decoder, "n_best", None), stored.only_ranks
    if isinstance(decoder, SentenceDecoder) and hmms and writes(parts):
        judges = judges_of(decoder, hmms)
        steps["dictation"] = OpenSpeech(
            lambda clip, words: ClipJudge(judges, clip.scores, words),
            judges.spellings.__contains__,
            stored.leads or WEIGHTS,
            stored.guides,
        )
    return SecondPass(whisper, scorer.sample_rate, language, scale, *settings, **steps)


def _transcript(
    name: Task | None, post_process: bool, rules: Rules | None, words: list[Word], score: float
) -> Transcript:
    task = task_named(name) if name else None
    if task and post_process:
        kept = task.post_process([w.word for w in words], [w.confidence for w in words])
        words = [words[index] for index in kept]
    said = [word.word for word in words]
    intent, slots, written = understood(said, rules) if rules else (None, None, None)
    meaning = task.meaning(said) if task else None
    return Transcript(words, score, meaning, intent=intent, slots=slots, written=written)


def _with_spoken_words(language: str | None, words: list[Word], score: float) -> Transcript:
    written = Transcript(words, score)
    return replace(written, spoken=normalise(written.text, language or "letters"))
