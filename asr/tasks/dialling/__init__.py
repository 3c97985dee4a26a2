"""Spoken telephone dialling in Portuguese, after Santos and Alcaim (2002)."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from pathlib import Path

from asr.errors import AsrError
from asr.tasks.dialling.spoken_numbers import NUMBER_WORDS, digits_of
from asr.text.grammar.jsgf import read_jsgf
from asr.text.grammar.word_graph import WordGraph

MACHINES = ("generic", "task", "modern")
# Short words, which a decoder inserts most readily.
_PARTICLES = {"o", "a", "de", "do", "me", "eu", "é", "um", "uma", "para", "pra", "pro", "com"}


def machine(name: str) -> WordGraph:
    """The grammar called "generic", "task" or "modern"."""
    if name not in MACHINES:
        raise AsrError(f"The dialling machines are {', '.join(MACHINES)}, not {name!r}.")
    return _grammar(name)


def openings() -> WordGraph:
    """What may come before the number in the task and modern machines."""
    return _grammar("opening")


def meaning(words: Sequence[str]) -> dict | None:
    """The digits to dial and whether the call is collect; None unless "modern" accepts it."""
    if not machine("modern").accepts(words):
        return None
    digits = digits_of(words[_start_of_number(words) :])
    return {"digits": digits, "collect": "a_cobrar" in words} if digits else None


def post_process(words: Sequence[str], scores: Sequence[float] | None = None) -> list[int]:
    """Clean up a hypothesis of the generic machine, and return the indices of the words kept.

    Position tells the article "um" from the digit. Before the number, the fewest words are
    dropped that leave a valid opening: that removes repeats, second words of a class and words
    out of context. Between rivals, the higher score wins, or else the first.
    """
    if scores is not None and len(scores) != len(words):
        raise AsrError(f"There are {len(words)} words but {len(scores)} scores.")
    start = _start_of_number(words)
    number: list[int] = []
    for index in range(start, len(words)):
        is_stray = words[index] == "e" and (not number or words[number[-1]] == "e")
        if words[index] in NUMBER_WORDS and not is_stray:
            number.append(index)
    if number and words[number[-1]] == "e":
        number.pop()
    return _best_opening(words[:start], [0.0] * start if scores is None else scores) + number


@cache
def _grammar(name: str) -> WordGraph:
    return read_jsgf(Path(__file__).with_name(f"{name}.jsgf"))


def _start_of_number(words: Sequence[str]) -> int:
    """The earliest cut that leaves fewest words on the wrong side. "Um" fits either."""
    votes = (0 if word in ("um", "e") else -1 if word in NUMBER_WORDS else 1 for word in words)
    totals = list(accumulate(votes, initial=0))
    return totals.index(max(totals))


def _best_opening(words: Sequence[str], scores: Sequence[float]) -> list[int]:
    graph = openings()

    def merit(kept: list[int]) -> tuple:
        content = sum(words[index] not in _PARTICLES for index in kept)
        return len(kept), content, math.fsum(scores[i] for i in kept), [-i for i in kept]

    best: dict[int, list[int]] = {node: [] for node in graph.start()}
    for index, word in enumerate(words):
        for node, kept in list(best.items()):
            for target in graph.advance({node: 0.0}, word):
                best[target] = max(best.get(target, []), [*kept, index], key=merit)
    return max((kept for node, kept in best.items() if node in graph.finals), key=merit)
