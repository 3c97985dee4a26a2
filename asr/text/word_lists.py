"""A user's names, terms and phrases, which a search should favour."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from asr.errors import AsrError, complain
from asr.text.reading import read_text
from asr.text.tokens import plain

WordList = str | os.PathLike[str] | Iterable[str] | Mapping[str, str | Iterable[str]]

_MOST, _LONGEST = 100_000, 200  # entries; characters in one
_SOUNDS_LIKE = re.compile(r"\t+|\s=\s")
_PHRASE = 4  # words; a longer part of a prompt is prose


class Entry(NamedTuple):
    text: str  # as it should come out
    sounds_like: tuple[str, ...] = ()  # other spellings


def read_words(source: WordList) -> list[Entry]:
    """From a file, from its lines, or from a mapping to how each sounds.

    A line is `Siobhan`, or `Siobhan = shivawn, shavon`. A file may also be such a list or mapping
    in JSON.
    """
    name, given = "The list of words", source
    if isinstance(source, str | os.PathLike):
        name, given = os.fspath(source), _parsed(read_text(os.fspath(source)), os.fspath(source))
    found: dict[str, dict[str, None]] = {}
    for item in given.items() if isinstance(given, Mapping) else given:  # type: ignore[union-attr]
        text, sounds = _entry(item, name)
        if any(map(str.isalnum, text)):
            found.setdefault(text, {}).update(dict.fromkeys(filter(None, sounds)))
    if not found and given is not source:
        complain(f"{name} lists no words.")
    if len(found) > _MOST:
        raise AsrError(f"{name} has {len(found):,} entries. The most is {_MOST:,}.")
    return [Entry(text, (*sounds,)) for text, sounds in found.items()]


def words_of_prompt(prompt: str) -> list[str]:
    """Its short parts between commas and the like, and each word of its longer ones."""
    parts = [part.split() for part in re.split(r"[,;:\n、，]|[.!?。](?!\w)", prompt)]
    found = [
        own for words in parts for own in ([" ".join(words)] if len(words) <= _PHRASE else words)
    ]
    return [text[:_LONGEST].replace(" = ", " ") for text in found if text]


def _parsed(text: str, name: str) -> Any:
    if not re.match(r'\s*[\[{]\s*["\]}]', text):
        return [line for line in text.splitlines() if not re.match(r"\s*#(\s|$)", line)]
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise AsrError(f"{name} begins as JSON does, but is not: {error}.") from error


def _entry(item: Any, name: str) -> tuple[str, list[str]]:
    if isinstance(item, str):
        text, *rest = _SOUNDS_LIKE.split(item.strip())
        item = text, [sound for part in rest for sound in part.split(",")]
    match item:
        case (str(text), str(sound)):
            sounds = [sound]
        case (str(text), None | list() | tuple() as given) if all(
            isinstance(s, str) for s in given or ()
        ):
            sounds = [*(given or ())]
        case _:
            raise AsrError(f"{name} has {str(item)[:80]}, which is neither a word nor a phrase.")
    if len(longest := max(text, *sounds, "", key=len)) > _LONGEST:
        raise AsrError(f"{name} needs one entry on each line, but has {longest[:80]!r}...")
    text, *sounds = (" ".join(plain(own).split()) for own in (text, *sounds))
    return text, sounds
