"""Classes of words, such as names, that an n-gram model predicts as one word."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from asr.errors import AsrError
from asr.text.lm.ngrams import MARKERS, folded
from asr.text.lm.raw_text import spoken
from asr.text.reading import read_text
from asr.text.tokens import bare_words, plain

Classes = Mapping[str, Mapping[str, float]]  # each member's log probability in its class

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


def beside(arpa: Path) -> Path:
    """Where a model's classes are kept, since the ARPA format has no place for them."""
    return arpa.with_name(f"{arpa.name}.classes")


def read_classes(path: Path) -> Classes:
    """SRILM's format: on each line a class, perhaps a weight, and the words of one member."""
    weights: dict[str, dict[str, float]] = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not (fields := plain(line).split()) or fields[0].startswith("#"):
            continue
        name, *words = fields
        has_weight = len(words) > 1 and _NUMBER.fullmatch(words[0])
        weight = float(words.pop(0).replace(",", ".")) if has_weight else 1.0
        if not words or folded(name) in MARKERS or not 0 < weight < math.inf:
            raise AsrError(
                f"{path}, line {number}: expected a class, perhaps a weight above 0, and a member, "
                f"as in '@name 0.5 Siobhan', not {line.strip()[:80]!r}."
            )
        members, member = weights.setdefault(name, {}), " ".join(words)
        members[member] = members.get(member, 0) + weight
    if not weights:
        raise AsrError(f"{path} lists no classes.")
    totals = {name: math.log(sum(members.values())) for name, members in weights.items()}
    return {
        name: {member: math.log(weight) - totals[name] for member, weight in members.items()}
        for name, members in weights.items()
    }


def as_text(classes: Classes) -> str:
    return "".join(
        f"{name} {math.exp(share):.6g} {member}\n"
        for name, members in classes.items()
        for member, share in members.items()
    )


class Members:
    """Finds them in any case, as they are given and as normalising for `language` leaves them.

    The name of a class stands for any of its members.
    """

    def __init__(self, classes: Classes, language: str | None = None) -> None:
        self._found: dict[tuple[str, ...], tuple[str, float]] = {}
        for name, members in classes.items():
            for member, share in {name: 0.0, **members}.items():
                for words in filter(None, (bare_words(member), spoken(member, language).split())):
                    self._found.setdefault(tuple(map(str.casefold, words)), (name, share))
        self._longest: dict[str, int] = {}  # by first word
        for key in sorted(self._found, key=len):
            self._longest[key[0]] = len(key)

    def replaced(self, words: Sequence[str]) -> tuple[list[str], float]:
        """With its class for each member, the longest first, and their log probability in those."""
        keys, found, total, start = [word.casefold() for word in words], [], 0.0, 0
        while start < len(words):
            ends = range(min(start + self._longest.get(keys[start], 0), len(keys)), start, -1)
            end = next((end for end in ends if tuple(keys[start:end]) in self._found), start + 1)
            word, share = self._found.get(tuple(keys[start:end]), (words[start], 0.0))
            found.append(word)
            total, start = total + share, end
        return found, total
