"""One module for each `asr` command, with `add_options` and a `run` that returns the status."""

from argparse import ArgumentParser


def add_trust(parser: ArgumentParser) -> None:
    """For every command that opens a model."""
    summary = "a module of your own whose classes the model may import; may be repeated"
    parser.add_argument("--trust", metavar="MODULE", action="append", default=[], help=summary)
