"""The `asr` command. Results go to standard output, progress and errors to standard error."""

import argparse
import sys
from pathlib import Path

import asr
from asr.errors import AsrError


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        if arguments[:1] in (["train"], ["evaluate"]):
            from asr.training import command

            return command.main(arguments[0], arguments[1:])
        options = _parser().parse_args(arguments)
        return options.run(options)
    except AsrError as error:
        _complain(error)
        return 1
    except KeyboardInterrupt:
        return 130


def _complain(error: AsrError) -> None:
    print(f"asr: {error}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("asr", description=asr.__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("train", help="train a recogniser, e.g. asr train model=hybrid_mlp")
    commands.add_parser("evaluate", help="score a model, e.g. asr evaluate model_dir=DIR data=fsdd")

    transcribe = commands.add_parser("transcribe", help="print each file's path, a tab and words")
    transcribe.add_argument("model_dir", metavar="MODEL_DIR")
    transcribe.add_argument("files", metavar="FILE", nargs="+")
    transcribe.set_defaults(run=_transcribe)

    compare = commands.add_parser("compare", help="print a table of runs, and plot it")
    compare.add_argument(
        "folders", metavar="DIR", nargs="+", type=Path, help="a run, or a folder that holds runs"
    )
    compare.add_argument("--markdown", action="store_true", help="print the table as Markdown")
    compare.add_argument(
        "--output",
        metavar="DIR",
        type=Path,
        help="for comparison.csv and comparison.html (default: the only DIR, or else here)",
    )
    compare.set_defaults(run=_compare)
    return parser


def _transcribe(options: argparse.Namespace) -> int:
    recognizer = asr.load(options.model_dir)
    status = 0
    for path in options.files:
        try:
            print(f"{path}\t{recognizer.transcribe(path).text}", flush=True)
        except AsrError as error:
            _complain(error)
            status = 1
    return status


def _compare(options: argparse.Namespace) -> int:
    from asr.scoring.comparison import compare
    from asr.scoring.comparison_report import as_markdown, as_text, write_comparison
    from asr.scoring.runs import find_runs

    rows = compare(find_runs(options.folders))
    print(as_markdown(rows) if options.markdown else as_text(rows), flush=True)
    folder = options.output or (options.folders[0] if len(options.folders) == 1 else Path())
    write_comparison(folder, rows)
    print(f"Wrote {folder / 'comparison.csv'} and {folder / 'comparison.html'}.", file=sys.stderr)
    return 0
