"""The `asr` command. Results go to standard output, progress and errors to standard error."""

import argparse
import gc
import importlib
import io
import os
import sys

import asr
from asr.errors import AsrError, complain, is_full_disk, needs_full_install

_COMMANDS = {
    "train": "train a recogniser, e.g. asr train model=hybrid_mlp",
    "evaluate": "score a model, e.g. asr evaluate RUN data=fsdd",
    "transcribe": "print each file's path and words",
    "serve": "answer OpenAI's and Home Assistant's requests, and a microphone in the browser",
    "align": "find word and phone times",
    "adapt": "make a model for a new voice, or teach few_shot a new command",
    "export": "write a model that runs without PyTorch",
    "score": "count the word errors between two sets of transcripts",
    "compare": "print a table of runs, and plot it",
    "inspect": "check a corpus: levels, noise, durations, words and unreadable files",
    "g2p": "print each word, a tab and its phones",
    "sentences": "print what to record for a grammar",
    "say": "write a synthetic recording, to try a model without a microphone",
    "lm": "build an n-gram language model from text, or measure one",
    "lips": "draw the tracked mouth on a video",
    "snr": "score models in noise, and plot WER against SNR",
    "cache": "show or clear the cache of features and synthetic speech",
    "htk": "import and export HTK's files",
}


def main(arguments: list[str] | None = None, command: str | None = None) -> int:
    """Run the arguments, by default this process's, after the `command` if one is given."""
    if arguments is None:
        _leave_ascii()
    arguments = [*filter(None, [command]), *(sys.argv[1:] if arguments is None else arguments)]
    gc.set_threshold(50_000)  # at the usual 700, start-up scans PyTorch's objects many times
    if isinstance(sys.stdout, io.TextIOWrapper):  # a locale's encoding may lack the users' letters
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        with needs_full_install(f"`asr {' '.join(arguments[:1])}`"):
            if arguments[:1] in (["train"], ["evaluate"]):
                from asr.runs import command as runs

                return runs.main(arguments[0], arguments[1:])
            options = _parser(arguments[0] if arguments else "").parse_args(arguments)
            status = options.run(options)
        sys.stdout.flush()
        return status
    except AsrError as error:
        complain(error)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exiting fails again
        return 141
    except OSError as error:
        if not is_full_disk(error):
            raise
        complain(f"Cannot write {error.filename or 'the results'}: {error.strerror}.")
        return 1


def _leave_ascii() -> None:
    """Start again in UTF-8, if the locale has garbled the arguments and would garble file names."""
    if sys.getfilesystemencoding() == "ascii" and sys.orig_argv[1:2] != ["-"]:
        os.execve(
            sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONUTF8": "1"}
        )


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("asr", description=asr.__doc__)
    if chosen == "--version":  # finding it takes longer than the rest of the help
        parser.add_argument("--version", action="version", version=f"asr {asr.__version__}")
    else:
        parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:  # only its module is imported, so that help and start-up are quick
            module = importlib.import_module(f"asr.commands.{name}")
            module.add_options(command)
            command.set_defaults(run=module.run)
    return parser
