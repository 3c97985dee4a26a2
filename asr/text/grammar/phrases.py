"""Grammars that are just phrases: a line for each, Vosk's JSON, or pocketsphinx's keywords."""

import math
import re
from collections.abc import Iterable

from asr.errors import AsrError
from asr.text.grammar.entries import phrase_entries
from asr.text.grammar.table import Table
from asr.text.tokens import FREE_TEXT, bare_words

MAX_WORDS = 200_000
_OTHER_SPEECH = "[unk]"  # Vosk's; other speech is always rejected, so it needs no phrase
_THRESHOLD = re.compile(r"\s*/\s*[-+]?[\d.]+(e[-+]?\d+)?\s*/\s*$", re.IGNORECASE)
# Dots that touch a word, as in "wait...", are punctuation.
_FREE_TEXT = re.compile(r"(?<!\S)(?:\.\.\.|…|\[unk\])(?!\S)")
_RANGE = re.compile(r"\d\.\.-?\d")


def add_phrases(table: Table, phrases: Iterable[str]) -> None:
    """Any one of them, each as likely as the next."""
    plain, with_gaps, size = {}, {}, 0
    for phrase in phrases:
        if (phrase := _THRESHOLD.sub("", phrase).strip()) == _OTHER_SPEECH:
            continue
        if _RANGE.search(phrase) or re.search(r"\s/\S*/$", phrase):
            raise AsrError(
                f"{table.name}: {phrase!r} is not a plain phrase. A range needs JSGF, "
                "and a keyword's threshold is a number such as /1e-20/."
            )
        first, *rest = map(bare_words, _FREE_TEXT.split(phrase))
        words = (*first, *(word for own in rest for word in (FREE_TEXT, *own)))
        if (size := size + len(words)) > MAX_WORDS:
            raise AsrError(f"{table.name} has over {MAX_WORDS:,} words. Use rules, or an n-gram.")
        if rest:
            with_gaps[words] = table.sequence(map(table.word, words))
        elif words:
            plain[words] = phrase_entries(words, table)
    if not (count := len(plain) + len(with_gaps)):
        raise AsrError(f"{table.name} has no words.")
    table.lists[""] = [entry for entries in plain.values() for entry in entries]
    choices = [[item, -math.log(count)] for item in with_gaps.values()]
    if plain:
        choices.append([table.listed("", table.name), math.log(len(plain) / count)])
    table.intents[""] = table.add("choice", *choices)
