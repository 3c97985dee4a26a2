"""Grammars that are just phrases: a line for each, Vosk's JSON, or pocketsphinx's keywords."""

import math
import re
from collections.abc import Iterable, Iterator

from asr.errors import AsrError
from asr.text.grammar.entries import RANGE, check_size, phrase_entries, range_item
from asr.text.grammar.table import Table
from asr.text.tokens import FREE_TEXT, bare_words

_OTHER_SPEECH = "[unk]"  # Vosk's; other speech is always rejected, so it needs no phrase
_THRESHOLD = re.compile(r"\s*/\s*[-+]?[\d.]+(e[-+]?\d+)?\s*/\s*$", re.IGNORECASE)
# Free text or a range. Dots that touch a word, as in "wait...", are punctuation.
GAP = re.compile(rf"(?<!\S)(\.\.\.|…|\[unk\]|{RANGE.pattern}|\({RANGE.pattern}\))(?!\S)")
_SLIP = re.compile(r"\d\.\.-?\d|\s/\S*/$")


def add_phrases(table: Table, phrases: Iterable[str]) -> None:
    """Any one of them, each as likely as the next."""
    plain, with_gaps, size = {}, dict[int, None](), 0
    for phrase in phrases:
        if (phrase := _THRESHOLD.sub("", phrase).strip()) == _OTHER_SPEECH:
            continue
        parts = GAP.split(phrase)
        if any(map(_SLIP.search, parts[::2])):
            raise AsrError(
                f"{table.name}: {phrase!r} is not understood. Write a range as (0..100) between "
                "spaces, and a keyword's threshold as /1e-20/."
            )
        if len(parts) > 1:
            items = [*_items(parts, table)]
            with_gaps[table.sequence(items)], size = None, size + len(items)
        elif words := tuple(bare_words(phrase, table.known.__contains__)):
            plain[words] = phrase_entries(words, table)
            size += sum(said.count(" ") + 1 for said, *_ in plain[words])
        check_size(size, table.name)
    if not (count := len(plain) + len(with_gaps)):
        raise AsrError(f"{table.name} has no words.")
    table.lists[""] = [entry for entries in plain.values() for entry in entries]
    choices = [[item, -math.log(count)] for item in with_gaps]
    if plain:
        choices.append([table.listed("", table.name), math.log(len(plain) / count)])
    table.intents[""] = table.add("choice", *choices)


def _items(parts: list[str], table: Table) -> Iterator[int]:
    """Of words and gaps in turn."""
    for index, part in enumerate(parts):
        if index % 2 == 0:
            yield from map(table.word, bare_words(part, table.known.__contains__))
        elif found := RANGE.search(part):
            yield range_item(found[0], table, table.name)
        else:
            yield table.add("word", FREE_TEXT)
