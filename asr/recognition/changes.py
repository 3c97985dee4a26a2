"""The parts of a recogniser that change when it is given another language to search."""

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
from asr.decoding.whisper.decoder import WhisperSearch
from asr.decoding.whisper.stored_lm import StoredNGrams
from asr.errors import AsrError, complain, listing
from asr.hmm.hmm_set import HmmSet
from asr.recognition.assembly import Parts, has_grammar
from asr.tasks.catalogue import grammar_from
from asr.text.grammar.lists import Lists
from asr.text.grammar.word_graph import WordGraph
from asr.text.lm.arpa import read_arpa
from asr.text.pronunciation.lexicon import pronunciations_from
from asr.text.word_lists import WordList, read_words

File = str | os.PathLike[str]
Changes = dict[str, Any]


def grammar_for(parts: Parts, grammar: File | Iterable[str], lists: Lists | None) -> WordGraph:
    """Digits are said in words, unless they are words that the model knows."""
    if hmms := parts.hmms:
        return grammar_from(grammar, parts.language, lists, hmms.lexicon)
    return grammar_from(grammar, parts.language or "letters", lists)


def under_grammar(parts: Parts, words: WordGraph) -> Changes:
    language, decoder = Language.of(words), parts.decoder
    if isinstance(decoder, WhisperSearch):
        return _decoding(parts, decoder.replace(language=language), None) | {"rules": words.rules}
    kind = type(decoder) if isinstance(decoder, OnePass) else OnePass
    hmms = parts.hmm_parts()[0].with_words(words.words)
    return _decoding(parts, kind(language, **_settings(decoder)), hmms) | {"rules": words.rules}


def under_lm(parts: Parts, arpa: File) -> Changes:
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
