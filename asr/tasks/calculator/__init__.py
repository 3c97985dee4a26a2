"""A voice calculator in European Portuguese, after a thesis at FEUP (2005)."""

import math
import unicodedata
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from asr.errors import AsrError
from asr.tasks.calculator.arithmetic import calculate
from asr.tasks.calculator.spoken_arithmetic import items_of
from asr.text.grammar.jsgf import read_jsgf
from asr.text.grammar.word_graph import WordArc, WordGraph
from asr.text.tokens import bare_words

MACHINES = ("full", "plain")
MAX_WORDS = 200
_ERASING = 0.02  # the chance of an erase command after any word
# What is said after "apaga última" starts at a node that one of these words leaves.
_OPENERS = {"zero", "mais", "menos", "raiz", "de", "abrir", "fechar", "elevado", "igual"}


@cache
def machine(name: str) -> WordGraph:
    """The grammar called "full", or "plain", which lacks the erase commands."""
    if name not in MACHINES:
        raise AsrError(f"The calculator's machines are {', '.join(MACHINES)}, not {name!r}.")
    if name == "plain":
        return read_jsgf(Path(__file__).with_name("calculator.jsgf"))
    return _with_erasing(machine("plain"))


def meaning(words: Sequence[str]) -> dict | None:
    """The `expression` left after erasing, its `value`, and the name of an `error` if it has none.

    None if there is no word, or one that the calculator does not know.
    """
    words = respelled(" ".join(words)).split()
    if not words or not {*words} <= {*_spellings().values()}:
        return None
    if len(words) > MAX_WORDS:
        return {"expression": "", "value": None, "error": "too_long"}
    return calculate(items_of(words))


def post_process(words: Sequence[str], scores: Sequence[float] | None = None) -> list[int]:
    """Keep every word: dropping one would silently change the value."""
    return list(range(len(words)))


def respelled(text: str) -> str:
    """Give the calculator's words their accents and lower case. Other words stay as they are."""
    return " ".join(_spellings().get(unaccented(word), word) for word in bare_words(text))


@cache
def _spellings() -> dict[str, str]:
    return {unaccented(word): word for word in machine("full").words}


def unaccented(word: str) -> str:
    letters = unicodedata.normalize("NFD", word.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _with_erasing(graph: WordGraph) -> WordGraph:
    """Let an erase command follow any word.

    A graph cannot remember what came before the erased item, so after "apaga última" the sentence
    may go on from the start of any item, at any depth of brackets.
    """
    erasing, choosing, cleared, resuming = (
        max(a.target for a in graph.arcs) + n for n in (1, 2, 3, 4)
    )
    onward, half = math.log1p(-_ERASING), math.log(0.5)
    after_words = {arc.target for arc in graph.arcs if arc.word} | {cleared, resuming}
    openings = sorted({arc.source for arc in graph.arcs if arc.word in _OPENERS})
    arcs = [
        *graph.arcs,
        WordArc(erasing, choosing, "apaga"),
        WordArc(choosing, cleared, "tudo", half),
        WordArc(choosing, resuming, "última", half),
        WordArc(cleared, 0, None, half),
        *(WordArc(resuming, node, None, half - math.log(len(openings))) for node in openings),
    ]
    finals = graph.finals | {cleared: half, resuming: half}
    arcs = [
        arc._replace(log_probability=arc.log_probability + onward * (arc.source in after_words))
        for arc in arcs
    ]
    arcs += [WordArc(node, erasing, None, math.log(_ERASING)) for node in sorted(after_words)]
    return WordGraph(arcs, {node: p + onward * (node in after_words) for node, p in finals.items()})
