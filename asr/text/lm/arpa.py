"""Reading language models in the ARPA back-off format."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy import ndarray

from asr.errors import AsrError, listing
from asr.text.lm.arpa_writing import LOG10_ZERO, write_arpa
from asr.text.lm.classes import beside, read_classes
from asr.text.lm.ngrams import MARKERS, NGrams, Table, find, folded
from asr.text.reading import read_text

__all__ = ["read_arpa", "write_arpa"]

# Comments above the model may mention the mark, but not on a line of its own.
_DATA = re.compile(rb"^[ \t]*\\data\\[ \t]*$", re.MULTILINE | re.IGNORECASE)
_COUNT = re.compile(r"ngram\s+(\d{1,18})\s*=\s*(\d{1,18})", re.IGNORECASE)
_HEADING = re.compile(r"\\(\d{1,18})-grams:", re.IGNORECASE)
_FIELD = re.compile(r"[^ \t]+")  # other white space can be part of a word
_LOG10_ROUNDING = 1e-3  # some tools write a certain word's log probability as just over zero
_COMPILED_FROM = 5_000_000  # bytes; less is read sooner than the compiler is imported
_MAX_ORDER = 32


@dataclass
class _Section:
    """The n-grams of one order, flat and in the file's order."""

    order: int
    word_ids: array = field(default_factory=lambda: array("i"))
    log_probabilities: array = field(default_factory=lambda: array("f"))
    log_backoffs: array = field(default_factory=lambda: array("f"))

    def __len__(self) -> int:
        return len(self.log_probabilities)

    def add(self, word_ids: list[int], log_probability: float, log_backoff: float = 0.0) -> None:
        self.word_ids.extend(word_ids)
        self.log_probabilities.append(log_probability)
        self.log_backoffs.append(log_backoff)

    def extend(
        self, word_ids: ndarray, log10_probabilities: ndarray, log10_backoffs: ndarray
    ) -> None:
        self.word_ids.frombytes(word_ids.tobytes())
        pairs = (self.log_probabilities, log10_probabilities), (self.log_backoffs, log10_backoffs)
        for logs, log10 in pairs:
            natural = np.where(log10 <= LOG10_ZERO, -np.inf, log10 * math.log(10))
            logs.frombytes(natural.astype(np.float32).tobytes())


def read_arpa(path: str | Path) -> NGrams:
    """Read a model of any order. Markers become lower case, and -99 means never.

    Of an n-gram listed twice, as when a file has both <unk> and <UNK>, the likelier is kept.
    The members of its classes, if it has any, are in a file beside it.
    """
    model = _model(*_parse(path))
    if not (members := beside(Path(path))).exists():
        return model
    classes = read_classes(members)
    if unknown := [name for name in classes if name not in model.ids]:
        raise AsrError(f"{members} has classes that {path} does not: {listing(unknown)}.")
    return replace(model, classes=classes)


def _parse(path: str | Path) -> tuple[list[str], list[_Section]]:
    data = read_text(path).encode() + b"\n"
    if data[:100].lstrip().startswith((b"iARPA", b"qARPA")):
        raise AsrError(f"{path} is in IRSTLM's own format. Convert it with compile-lm --text=yes.")
    if not (mark := _DATA.search(data)):
        raise AsrError(f"{path} is not an ARPA language model: it has no \\data\\ line.")

    def place(position: int) -> str:
        number = data.count(b"\n", 0, position) + 1
        return f"{path}, line {number}"

    ids: dict[str, int] = {}
    declared: dict[int, tuple[int, int]] = {}  # order: its count, and where that is given
    sections: list[_Section] = []
    for position, line in _lines(data, mark.end(), ids, sections):
        if not line or line.isspace() or line.startswith("#"):
            continue
        if line.lower() == "\\end\\":
            break
        try:
            if heading := _HEADING.fullmatch(line):
                if int(heading[1]) != len(sections) + 1:
                    raise AsrError(f"expected \\{len(sections) + 1}-grams:")
                if len(sections) == _MAX_ORDER:
                    raise AsrError(f"the highest order that can be read is {_MAX_ORDER}")
                sections.append(_Section(len(sections) + 1))
            elif sections:
                _read_ngram(line, sections[-1], ids)
            elif count := _COUNT.fullmatch(line):
                declared[int(count[1])] = int(count[2]), position
            else:
                raise AsrError("expected a count such as 'ngram 1=100', or \\1-grams:")
        except AsrError as error:
            raise AsrError(f"{place(position)}: {error}, in '{line[:80]}'.") from None

    for order, (expected, position) in declared.items():
        if (found := len(sections[order - 1]) if 0 < order <= len(sections) else 0) != expected:
            raise AsrError(
                f"{place(position)}: {expected} {order}-grams are announced, but {found} "
                "follow. If the file is complete, correct that count."
            )
    if ids.keys() <= set(MARKERS):
        raise AsrError(f"{path} lists no words.")
    return list(ids), sections


def _lines(
    data: bytes, position: int, ids: dict[str, int], sections: list[_Section]
) -> Iterator[tuple[int, str]]:
    """Each line and its position, but for those that the scanner adds to the last section."""
    scanner = None
    while position < len(data):
        end = data.index(b"\n", position)
        yield position, data[position:end].decode().strip(" \t")
        position = end + 1
        if len(sections) > 1 and len(data) >= _COMPILED_FROM:
            if not scanner:
                from asr.text.lm.arpa_scanner import Scanner

                scanner = Scanner(data, ids)
            position, *ngrams = scanner.scan(position, sections[-1].order)
            if len(ngrams[0]):
                sections[-1].extend(*ngrams)


def _read_ngram(line: str, section: _Section, ids: dict[str, int]) -> None:
    order = section.order
    first, *rest = _FIELD.findall(line)
    if len(rest) not in (order, order + 1):
        raise AsrError(f"expected a log probability, a {order}-gram and perhaps a back-off weight")
    log_probability = _natural_log(first)
    if log_probability > _LOG10_ROUNDING * math.log(10):
        raise AsrError("a log probability cannot be above zero")
    words = [folded(word) for word in rest[:order]]
    if order == 1:
        ids.setdefault(words[0], len(ids))
    try:
        word_ids = [ids[word] for word in words]
    except KeyError as error:
        raise AsrError(f"the word {error} is not among the 1-grams") from None
    section.add(word_ids, log_probability, *map(_natural_log, rest[order:]))


def _natural_log(log10: str) -> float:
    try:
        value = float(log10)
    except ValueError:
        value = math.nan
    if not value < math.inf:
        raise AsrError(f"{log10!r} is not a number such as -1.25")
    return -math.inf if value <= LOG10_ZERO else value * math.log(10)


def _model(words: list[str], sections: list[_Section]) -> NGrams:
    tables: list[Table] = []
    while len(tables) < len(sections):
        section = sections[len(tables)]
        ngrams = np.array(section.word_ids).reshape(-1, section.order)
        histories = _indices(ngrams[:, :-1], tables, len(words))
        if (histories >= 0).all():
            tables.append(_sorted(histories * len(words) + ngrams[:, -1], section))
            continue
        # Pruning can drop the history of an n-gram that it keeps. The trie needs it, so it comes
        # back with the probability that backing off gives it, and the order below is redone.
        lower = NGrams.from_tables(words, tables)
        for lost in np.unique(ngrams[histories < 0, :-1], axis=0).tolist():
            *history, word = (words[word_id] for word_id in lost)
            sections[len(tables) - 1].add(lost, lower.log_probability(word, history))
        tables.pop()
    return NGrams.from_tables(words, tables)


def _indices(ngrams: ndarray, tables: list[Table], num_words: int) -> ndarray:
    """Where each row of word ids is in the last of the tables, or -1."""
    indices = np.zeros(len(ngrams), np.int64)
    for word_ids, table in zip(ngrams.T, tables, strict=True):
        indices = find(table.keys, indices * num_words + word_ids)
    return indices


def _sorted(keys: ndarray, section: _Section) -> Table:
    log_probabilities = np.array(section.log_probabilities)
    if (keys[1:] > keys[:-1]).all():
        return Table(keys, log_probabilities, np.array(section.log_backoffs))
    likeliest_first = np.argsort(-log_probabilities, kind="stable")
    keys, firsts = np.unique(keys[likeliest_first], return_index=True)
    rows = likeliest_first[firsts]
    return Table(keys, log_probabilities[rows], np.array(section.log_backoffs)[rows])
