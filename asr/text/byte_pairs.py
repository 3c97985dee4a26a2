"""Byte-level BPE, as Whisper has it. The `tokenizers` library would add 12 MB to a slim install."""

import json
import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any

from asr.errors import needs_full_install

# Each byte is written as a character that prints.
_PRINTING = [*range(33, 127), *range(161, 173), *range(174, 256)]
_BYTES = dict(enumerate(sorted({*range(256)} - {*_PRINTING}), 256)) | {b: b for b in _PRINTING}
_CHARACTERS = {byte: character for character, byte in _BYTES.items()}
# No token reaches from one of these to the next. It is matched against `_ascii_like` characters.
_CHUNK = re.compile(
    r"'(?:[stmd]|re|ve|ll)| ?[a-zA-Z]+| ?\d+| ?[^\sa-zA-Z\d]+|\s+(?!\S)|\s+", re.ASCII
)
_LONGEST = 300  # bytes that are merged at once, since the time grows with their square


def _ascii_like(character: str) -> str:
    """Python's patterns know no categories of Unicode."""
    if character.isascii():
        return character
    kind = unicodedata.category(character)[0]
    return "\t" if character.isspace() else {"L": "a", "N": "0"}.get(kind, "!")


def tokeniser_of(description: str, name: str) -> "BytePairs | OtherTokeniser":
    """
    Args:
        description: as the `tokenizers` library writes one.
        name: of its model, for messages.
    """
    model = (given := json.loads(description))["model"]
    if "merges" in model and all(chr(own) in model["vocab"] for own in _BYTES):
        return BytePairs(given)
    with needs_full_install(f"The tokeniser of {name}, which is not a byte-level BPE,"):
        return OtherTokeniser(description)


class OtherTokeniser:
    """Any that a user has given a Whisper of their own, with the methods of `BytePairs`."""

    def __init__(self, description: str) -> None:
        from tokenizers import Tokenizer

        self._own = Tokenizer.from_str(description)
        added = self._own.get_added_tokens_decoder().items()
        self.added: dict[str, int] = {own.content: token for token, own in added}
        self.token_of = self._own.token_to_id

    def encode(self, text: str) -> tuple[int, ...]:
        return (*self._own.encode(text, add_special_tokens=False).ids,)

    def decode(self, tokens: Iterable[int]) -> str:
        return str(self._own.decode([*tokens]))


class BytePairs:
    """
    Attributes:
        added: the tokens that no merge gives, such as marks and times, by their texts.
    """

    def __init__(self, given: dict[str, Any]) -> None:
        self._model = model = given["model"]
        self.added: dict[str, int] = {own["content"]: own["id"] for own in given["added_tokens"]}
        self._tokens: dict[str, int] = model["vocab"] | self.added
        self._pieces = {token: piece for piece, token in self._tokens.items()}
        self._pieces |= {
            own["id"]: "" if own["special"] else _written(own["content"])
            for own in given["added_tokens"]
        }
        # Text never stands for a mark, but it may for a word that fine-tuning has added.
        words = (own for own in self.added if self._pieces[self.added[own]] and own[:2] != "<|")
        choices = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
        self._added_word = re.compile(f"({choices or '(?!)'})")

    def token_of(self, piece: str) -> int | None:
        return self._tokens.get(piece)

    def encode(self, text: str) -> tuple[int, ...]:
        pieces = []
        for index, part in enumerate(self._added_word.split(text)):
            if index % 2:
                pieces.append(part)
                continue
            for chunk in _CHUNK.finditer("".join(map(_ascii_like, part))):
                pieces += self._merged(_written(part[chunk.start() : chunk.end()]))
        return (*map(self._tokens.__getitem__, pieces),)

    def decode(self, tokens: Iterable[int]) -> str:
        """Without the special ones. A part of a character's bytes reads as U+FFFD."""
        written = "".join(self._pieces.get(token, "") for token in tokens)
        return written.translate(_BYTES).encode("latin-1", "replace").decode(errors="replace")

    @cached_property
    def _ranks(self) -> dict[tuple[str, ...], int]:
        pairs = (own.split(" ") if isinstance(own, str) else own for own in self._model["merges"])
        return {tuple(pair): rank for rank, pair in enumerate(pairs)}

    def _merged(self, written: str) -> list[str]:
        if len(written) > _LONGEST:
            starts = range(0, len(written), _LONGEST)
            return [own for at in starts for own in self._merged(written[at : at + _LONGEST])]
        pieces, ranks = [*written], self._ranks
        while known := [(ranks[p], at) for at, p in enumerate(pairwise(pieces)) if p in ranks]:
            at = min(known)[1]
            pieces[at : at + 2] = [pieces[at] + pieces[at + 1]]
        return pieces


def _written(text: str) -> str:
    return text.encode(errors="replace").decode("latin-1").translate(_CHARACTERS)
