"""One module for each `asr` command, with `add_options` and a `run` that returns the status."""

from argparse import ArgumentParser


def add_trust(parser: ArgumentParser) -> None:
    """For every command that opens a model."""
    summary = "a module of your own whose classes the model may import; may be repeated"
    parser.add_argument("--trust", metavar="MODULE", action="append", default=[], help=summary)


def add_model(parser: ArgumentParser) -> None:
    add_trust(parser)
    summary = "a model or run folder; or a CTC model, as hf:NAME or a Transformers folder"
    parser.add_argument("model_dir", metavar="MODEL_DIR", help=summary)


def add_lexicon(parser: ArgumentParser) -> None:
    parser.add_argument("--lexicon", metavar="FILE", help="further words, with their phones")
