"""The `asr` command. Results go to standard output, progress and errors to standard error."""

import argparse
import importlib
import sys
from pathlib import Path

import asr
from asr.errors import AsrError, complain


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        if arguments[:1] in (["train"], ["evaluate"]):
            from asr.training import command

            return command.main(arguments[0], arguments[1:])
        options = _parser().parse_args(arguments)
        # Imported only now, so that help is quick and each command loads only what it needs.
        return importlib.import_module(f"asr.commands.{options.command}").run(options)
    except AsrError as error:
        complain(error)
        return 1
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("asr", description=asr.__doc__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands.add_parser("train", help="train a recogniser, e.g. asr train model=hybrid_mlp")
    commands.add_parser("evaluate", help="score a model, e.g. asr evaluate model_dir=DIR data=fsdd")

    add = commands.add_parser("transcribe", help="print each file's path and words").add_argument
    add("model_dir", metavar="MODEL_DIR")
    add("files", metavar="FILE", nargs="+")
    add("--grammar", metavar="FILE", help="a JSGF grammar to use in place of the model's language")
    add("--n-best", metavar="N", type=int, help="print up to so many sentences for each file")
    add("--beam", metavar="NATS", type=float, help="wider is slower, with fewer search errors")
    add("--rejection", metavar="MARGIN", type=float, help="lower rejects more, and inf nothing")
    add("--format", choices=["text", "json", "ctm"], default="text")

    add = commands.add_parser("align", help="find word and phone times").add_argument
    add("model_dir", metavar="MODEL_DIR")
    add("file", metavar="FILE", type=Path, help="a recording, or with no TEXT a manifest")
    add("text", metavar="TEXT", nargs="?", help="what is said, or a .txt file that holds it")
    add("--format", choices=["json", "ctm", "phone-ctm", "textgrid"], default="json")
    add("--output", metavar="DIR", type=Path, help="write a file for each recording there")

    add = commands.add_parser("g2p", help="print each word, a tab and its phones").add_argument
    add("--language", default="pt-br", help="pt-br, letters, en-arpabet or an espeak-ng code")
    add("words", metavar="WORD", nargs="+")

    add = commands.add_parser("sentences", help="print what to record for a grammar").add_argument
    add("grammar", metavar="GRAMMAR", help="a JSGF file")
    add("--seed", type=int, default=0, help="another seed gives other sentences")
    add("--count", action="store_true", help="print only how many paths the grammar has")
    add("--max-words", metavar="N", type=int, help="count only those with up to so many words")

    add = commands.add_parser("compare", help="print a table of runs, and plot it").add_argument
    add("folders", metavar="DIR", nargs="+", type=Path, help="a run, or a folder that holds runs")
    add("--markdown", action="store_true", help="print the table as Markdown")
    add("--output", metavar="DIR", type=Path, help="for its files (default: the only DIR, or here)")
    return parser
