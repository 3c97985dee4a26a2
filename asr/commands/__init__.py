"""One module for each `asr` command, with `add_options` and a `run` that returns the status."""

import os
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

import asr
from asr.cpus import keep_to_quota

if TYPE_CHECKING:
    from asr.recognizer import Recognizer


def add_trust(parser: ArgumentParser) -> None:
    """For every command that opens a model."""
    summary = "a module of your own whose classes the model may import; may be repeated"
    parser.add_argument("--trust", metavar="MODULE", action="append", default=[], help=summary)


def add_device(parser: ArgumentParser) -> None:
    """For every command that runs a model."""
    summary = "for features and scores: cpu (default), cuda, cuda:1, mps, or auto for any GPU"
    parser.add_argument("--device", default="cpu", help=summary)


def opened(model_dir: str | os.PathLike[str], options: Namespace) -> "Recognizer":
    keep_to_quota()
    return asr.load(model_dir, options.trust, options.device)


def add_model(parser: ArgumentParser) -> None:
    add_trust(parser)
    add_device(parser)
    summary = "a model or run folder; or a CTC model, as hf:NAME or a Transformers folder"
    parser.add_argument("model_dir", metavar="MODEL_DIR", help=summary)


def add_lexicon(parser: ArgumentParser) -> None:
    parser.add_argument("--lexicon", metavar="FILE", help="further words, with their phones")
