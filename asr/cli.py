"""The `asr` command. Results go to standard output, progress and errors to standard error."""

import argparse
import sys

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
