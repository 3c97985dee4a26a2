import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asr.scoring.comparison import compare
from asr.scoring.comparison_report import as_markdown, as_text, write_comparison
from asr.scoring.runs import find_runs


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", metavar="DIR", nargs="+", type=Path, help="a run, or a folder that holds runs")
    add("--markdown", action="store_true", help="print the table as Markdown")
    add("--output", metavar="DIR", type=Path, help="for its files (default: the only DIR, or here)")


def run(options: Namespace) -> int:
    rows = compare(find_runs(options.folders))
    print(as_markdown(rows) if options.markdown else as_text(rows), flush=True)
    folder = options.output or (options.folders[0] if len(options.folders) == 1 else Path())
    write_comparison(folder, rows)
    print(f"Wrote {folder / 'comparison.csv'} and {folder / 'comparison.html'}.", file=sys.stderr)
    return 0
