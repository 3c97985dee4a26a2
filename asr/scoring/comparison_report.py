"""A comparison as text, as Markdown, and as the files comparison.csv and comparison.html."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from asr.scoring.comparison import Row, Spread
from asr.scoring.plots import scatter
from asr.scoring.report import template
from asr.scoring.tables import write_table
from asr.support.files import write_text

_ABSENT = "-"
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")  # "_" is inert inside a word

_CSV_COLUMNS: dict[str, Callable[[Row], object]] = {
    "system": lambda row: row.label,
    "wer": lambda row: row.score and row.score.wer,
    "wer_low": lambda row: row.score and row.score.interval[0],
    "wer_high": lambda row: row.score and row.score.interval[1],
    "p_value": lambda row: row.p_value,
    "test_set": lambda row: row.test_set,
    "words": lambda row: row.score and row.score.words,
    "dev_wer": lambda row: row.dev_wer,
    "parameters": lambda row: row.parameters and round(row.parameters),
    "train_seconds": lambda row: row.train_seconds,
    "decode_ms": lambda row: row.decode_ms,
    "runs": lambda row: len(row.runs),
    "word_rate_mean": lambda row: row.word_rate and row.word_rate.mean,
    "word_rate_sd": lambda row: row.word_rate and row.word_rate.deviation,
    "sentence_seconds_mean": lambda row: row.sentence_seconds and row.sentence_seconds.mean,
    "sentence_seconds_sd": lambda row: row.sentence_seconds and row.sentence_seconds.deviation,
    "folders": lambda row: "\n".join(str(run.folder) for run in row.runs),
}


def as_text(rows: list[Row]) -> str:
    return "\n".join("  ".join(line) for line in _padded(_cells(rows)))


def as_markdown(rows: list[Row]) -> str:
    header, *body = _padded([[_MARKUP.sub(r"\\\g<0>", c) for c in line] for line in _cells(rows)])
    rule = ["-" * len(header[0]), *(":".rjust(len(cell), "-") for cell in header[1:])]
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *body))


def write_comparison(folder: Path, rows: list[Row]) -> None:
    values = ([value(row) for value in _CSV_COLUMNS.values()] for row in rows)
    write_table(folder / "comparison.csv", list(_CSV_COLUMNS), values)
    scored = [(number, row, row.score) for number, row in enumerate(rows, 1) if row.score]
    costs: dict[str, Callable[[Row], float | None]] = {
        "Parameters": lambda row: row.parameters,
        "Training (s)": lambda row: row.train_seconds,
        "Decoding (ms an utterance)": lambda row: row.decode_ms,
    }
    plots = {}
    for title, cost_of in costs.items():
        if points := {
            number: (cost, 100 - score.wer, 100 - score.interval[1], 100 - score.interval[0])
            for number, row, score in scored
            if (cost := cost_of(row))
        }:
            plots[title] = scatter(points)
    header, *body = _cells(rows)
    synthetic = any(run.synthetic for row in rows for run in row.runs)
    reports = [_reports(row, folder) for row in rows]
    page = template("comparison").render(
        header=header, body=body, reports=reports, plots=plots, synthetic=synthetic
    )
    write_text(folder / "comparison.html", page)


def _reports(row: Row, folder: Path) -> list[tuple[str, str]]:
    """The text and the address of a link to each run's report, from a page in `folder`."""
    return [
        (run.part[1] if run.part else "report", _address(report.resolve(), folder.resolve()))
        for run in row.runs
        if (report := run.folder / "report.html").exists()
    ]


def _address(path: Path, folder: Path) -> str:
    """Relative, so that the folders can be moved together."""
    if path.anchor != folder.anchor:  # on another drive
        return path.as_uri()
    return quote(os.fsencode(Path(os.path.relpath(path, folder)).as_posix()))


def _cells(rows: list[Row]) -> list[list[str]]:
    """The header and the rows, without the columns that would say nothing."""
    lines = [_shown(row) for row in rows]
    dull = {"Runs": {"1"}, "Test set": {"1", _ABSENT}}
    header = [
        title
        for title in lines[0]
        if not {line[title] for line in lines} <= dull.get(title, {_ABSENT})
    ]
    return [header, *([line[title] for title in header] for line in lines)]


def _shown(row: Row) -> dict[str, str]:
    def number(value: float | None, style: str) -> str:
        return _ABSENT if value is None else format(value, style)

    def spread(value: Spread | None, style: str) -> str:
        return f"{value.mean:{style}} (sd {value.deviation:{style}})" if value else _ABSENT

    score = row.score
    return {
        "System": "".join(c if c.isprintable() else " " for c in row.label),
        "Runs": str(len(row.runs)),
        "Dev WER %": number(row.dev_wer, ".2f"),
        "Test set": number(row.test_set, "d"),
        "Test WER %": number(score.wer if score else None, ".2f"),
        "95% interval": "{:.2f} to {:.2f}".format(*score.interval) if score else _ABSENT,
        "p vs best": "best" if score and row.p_value is None else number(row.p_value, ".2g"),
        "Parameters": number(row.parameters, ",.0f"),
        "Train s": number(row.train_seconds, ".1f"),
        "Decode ms": number(row.decode_ms, ".1f"),
        "Word rate %": spread(row.word_rate, ".2f"),
        "s a sentence": spread(row.sentence_seconds, ".4f"),
    }


def _padded(lines: list[list[str]]) -> list[list[str]]:
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return [[label.ljust(first), *map(str.rjust, cells, widths)] for label, *cells in lines]
