"""Pronunciation dictionaries in the CMU/Sphinx, HTK and Kaldi spellings."""

import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from asr.errors import AsrError
from asr.formats.htk.strings import quoted, spelled, unescaped
from asr.text.reading import numbered_lines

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
_COLUMNS = re.compile(r"(?P<word>[^\s\"]\S*(?: \S+)*?)(?P<rest>(?: ?\t|  ).*)")
_DELIMITERS = {"\t": "\t", ";": ";", ",": r"(?<!\d),|,(?!\d)"}  # but not a decimal comma
_NO_PHONES = re.compile(r"(\[.*\])?[\s\d.,]*([eE]-\d+)?")
_WORD_TITLES = "words?|palavras?|orthography|spelling|grafia"
_PHONE_TITLES = "phones|phonemes|pronunciations?|transcription|fones|fonemas|pron[uú]ncias?"
_HEADER = re.compile(rf'(?i)"?({_WORD_TITLES})"?[\s;,].*\b({_PHONE_TITLES})\b')
_REVERSED_HEADER = re.compile(rf'(?i)"?({_PHONE_TITLES})"?[\s;,].*\b({_WORD_TITLES})\b')
_HEADER_LINES = 5  # a title may come first
_STRESSED = re.compile(r"(A[AEHOWXY]|E[HRY]|I[HXY]|O[WY]|U[HW])[012]", re.IGNORECASE)


def read_lexicon(path: str | Path, keep_stress: bool = False) -> dict[str, list[list[str]]]:
    """Map each word, as spelled, to its distinct pronunciations in the order of the file.

    Probabilities, silences and the stress digits of CMU vowels are dropped.
    """
    lexicon: dict[str, list[list[str]]] = {}
    for number, entry in _entries(path):
        word = unescaped(entry["double"] or entry["single"] or entry["bare"])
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
    if not keep_stress and _marks_stress(lexicon):
        for phones in chain(*lexicon.values()):
            phones[:] = [phone.rstrip("012") for phone in phones]
    return {
        word: [list(phones) for phones in dict.fromkeys(map(tuple, variants))]
        for word, variants in lexicon.items()
    }


def pronunciations_from(
    source: str | os.PathLike[str] | Mapping[str, Any],
) -> dict[str, list[list[str]]]:
    """A dictionary's file, or for each word its phones: a string, a list, or a list of lists."""
    if not isinstance(source, Mapping):
        return read_lexicon(Path(source))
    entries = {}
    for word, given in source.items():
        is_one = isinstance(given, str) or all(isinstance(p, str) and " " not in p for p in given)
        variants = [
            v.split() if isinstance(v, str) else [*v] for v in ([given] if is_one else given)
        ]
        if not all(variants) or len(word.split()) != 1:
            raise AsrError(f"{word!r} must be one word, with at least one phone: {given!r}.")
        entries[unicodedata.normalize("NFC", word)] = variants
    return entries


def as_htk_dictionary(
    lexicon: Mapping[str, Sequence[Sequence[str]]],
    endings: Sequence[tuple[float, Sequence[str]]] = ((1.0, ()),),
) -> str:
    """In the order of bytes, which HDMan expects. Sentences' edges are said as `sil`.

    Args:
        endings: what may follow each pronunciation, such as `sp`, and its probability.
    """
    lines = [
        (word.encode(), " ".join([spelled(word), f"{probability:.6f}", *phones, *ending]))
        for word, variants in lexicon.items()
        for phones in variants
        for probability, ending in endings
    ]
    lines += [(edge.encode(), f"{edge} [] sil") for edge in ("<s>", "</s>")]
    return "".join(f"{line}\n" for _, line in sorted(lines, key=lambda item: item[0]))


def _entries(path: str | Path) -> list[tuple[int, re.Match[str]]]:
    """A word may have spaces where a tab, or a wider gap, shows where its phones begin."""
    lines = [(number, _COMMENT.sub("", line).strip()) for number, line in numbered_lines(path)]
    lines = [(number, line) for number, line in lines if line.strip(';,"\t ')]
    lines = _without_spreadsheet_marks(path, _below_header(path, lines))
    columns = [_COLUMNS.fullmatch(s) if "\t" in s or "  " in s else None for _, s in lines]
    has_columns = 2 * sum(map(bool, columns)) > len(lines)
    phones = {
        phone
        for (_, line), found in zip(lines, columns, strict=True)
        for phone in (found["rest"].split() if found else line.split()[1:])
    }
    entries = []
    for (number, line), found in zip(lines, columns, strict=True):
        if found and " " in found["word"] and (head := _ENTRY.match(found["word"])):
            more = set(head["phones"].split())
            if more and "[" not in found["word"] and (has_columns or not more <= phones):
                line = quoted(unescaped(found["word"])) + found["rest"]
        if entry := _ENTRY.match(line):
            entries.append((number, entry))
    return entries


def _below_header(path: str | Path, lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    for index, (number, line) in enumerate(lines[:_HEADER_LINES]):
        if _REVERSED_HEADER.match(line):
            raise AsrError(f"{path}, line {number}: the column of words must come first.")
        if _HEADER.match(line):
            return lines[index + 1 :]
    return lines


def _without_spreadsheet_marks(
    path: str | Path, lines: list[tuple[int, str]]
) -> list[tuple[int, str]]:
    """Where every line is a row of cells, leave the word, a tab and the rest."""
    for delimiter, mark in _DELIMITERS.items():
        others = [(number, line) for number, line in lines if not re.search(mark, line)]
        if delimiter != "\t" and 0 < 2 * len(others) < len(lines) - 1:
            raise AsrError(
                f"{path}, line {others[0][0]}: no {delimiter!r}, unlike in most lines. "
                "Remove the line if it is a title, or start it with '# '."
            )
        if lines and not others:
            rows = [[cell.strip() for cell in _cells(line, delimiter)] for _, line in lines]
            texts = [[cell for cell in row[1:] if not _NO_PHONES.fullmatch(cell)] for row in rows]
            if all(cells[1:] for cells in texts) and any(" " in cells[0] for cells in texts):
                raise AsrError(f"{path} has a column after the phones. Remove it.")
            for (number, _), (word, *_) in zip(lines, rows, strict=True):
                if not word.strip('"'):
                    raise AsrError(f"{path}, line {number}: phones with no word before them.")
            return [
                (number, f"{word}\t{' '.join(rest)}")
                for (number, _), (word, *rest) in zip(lines, rows, strict=True)
            ]
    return lines


def _cells(line: str, delimiter: str) -> list[str]:
    """Only a spreadsheet's quotes go. Around the word they are HTK's too, and so they stay."""
    cell = rf'{delimiter}( *"[^"]*"(?={delimiter}|$)|[^{delimiter}]*)'
    word, *rest = re.findall(cell, delimiter + line)
    return [word, *(re.sub(r'^ *"([^"]*)"$', r"\1", each) for each in rest)]


def _marks_stress(lexicon: dict[str, list[list[str]]]) -> bool:
    """In phone sets other than CMU's, digits are tones or part of a name."""
    inventory = {phone for variants in lexicon.values() for each in variants for phone in each}
    return all(_STRESSED.fullmatch(phone) for phone in inventory if phone[-1].isdigit())
