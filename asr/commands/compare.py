import sys
from argparse import Namespace
from pathlib import Path

from asr.scoring.comparison import compare
from asr.scoring.comparison_report import as_markdown, as_text, write_comparison
from asr.scoring.runs import find_runs


def run(options: Namespace) -> int:
    rows = compare(find_runs(options.folders))
    print(as_markdown(rows) if options.markdown else as_text(rows), flush=True)
    folder = options.output or (options.folders[0] if len(options.folders) == 1 else Path())
    write_comparison(folder, rows)
    print(f"Wrote {folder / 'comparison.csv'} and {folder / 'comparison.html'}.", file=sys.stderr)
    return 0
