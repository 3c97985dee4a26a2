"""report.html: one self-contained page of errors, confusions and curves."""

import base64
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2

from asr.scoring.calibration import Confidences
from asr.scoring.error_rates import Result, WordPair, by_speaker, confusions, score
from asr.scoring.plots import charts
from asr.support.files import write_text

_WHOLE_MATRIX_WORDS = 80  # a larger vocabulary shows only its most confused words
_MOST_CONFUSED_WORDS = 30
_COMMONEST_CONFUSIONS = 15
_WRONG_UTTERANCES = 200
_SOUND_BYTES = 1_500_000  # before base64 adds a third


@dataclass(frozen=True)
class _Matrix:
    words: list[str]
    vocabulary_size: int
    # By reference word, then None for insertions: (hypothesis word, count, share of the row).
    rows: dict[str | None, list[tuple[str | None, int, float]]]


def write_report(
    path: Path,
    *,
    title: str,
    results: list[Result],
    split: str,
    synthetic: bool,
    facts: dict[str, str],
    curves: dict[str, list[float]],
    notes: list[str],
    config: str,
    confidences: Confidences | None = None,
    unknown: Mapping[str, int] | None = None,
    sound_of: Callable[[int], bytes] = lambda _: b"",
) -> None:
    """Write the page atomically. All text is escaped, and empty sections are left out.

    Args:
        results: May be empty, when there was nothing to evaluate on.
        split: The name of the set that `results` come from, such as "test", if it has one.
        synthetic: Whether to warn that the speech came from a synthesiser.
        facts: Labels and values, such as sizes and times.
        curves: A value per epoch, under names such as "network/train_loss".
        notes: Whatever the reader should know, such as skipped recordings.
        config: The run's configuration as YAML.
        unknown: The counts of the words outside the vocabulary.
        sound_of: The MP3 of the result at an index, or nothing.
    """
    counts = confusions(results)
    mistakes = Counter({pair: n for pair, n in counts.items() if pair[0] != pair[1]})
    wrong = [index for index, result in enumerate(results) if result.errors]
    wrong.sort(key=lambda i: (-results[i].errors, len(results[i].pairs)))
    sounds = _within_limit(map(sound_of, wrong[:_WRONG_UTTERANCES]))
    page = template("report").render(
        title=title,
        split=split,
        synthetic=synthetic,
        score=score(results) if any(said for said, _ in counts) else None,
        matrix=_matrix(counts, mistakes),
        commonest=mistakes.most_common(_COMMONEST_CONFUSIONS),
        wrong=[
            (results[index], [*_columns(results[index])], next(sounds, ""))
            for index in wrong[:_WRONG_UTTERANCES]
        ],
        has_confidences=any(result.confidences for result in results),
        speakers=by_speaker(results),
        unknown=unknown or {},
        num_wrong=len(wrong),
        facts=facts,
        charts=charts(curves),
        notes=notes,
        config=config,
        confidences=confidences,
    )
    # File names that are not UTF-8 hold surrogates, which cannot be written.
    write_text(path, page.encode(errors="replace").decode())


def _within_limit(sounds: Iterable[bytes]) -> Iterator[str]:
    total = 0
    for sound in sounds:
        if (total := total + len(sound)) > _SOUND_BYTES:
            return
        yield base64.b64encode(sound).decode()


def _columns(result: Result) -> Iterator[tuple[str | None, str | None, float | None]]:
    """Each word said, the word heard, and its confidence."""
    confidences = iter(result.confidences)
    for said, heard in result.pairs:
        yield said, heard, next(confidences, None) if heard else None


def _matrix(counts: Counter[WordPair], mistakes: Counter[WordPair]) -> _Matrix:
    vocabulary = {word for pair in counts for word in pair if word}
    shown = vocabulary
    if len(vocabulary) > _WHOLE_MATRIX_WORDS:
        # Words are taken by pairs, so that both sides of a confusion are on the page.
        ranked = dict.fromkeys(word for pair, _ in mistakes.most_common() for word in pair if word)
        shown = set(list(ranked)[:_MOST_CONFUSED_WORDS])
    # Decomposed, "é" sorts beside "e" instead of after "z".
    words = sorted(shown, key=lambda word: unicodedata.normalize("NFD", word))

    totals: Counter[str | None] = Counter()
    for (said, _), count in counts.items():
        totals[said] += count
    labels = [*words, None]
    rows = {
        said: [
            (heard, counts[said, heard], counts[said, heard] / (totals[said] or 1))
            for heard in labels
        ]
        for said in labels
    }
    return _Matrix(words, len(vocabulary), rows)


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["thousands"] = "{:,}".format
    return environment.get_template(f"{name}.html.jinja")
