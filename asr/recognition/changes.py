"""The parts of a recogniser that change in each of its `with_` methods, which explain them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from asr.decoding.base import Decoder
from asr.decoding.continuous import OnePass, SentenceDecoder
from asr.decoding.dictation.decoder import Dictation, search_lm
from asr.decoding.dictation.favouring import favoured
from asr.decoding.dictation.search_lm import SearchLm
from asr.decoding.isolated import IsolatedWords
from asr.decoding.language import Language
from asr.decoding.spelling import FreeSpelling
from asr.decoding.whisper.decoder import WhisperPass, WhisperSearch
from asr.decoding.whisper.stored_lm import StoredNGrams
from asr.errors import AsrError, complain, listing, needs_full_install
from asr.hmm.ctc import CtcTopology
from asr.hmm.hmm_set import HmmSet
from asr.recognition.assembly import Parts, has_grammar
from asr.recognition.confidence import threshold_of
from asr.recognition.model_folder import load_model
from asr.recognition.places import own_folder, transformers_name
from asr.tasks.catalogue import grammar_from
from asr.text.grammar.lists import Lists
from asr.text.grammar.lists import with_lists as graph_with_lists
from asr.text.grammar.word_graph import WordGraph
from asr.text.languages import is_language
from asr.text.lm.arpa import read_arpa
from asr.text.pronunciation.lexicon import pronunciations_from
from asr.text.word_lists import WordList, read_words

File = str | os.PathLike[str]
Changes = dict[str, Any]


def with_grammar(parts: Parts, grammar: File | Iterable[str], lists: Lists | None) -> Changes:
    """Digits are said in words, unless they are words that the model knows."""
    if hmms := parts.hmms:
        return under_grammar(parts, grammar_from(grammar, parts.language, lists, hmms.lexicon))
    return under_grammar(parts, grammar_from(grammar, parts.language or "letters", lists))


def with_lists(parts: Parts, lists: Lists) -> Changes:
    if not parts.rules:
        raise AsrError("This model's grammar has no lists.")
    return under_grammar(parts, graph_with_lists(parts.rules, lists))


def under_grammar(parts: Parts, words: WordGraph) -> Changes:
    language, decoder = Language.of(words), parts.decoder
    if isinstance(decoder, WhisperSearch):
        return _decoding(parts, decoder.replace(language=language), None) | {"rules": words.rules}
    kind = type(decoder) if isinstance(decoder, OnePass) else OnePass
    hmms = parts.hmm_parts()[0].with_words(words.words)
    return _decoding(parts, kind(language, **_settings(decoder)), hmms) | {"rules": words.rules}


def with_lm(parts: Parts, arpa: File) -> Changes:
    if isinstance(parts.decoder, WhisperSearch):
        free = parts.decoder.replace(language=None, lm=StoredNGrams.of(read_arpa(Path(arpa))))
        return _decoding(parts, free, None) | {"rules": None}
    hmms, lm, left_out = search_lm(read_arpa(Path(arpa)), parts.hmm_parts()[0])
    if left_out:
        complain(f"Left out of {arpa}, with no pronunciation: {listing(left_out)}.")
    if isinstance(parts.decoder, Dictation):
        decoder = parts.decoder.replace(lm=lm)
    else:
        decoder = Dictation(lm, **_settings(parts.decoder))
    return _decoding(parts, decoder, hmms) | {"task": None, "rules": None}


def with_rescoring(parts: Parts, arpa: File) -> Changes:
    if not isinstance(parts.decoder, Dictation):
        raise AsrError(f"{arpa} can rescore only the search of another n-gram model.")
    larger = SearchLm.of(read_arpa(Path(arpa)), parts.hmm_parts()[0])
    return {"decoder": parts.decoder.replace(rescoring=larger)}


def with_lexicon(parts: Parts, lexicon: File | Mapping[str, Any]) -> Changes:
    known, entries = parts.hmm_parts()[0], pronunciations_from(lexicon)
    hmms, decoder = known.with_pronunciations(entries), parts.decoder
    if isinstance(decoder, Dictation):
        decoder = decoder.replace(lm=decoder.lm.respelled(hmms, hmms.words[len(known.words) :]))
    elif not isinstance(decoder, SentenceDecoder | IsolatedWords) or getattr(
        decoder, "durations", None
    ):
        raise AsrError("This model's decoder has learned its words, and can take no others.")
    return {"hmms": hmms, "decoder": decoder}


def takes_open_speech(parts: Parts) -> bool:
    is_searched = isinstance(parts.decoder, SentenceDecoder | WhisperSearch)
    return is_searched and not has_grammar(parts.decoder, parts.hmms)


def with_words(parts: Parts, words: WordList) -> Changes:
    entries, decoder, changes = read_words(words), parts.decoder, Changes()
    if not takes_open_speech(parts):
        raise AsrError(
            "A list of words is for open speech, but this model has a grammar or a fixed "
            "vocabulary. Add them to its grammar, or to one of its lists."
        )
    if isinstance(decoder, WhisperSearch):
        return {"decoder": decoder.replace(words=[*decoder.words, *entries])}
    if isinstance(decoder, Dictation | FreeSpelling):
        own = favoured(decoder, parts.hmm_parts()[0], entries, parts.language)
        changes["decoder"], changes["hmms"] = own
    if second := parts.rescorer:
        changes["rescorer"] = second.replace(words=[*second.words, *entries])
    return changes


def with_second_pass(parts: Parts, name: File | None, settings: Changes) -> Changes:
    if name is None or name == "none":
        return {"rescorer": None, "outside": False}
    if parts.front_end.watches or isinstance(parts.decoder, WhisperSearch):
        kind = "watches the lips" if parts.front_end.watches else "is Whisper itself"
        raise AsrError(f"A model that {kind} takes no second pass.")
    whisper = _whisper_at(os.fspath(name))
    if whisper.is_module != parts.front_end.is_module:
        raise AsrError(
            f"Of this model and its second pass {name}, only one is exported. "
            "`asr export MODEL --second-pass NAME` exports them together."
        )
    whisper.vocabulary.prompt(parts.language if is_language(parts.language) else None)
    return {"rescorer": WhisperPass(whisper, **settings)}


def _whisper_at(place: str) -> Any:
    """By its name alone, or from any model that has one."""
    is_name = not (place.startswith("hf:") or os.path.exists(place))  # noqa: PTH110 (never raises)
    if is_name or not (folder := own_folder(place)):
        with needs_full_install(f"{place}, which has not been exported,"):
            from asr.decoding.whisper.loading import load_whisper
        return load_whisper(transformers_name(place))
    other = load_model(folder).arguments()
    if not (whisper := getattr(other.get("rescorer") or other.get("decoder"), "whisper", None)):
        raise AsrError(f"The model in {place} has no Whisper, so it can be no second pass.")
    return whisper


def speaking(parts: Parts, language: str) -> Changes:
    if isinstance(hmms := parts.hmms, CtcTopology):
        hmms, language = hmms.speaking(language)
    if isinstance(decoder := parts.decoder, WhisperSearch):
        decoder = decoder.replace(code=language)
    return {"decoder": decoder, "hmms": hmms, "spoken_language": language}


def with_search(parts: Parts, settings: Changes) -> Changes:
    if "rejection" in settings:
        settings.setdefault("threshold", threshold_of(settings.pop("rejection")))
    threshold = settings.pop("threshold", parts.threshold)
    outside = settings.pop("outside", parts.outside)
    if outside and not (parts.rescorer or isinstance(parts.decoder, WhisperSearch)):
        raise AsrError("Words outside the grammar need Whisper, as the model or a second pass.")
    if settings.get("lattice") and not parts.decoder.keeps_lattices:
        raise AsrError("Only the one-pass search of a grammar or an n-gram keeps a lattice.")
    if unknown := settings.keys() - parts.decoder.arguments().keys():
        raise AsrError(f"This model's decoder has no setting {', '.join(sorted(unknown))}.")
    decoder = parts.decoder.replace(**settings)
    return {"decoder": decoder, "threshold": threshold, "outside": outside}


def _decoding(parts: Parts, decoder: Decoder, hmms: HmmSet | None) -> Changes:
    """Another decoder. A default threshold follows it."""
    had_grammar, gets_grammar = has_grammar(parts.decoder, parts.hmms), has_grammar(decoder, hmms)
    calibration, threshold = parts.calibration, parts.threshold
    if calibration and not parts.decoder.takes_sentences:
        calibration = calibration.for_sentences()
    elif gets_grammar and not had_grammar:  # open speech always finds words that fit
        calibration = None
    if threshold == parts.decoder.default_threshold * bool(parts.calibration or had_grammar):
        threshold = decoder.default_threshold * bool(calibration or gets_grammar)
    kept = {"calibration": calibration, "threshold": threshold, "post_process": False}
    return {"decoder": decoder, "hmms": hmms} | kept


def _settings(decoder: Decoder) -> dict[str, Any]:
    return decoder.settings if isinstance(decoder, SentenceDecoder) else {"lm_scale": 3.0}
