"""Pronunciation dictionaries in the CMU/Sphinx, HTK and Kaldi spellings."""

import re
import unicodedata
from pathlib import Path

from asr.errors import AsrError
from asr.text.reading import read_text

_SILENCES = {"sp", "sil", "spn", "nsn"}
_MARKERS = {"<s>", "</s>", "<sil>", "<unk>", "<eps>", "!sil", "sent-start", "sent-end"}
_COMMENT = re.compile(r"^\s*(;;|##|#\s|#$).*|\s#\s.*")
_ENTRY = re.compile(
    r"""(?: "(?P<double>(?:\\.|[^"\\])+)" | '(?P<single>[^'\s]+)'(?=\s+\[|\s.*\ssp$)
          | (?P<bare>\S+) )
        (?:\s+\[[^\]]*\])?             # HTK's output symbol
        # A probability, and Kaldi's for silence. Other whole numbers are phones, as in SAMPA.
        (?:\s+(?:(?:\d*[.,]\d+|\d(?=[eE]-))(?:[eE][-+]?\d+)?|1)(?=\s|$))*
        (?P<phones>\s.*|$)""",
    re.VERBOSE,
)
_ESCAPE = re.compile(r"((?:\\[0-3][0-7]{2})+)|\\(\W)")
_STRESSED = re.compile(r"(A[AEHOWXY]|E[HRY]|I[HXY]|O[WY]|U[HW])[012]", re.IGNORECASE)


def read_lexicon(path: str | Path) -> dict[str, list[list[str]]]:
    """Map each word, as spelled, to its distinct pronunciations in the order of the file.

    Probabilities, silences and the stress digits of CMU vowels are dropped.
    """
    lexicon: dict[str, list[list[str]]] = {}
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        entry = _ENTRY.match(_COMMENT.sub("", line).strip())
        if not entry:
            continue
        word = _unescape(entry["double"] or entry["single"] or entry["bare"])
        word = re.sub(r"(?<=.)\(\d+\)$", "", word)
        phones = entry["phones"].split()
        if word.lower() in _MARKERS:
            continue
        if not phones or phones[0].startswith("["):
            cause = "an unclosed [output symbol]" if phones else "no phones"
            raise AsrError(
                f"{path}, line {number}: {word!r} has {cause}. "
                "Write a word and its phones on each line, with spaces between them."
            )
        while phones and phones[-1].lower() in _SILENCES:
            phones.pop()
        if phones:
            lexicon.setdefault(word, []).append(phones)
    if not lexicon:
        raise AsrError(f"{path} has no pronunciations. Write a word and its phones on each line.")
    return _distinct(_without_stress(lexicon))


def _without_stress(lexicon: dict[str, list[list[str]]]) -> dict[str, list[list[str]]]:
    inventory = {phone for variants in lexicon.values() for each in variants for phone in each}
    numbered = [phone for phone in inventory if phone[-1].isdigit()]
    # In other phone sets, digits are tones or part of a name.
    if not all(map(_STRESSED.fullmatch, numbered)):
        return lexicon
    return {
        word: [[phone.rstrip("012") for phone in phones] for phones in variants]
        for word, variants in lexicon.items()
    }


def _distinct(lexicon: dict[str, list[list[str]]]) -> dict[str, list[list[str]]]:
    return {
        word: [list(phones) for phones in dict.fromkeys(map(tuple, variants))]
        for word, variants in lexicon.items()
    }


def _unescape(word: str) -> str:
    def decode(match: re.Match[str]) -> str:
        if match[2]:
            return match[2]
        data = bytes(int(digits, 8) for digits in match[1].split("\\")[1:])
        try:
            return data.decode()
        except UnicodeDecodeError:
            return data.decode("latin-1")

    return unicodedata.normalize("NFC", _ESCAPE.sub(decode, word))
