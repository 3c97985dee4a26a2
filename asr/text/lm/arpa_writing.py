"""Writing language models in the ARPA back-off format."""

import bz2
import gzip
import lzma
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy import ndarray

from asr.errors import AsrError
from asr.support.files import atomic, write_text
from asr.text.lm.classes import as_text, beside
from asr.text.lm.ngrams import NGrams

LOG10_ZERO = -99
_BLOCK = 1 << 16  # lines
_COMPRESSION = 3  # higher levels are much slower and little smaller


def write_arpa(path: str | Path, model: NGrams) -> None:
    """Write UTF-8 text, compressed if the name ends in .gz, .bz2 or .xz. Classes go beside it."""
    path = Path(path)
    for word in model.words:
        if not re.fullmatch(r"[^ \t\r\n]+", word):
            raise AsrError(f"Cannot write {path}: the word {word!r} is empty or holds a space.")
    with atomic(path) as scratch, scratch.open("wb") as file:
        blocks = (block.encode() for block in _blocks(model))
        if packer := {".bz2": bz2.BZ2File, ".xz": lzma.LZMAFile}.get(path.suffix.lower()):
            with packer(file, "wb") as compressed:
                compressed.writelines(blocks)
        elif path.suffix.lower() != ".gz":
            file.writelines(blocks)
        else:  # with no name or time, so that a model always gives the same bytes
            with gzip.GzipFile("", "wb", _COMPRESSION, file, mtime=0) as packed:
                packed.writelines(blocks)
    if model.classes:
        write_text(beside(path), as_text(model.classes))


def _blocks(model: NGrams) -> Iterator[str]:
    yield "\\data\\\n"
    yield from (f"ngram {n}={len(level.word_ids)}\n" for n, level in enumerate(model.levels, 1))
    words, prefixes = np.array(model.words, object), np.array([""], object)
    for order, level in enumerate(model.levels, 1):
        yield f"\n\\{order}-grams:\n"
        histories = model.histories(order)
        for first in range(0, len(histories), _BLOCK):
            rows = slice(first, first + _BLOCK)
            columns = [
                _log10(level.log_probabilities[rows]),
                prefixes[histories[rows]].tolist(),
                words[level.word_ids[rows]].tolist(),
            ]
            line = "%.6f\t%s%s\n"
            if order < model.order:
                columns.append(_log10(level.log_backoffs[rows]))
                line = "%.6f\t%s%s\t%.6f\n"
            yield "".join(map(line.__mod__, zip(*columns, strict=True)))
        if order < model.order:
            prefixes = prefixes[histories] + (words + " ")[level.word_ids]
    yield "\n\\end\\\n"


def _log10(logs: ndarray) -> list[float]:
    return np.maximum(logs.astype(np.float64) / math.log(10), LOG10_ZERO).tolist()
