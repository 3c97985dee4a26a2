"""Sets of transcripts, whether or not their recordings are at hand."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from asr.data.readers import transcripts
from asr.data.readers.layouts import has_lists, read_splits, read_utterances
from asr.data.readers.locating import files_under, is_recording, recordings_under
from asr.data.readers.sphinx import spoken
from asr.data.readers.tables import JSON_SUFFIXES, lists_recordings, read_json
from asr.data.readers.textgrids import TierChoice, TierNames
from asr.data.readers.word_labels import read_word_labels, thesis_sentence
from asr.data.utterance import Turn, Utterance
from asr.errors import AsrError, complain, complaints
from asr.formats.htk.labels import read_labels, words_of
from asr.text.reading import numbered_lines, read_text

_ONE_RECORDING = ({*transcripts.SUFFIXES} - {".txt"}) | {".rec", ".align"}
_LISTS = {".txt", ".ctm", ".mlf", ".trn", ".hyp", ".transcription", *JSON_SUFFIXES}
_NAME_LAST = re.compile(r"(?P<text>.*?)\s*\((?P<name>[^()]+?)(\s+-?\d+)?\)")  # with Sphinx's score
_LIKE_A_NAME = re.compile(r"(?!(0|[1-9]\d{0,3})$).*(\d|\w[_/\\]\w).*")  # a small number is a word


class Entry(NamedTuple):
    """A transcript. One that is a line of plain text has no name."""

    name: str  # of its recording, as its file spells it
    text: str
    speaker: str = ""
    span: tuple[float, float | None, int | None] = (0.0, None, None)  # its start, end and channel
    alias: str = ""  # its id in Kaldi's or Sphinx's lists
    split: str = ""


def read_entries(path: Path, tiers: TierNames = None, is_named: bool = False) -> list[Entry]:
    """Read a corpus, a folder of transcripts, a list or one transcript.

    Args:
        is_named: lines of plain text start with their names, even if those look like words.
    """
    if path.is_dir() and (has_lists(path) or any(recordings_under(path))):
        splits = read_splits(path, tiers).items()
        return [_entry(utterance)._replace(split=name) for name, own in splits for utterance in own]
    choice = TierChoice(tiers)
    found = [*_in_folder(path, choice)] if path.is_dir() else _in_file(path, choice, is_named)
    choice.tell()
    if not found:
        raise AsrError(f"There are no transcripts in {path}.")
    return found


def _entry(own: Utterance) -> Entry:
    span = own.start, own.end, own.channel
    return Entry(own.listed_as or str(own.path), own.text, own.speaker, span, own.name)


def _in_folder(folder: Path, choice: TierChoice) -> Iterator[Entry]:
    """A text file is one recording's, unless it is called a list or its lines name recordings."""
    seen = set()
    order = [*transcripts.SUFFIXES, ".rec", ".align", *sorted(_LISTS)]
    files = [p for p in files_under(folder) if p.suffix.lower() in order or p.name == "text"]
    for path in sorted(
        files, key=lambda p: (p.with_suffix(""), [*order, ""].index(p.suffix.lower()))
    ):
        suffix, name = path.suffix.lower(), path.relative_to(folder).as_posix()
        if path.with_suffix("") in seen or path.name.endswith(".phones.ctm"):
            continue
        seen.add(path.with_suffix(""))
        if suffix in _ONE_RECORDING or (suffix == ".txt" and not _is_list(path)):
            yield from _of_recording(path, name, choice)
        else:
            yield from _in_file(path, choice, is_named=True)


def _is_list(path: Path) -> bool:
    first = read_text(path).partition("\t")
    return path.name.endswith(".trans.txt") or (bool(first[1]) and is_recording(Path(first[0])))


def _of_recording(path: Path, name: str, choice: TierChoice) -> list[Entry]:
    if path.suffix.lower() == ".align":
        return [Entry(name, " ".join(label.word for label in read_word_labels(path)))]
    turns = transcripts.read_turns(path, choice) or [Turn("")]
    return [Entry(name, text, speaker, (start, end, None)) for text, speaker, start, end in turns]


def _in_file(path: Path, choice: TierChoice, is_named: bool) -> list[Entry]:
    suffix, text = path.suffix.lower(), read_text(path)
    if suffix in _ONE_RECORDING or thesis_sentence(text) is not None:
        return _of_recording(path, path.name, choice)
    if suffix == ".mlf" or text.lstrip().upper().startswith("#!MLF!#"):
        return [Entry(name, " ".join(words_of(own))) for name, own in read_labels(path).items()]
    if suffix == ".ctm":
        return _ctm(path)
    if suffix in JSON_SUFFIXES or text.lstrip().startswith('{"'):
        with complaints():  # that a result's other fields are not used
            return [*map(_entry, read_json(path))]
    is_table = suffix == ".csv" and "|" not in text.lstrip().partition("\n")[0]
    if is_table or suffix in (".scp", ".fileids") or lists_recordings(path):
        return [*map(_entry, read_utterances(path))]
    return _lines(path, text, is_named or path.name == "text")


def _ctm(path: Path) -> list[Entry]:
    rows = []
    for number, line in numbered_lines(path):
        if not line.startswith(";;"):
            try:
                name, _, start, _, word, *_ = line.split()
                rows.append((name, float(start.replace(",", ".")), word))
            except ValueError:
                raise AsrError(
                    f"{path}, line {number}: expected a recording, a channel, a start, "
                    "a duration and a word."
                ) from None
    groups = groupby(sorted(rows, key=lambda row: row[:2]), lambda row: row[0])
    return [Entry(name, " ".join(word for *_, word in own)) for name, own in groups]


def _lines(path: Path, text: str, is_named: bool) -> list[Entry]:
    """`WORDS (name)`; a name and its words, with a tab, a bar or a space between; or only words."""
    filled = [line for _, line in numbered_lines(path) if not line.startswith("# ")]
    last = [found for line in filled if (found := _NAME_LAST.fullmatch(line))]
    if len(last) == len(filled) and (is_named or _are_names([found["name"] for found in last])):
        return [Entry(found["name"], spoken(found["text"])) for found in last]
    if any("\t" in line or "|" in line for line in filled):
        rows = [re.split(r"\s*[\t|]", line, maxsplit=1) for line in filled]
        if 2 * sum(len(row) > 1 or " " not in row[0] for row in rows) > len(rows):
            return [Entry(name, _words(path, name, "".join(rest))) for name, *rest in rows]
    if all(is_recording(Path(line)) for line in filled):  # nothing was recognised in any
        return [Entry(line, "") for line in filled]
    rows = [line.split() for line in filled]
    if not (is_named or _are_names([name for name, *_ in rows])):
        return [Entry("", line) for line in text.removesuffix("\n").split("\n")]
    if not is_named:
        complain(f"Each line of {path} is taken to start with a name, such as {rows[0][0]!r}.")
    return [Entry(name, spoken(" ".join(words))) for name, *words in rows]


def _words(path: Path, name: str, cells: str) -> str:
    """Of LJSpeech's two texts, the second. `asr transcribe` may add a column, which is no word."""
    if "\t" in (cells := cells.removesuffix("\toutside")):
        raise AsrError(
            f"{path}: the line of {name} has more than two columns. Name them in a header, such "
            "as path, text and speaker."
        )
    return next((own for own in reversed(cells.split("|")) if own.strip()), "")


def _are_names(fields: list[str]) -> bool:
    are_counted = len(fields) > 2 and fields == [str(n + 1) for n in range(len(fields))]
    return are_counted or (
        len({*fields}) == len(fields) and all(map(_LIKE_A_NAME.fullmatch, fields))
    )
