"""Pronunciation dictionaries in the CMU/Sphinx, HTK and Kaldi spellings."""

import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import chain, takewhile
from pathlib import Path
from typing import Any

from asr.errors import AsrError, complain
from asr.formats.htk.strings import is_edge, quoted, spelled, unescaped, unquoted
from asr.text.reading import numbered_lines
from asr.text.tokens import is_event, plain

_SILENCES = {"sp", "sil"}
_NOISES = {"spn", "nsn"}
_COMMENT = re.compile(r"^\s*(;;|##|#\s|#$).*|\s#\s.*")
_ENTRY = re.compile(
    r"""(?: "(?P<double>(?:\\.|[^"\\])+)" | '(?P<single>[^'\s]+)'(?=\s+\[|\s.*\ssp$)
          | (?P<bare>\S+) )
        (?:\s+\[[^\]]*\])?             # HTK's output symbol
        (?P<phones>\s.*|$)""",
    re.VERBOSE,
)
_FRACTION = re.compile(r"(\d*[.,]\d+|\d(?=[eE]-))([eE][-+]?\d+)?")
_IN_CONTEXT = re.compile(r"(?:([^-+]+)-)?([^-+]+)(?:\+([^-+]+))?")
_COLUMNS = re.compile(r"(?P<word>[^\s\"]\S*(?: \S+)*?)(?P<rest>(?: ?\t|  ).*)")
_DELIMITERS = {"\t": "\t", ";": ";", ",": r"(?<!\d),|,(?!\d)"}  # but not a decimal comma
_NO_PHONES = re.compile(r"(\[.*\])?[\s\d.,]*([eE]-\d+)?")
_WORD_TITLES = (
    "words?|palavras?|orthography|spelling|grafia|graphemes?|grafemas?|entry|token|term|termo"
    "|headword|lemma|ortografia"
)
_PHONE_TITLES = (
    "phones|phonemes?|pronunciations?|transcriptions?|fones|fonemas?|pron[uú]ncias?|phonetics?"
    "|transcri[cç][aã]o|fon[eé]tica|ipa|arpabet|(x-?)?sampa|pron"
)
_HEADER = re.compile(rf'(?i)"?({_WORD_TITLES})"?[\s;,].*\b({_PHONE_TITLES})\b')
_REVERSED_HEADER = re.compile(rf'(?i)"?({_PHONE_TITLES})"?[\s;,].*\b({_WORD_TITLES})\b')
_HEADER_LINES = 5  # a title may come first
_STRESSED = re.compile(r"(A[AEHOWXY]|E[HRY]|I[HXY]|O[WY]|U[HW])[012]", re.IGNORECASE)


def read_lexicon(path: str | Path, keep_stress: bool = False) -> dict[str, list[list[str]]]:
    """Map each word, as spelled, to its distinct pronunciations in the order of the file.

    Probabilities, silences and the stress digits of CMU vowels are dropped.
    """
    lexicon: dict[str, list[list[str]]] = {}
    entries = [
        (n, word, e["phones"].split()) for n, e in _entries(path) if not is_edge(word := _word(e))
    ]
    _drop_probabilities([phones for *_, phones in entries])
    for number, word, phones in entries:
        if not phones or phones[0].startswith("["):
            cause = "an unclosed [output symbol]" if phones else "no phones"
            raise AsrError(
                f"{path}, line {number}: {word!r} has {cause}. "
                "Write a word and its phones on each line, with spaces between them."
            )
        while phones and phones[-1].lower() in _SILENCES | (set() if is_event(word) else _NOISES):
            phones.pop()
        if phones:
            lexicon.setdefault(word, []).append(
                _without_contexts([_visible(unquoted(p)) for p in phones])
            )
    if not lexicon:
        raise AsrError(f"{path} has no pronunciations. Write a word and its phones on each line.")
    if not keep_stress and _marks_stress(lexicon):
        for phones in chain(*lexicon.values()):
            phones[:] = [phone.rstrip("012") for phone in phones]
    return {
        word: [list(phones) for phones in dict.fromkeys(map(tuple, variants))]
        for word, variants in lexicon.items()
    }


def _word(entry: re.Match[str]) -> str:
    word = unescaped(entry["double"] or entry["single"] or entry["bare"])
    return re.sub(r"(?<=.)\(\d+\)$", "", _visible(word))


def _visible(text: str) -> str:
    """Without a terminal's codes. The rest stays as it is, since IPA has apostrophes of its own."""
    return (
        text if text.isprintable() else re.sub(r"[^\t ʼ’‘´`′]+", lambda part: plain(part[0]), text)
    )


def _drop_probabilities(rows: list[list[str]]) -> None:
    """A 1 is one only where others have one too. Otherwise it is a phone, as in X-SAMPA."""

    def numbers(row: list[str]) -> int:
        return len([*takewhile(lambda cell: cell == "1" or _FRACTION.fullmatch(cell), row)])

    is_phone = any("1" in row[numbers(row) :] for row in rows)
    has_fractions = any(row and _FRACTION.fullmatch(row[0]) for row in rows)
    # Kaldi may give each entry three more, for the silence around it.
    least = min((min(numbers(row), max(len(row) - 1, 1)) for row in rows), default=0)
    least = 4 if least >= 4 else min(least, 1) or int(has_fractions and not is_phone)
    for row in rows:
        del row[: min(least, numbers(row))]
        while row and _FRACTION.fullmatch(row[0]):
            del row[0]


def _without_contexts(phones: list[str]) -> list[str]:
    """`y+eh y-eh+s eh-s` is `y eh s`. A phone with a hyphen of its own names no neighbour."""
    parts = [found.groups() for phone in phones if (found := _IN_CONTEXT.fullmatch(phone))]
    centres = [centre for _, centre, _ in parts]
    neighbours = zip(parts, [None, *centres], [*centres[1:], None], strict=False)
    agree = all(left in (None, a) and right in (None, b) for (left, _, right), a, b in neighbours)
    return centres if agree and len(parts) == len(phones) else phones


def pronunciations_from(
    source: str | os.PathLike[str] | Mapping[str, Any],
) -> dict[str, list[list[str]]]:
    """A dictionary's file, or for each word its phones: a string, a list, or a list of lists.

    Stress marks are kept.
    """
    if not isinstance(source, Mapping):
        return read_lexicon(Path(source), keep_stress=True)
    entries = {}
    for word, given in source.items():
        is_one = isinstance(given, str) or all(isinstance(p, str) and " " not in p for p in given)
        variants = [
            v.split() if isinstance(v, str) else [*v] for v in ([given] if is_one else given)
        ]
        if not all(variants) or len(word.split()) != 1:
            raise AsrError(f"{word!r} must be one word, with at least one phone: {given!r}.")
        entries[unicodedata.normalize("NFC", _visible(word))] = [
            [*map(_visible, v)] for v in variants
        ]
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
        (
            word.encode(),
            " ".join([spelled(word), f"{probability:.6f}", *map(_escaped, phones), *ending]),
        )
        for word, variants in lexicon.items()
        for phones in variants
        for probability, ending in endings
    ]
    lines += [(edge.encode(), f"{edge} [] sil") for edge in ("<s>", "</s>")]
    return "".join(f"{line}\n" for _, line in sorted(lines, key=lambda item: item[0]))


def _escaped(phone: str) -> str:
    return re.sub(r"""\\|^["']""", r"\\\g<0>", phone)


def _entries(path: str | Path) -> list[tuple[int, re.Match[str]]]:
    """A word may have spaces where a tab, or a wider gap, shows where its phones begin."""
    lines = [
        (number, _COMMENT.sub("", _visible(line)).strip()) for number, line in numbered_lines(path)
    ]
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
            more = {p for p in head["phones"].split() if p != "1" and not _FRACTION.fullmatch(p)}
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
    # Titles in any language: where the others have short phones, it has only long words.
    rows = [re.split(r'[\s;,"]+', line.strip(';,"'))[1:] for _, line in lines[:100]]
    lengths = [len(cell) for row in rows[1:] for cell in row if not _FRACTION.fullmatch(cell)]
    is_alike = len({(";" in line, "," in line) for _, line in lines[:2]}) == 1
    are_titles = is_alike and rows[0] and all(len(cell) > 4 and cell.isalpha() for cell in rows[0])
    if are_titles and lengths and max(lengths) < 5:
        complain(f"{path}, line {lines[0][0]} is taken for a header: {lines[0][1][:80]!r}.")
        return lines[1:]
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


def without_stress(lexicon: Mapping[str, Sequence[Sequence[str]]]) -> dict[str, str]:
    """Each of its phones, less IPA's stress marks or CMU's digits. A mark alone leaves nothing."""
    digits = "012" * _marks_stress(lexicon)
    inventory = {phone for variants in lexicon.values() for each in variants for phone in each}
    return {phone: re.sub("[ˈˌ]", "", phone).rstrip(digits) for phone in inventory}


def _marks_stress(lexicon: Mapping[str, Sequence[Sequence[str]]]) -> bool:
    """In phone sets other than CMU's, digits are tones or part of a name."""
    inventory = {phone for variants in lexicon.values() for each in variants for phone in each}
    return all(_STRESSED.fullmatch(phone) for phone in inventory if phone[-1:].isdigit())
