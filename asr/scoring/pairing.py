"""Finding each reference's hypothesis, though two sets may spell their names differently."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from asr.data.readers import transcripts
from asr.data.readers.transcript_sets import Entry
from asr.errors import AsrError, listing
from asr.media import RECORDING_SUFFIXES
from asr.scoring.error_rates import Result

_SUFFIXES = {*RECORDING_SUFFIXES, *transcripts.SUFFIXES, ".rec", ".align", ".mfc"}
_WHOLE = Entry("", "").span
_ALL_TURNS = -1


@dataclass(frozen=True)
class Pairing:
    results: list[Result]
    unanswered: list[Result]  # references with no hypothesis
    unasked: list[str]  # the names of hypotheses with no reference


def paired(references: Sequence[Entry], hypotheses: Sequence[Entry]) -> Pairing:
    """By name, or line by line if either side has none. A split with no hypothesis is left out."""
    if not (references[0].name and hypotheses[0].name):
        return Pairing(_by_line(references, hypotheses), [], [])
    said, heard = _by_recording(references), _by_recording(hypotheses)
    index = defaultdict(list)  # from a name to the recordings and turns that it may mean
    for recording, own in enumerate(said):
        for form in _forms(f"{own[0].split}/{own[0].name}"):
            index[form].append((recording, _ALL_TURNS))
        for turn, entry in enumerate(own):
            place = recording, turn if len(own) > 1 else _ALL_TURNS
            if entry.alias and place not in (places := index[_forms(entry.alias)[0]]):
                places.append(place)
    answers = _answers(said, heard, index)
    if not answers and len(said) == len(heard) == 1:  # two files about one recording
        answers = {(0, _ALL_TURNS): heard[0]}
    if not answers:
        raise AsrError(
            f"No hypothesis has the name of a reference. The references have "
            f"{listing([own[0].name for own in said], 3)}, and the hypotheses "
            f"{listing([own[0].name for own in heard], 3)}."
        )
    splits, results, unanswered = {said[recording][0].split for recording, _ in answers}, [], []
    for recording, own in enumerate(said):
        if (recording, _ALL_TURNS) in answers:
            results += _results(own, answers[recording, _ALL_TURNS])
        elif own[0].split in splits:
            for turn, entry in enumerate(own):
                if (recording, turn) in answers:
                    results += _results([entry], answers[recording, turn])
                else:
                    unanswered.append(_result(entry, ""))
    used = {id(own) for own in answers.values()}
    return Pairing(results, unanswered, [own[0].name for own in heard if id(own) not in used])


def _by_line(references: Sequence[Entry], hypotheses: Sequence[Entry]) -> list[Result]:
    if len(references) == len(hypotheses):
        pairs = enumerate(zip(references, hypotheses, strict=True), 1)
        return [
            _result(a._replace(name=a.name or b.name or f"line {n}"), b.text) for n, (a, b) in pairs
        ]
    named = [own for own in (references, hypotheses) if own[0].name]
    is_one = all(len(_by_recording(own)) == 1 for own in named)
    if is_one and (named or 1 in (len(references), len(hypotheses))):  # all is one recording's
        name = named[0][0].name if named else "all lines"
        return [Result(name, _joined(references), _joined(hypotheses))]
    raise AsrError(
        f"There are {len(references)} references and {len(hypotheses)} hypotheses, and no names to "
        "pair them by. Give both the same number of lines, or start each with its recording's name."
    )


def _by_recording(entries: Iterable[Entry]) -> list[list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[entry.split, entry.name].append(entry)
    return [*groups.values()]


def _forms(name: str) -> list[str]:
    """With all its folders, and then with ever fewer. They are joined as a CTM's names are."""
    *folders, last = re.split(r"[/\\]", unicodedata.normalize("NFC", name).casefold())
    stem = Path(last).stem if Path(last).suffix in _SUFFIXES else last
    parts = [*(folder for folder in folders if folder not in ("", ".", "..", "*")), stem]
    return [re.sub(r"\s", "_", "-".join(parts[first:])) for first in range(len(parts))]


def _answers(
    said: list[list[Entry]], heard: list[list[Entry]], index: dict[str, list[tuple[int, int]]]
) -> dict[tuple[int, int], list[Entry]]:
    """For the place of a reference, the hypotheses that have most of its path in their name."""
    claims = defaultdict(list)
    for own in heard:
        names = [f"{own[0].split}/{own[0].name}", *filter(None, [own[0].alias])]
        if form := next((f for name in names for f in _forms(name) if index.get(f)), None):
            places = [p for p in index[form] if said[p[0]][0].name == own[0].name] or index[form]
            if len(places) > 1:
                rivals = listing([said[recording][0].name for recording, _ in places], 3)
                raise AsrError(f"The hypothesis {own[0].name} may be that of any of {rivals}.")
            claims[places[0]].append((len(form), own))
    answers = {}
    for place, rivals_of in claims.items():
        best = [own for size, own in rivals_of if size == max(size for size, _ in rivals_of)]
        if len(best) > 1:
            names_of = listing([own[0].name for own in best], 3)
            raise AsrError(f"Any of {names_of} may be the hypothesis of {said[place[0]][0].name}.")
        answers[place] = best[0]
    return answers


def _results(said: list[Entry], heard: list[Entry]) -> list[Result]:
    """One recording's, turn by turn if both have the same turns, and otherwise as a whole."""
    pairs = [*zip(said, heard, strict=False)]
    if len(said) == len(heard) and all(
        _WHOLE[:2] in (a.span[:2], b.span[:2]) or a.span == b.span for a, b in pairs
    ):
        return [_result(reference, hypothesis.text) for reference, hypothesis in pairs]
    for kind, own in ("references", said), ("hypotheses", heard):
        if sum(entry.span == _WHOLE for entry in own) > 1:
            raise AsrError(
                f"{own[0].name} has {len(said)} references and {len(heard)} hypotheses, and the "
                f"{kind} have no times. Give one for the recording, or one for each of its spans."
            )
    speaker = said[0].speaker if len({entry.speaker for entry in said}) == 1 else ""
    return [Result(said[0].name, _joined(said), _joined(heard), speaker)]


def _result(reference: Entry, hypothesis: str) -> Result:
    return Result(reference.name, reference.text, hypothesis, reference.speaker)


def _joined(entries: Sequence[Entry]) -> str:
    return " ".join(entry.text for entry in sorted(entries, key=lambda entry: entry.span[0]))
