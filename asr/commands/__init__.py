"""One module for each `asr` command, with `add_options` and a `run` that returns the status."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import asr
from asr.errors import AsrError
from asr.media.raw import ENCODINGS
from asr.support.cpus import keep_to_quota
from asr.support.model_files import foreign_files, model_in

if TYPE_CHECKING:
    from asr.recognition.recognizer import Recognizer


def add_trust(parser: ArgumentParser) -> None:
    """For every command that opens a model."""
    summary = "a module of your own whose classes the model may import; may be repeated"
    parser.add_argument("--trust", metavar="MODULE", action="append", default=[], help=summary)


def add_device(parser: ArgumentParser) -> None:
    """For every command that runs a model."""
    summary = "for features and scores: cpu (default), cuda, cuda:1, mps, or auto for any GPU"
    parser.add_argument("--device", default="cpu", help=summary)


def opened(model_dir: str | os.PathLike[str], options: Namespace) -> "Recognizer":
    extras = {name: getattr(options, name, None) for name in ("language", "second_pass")}
    recognizer = asr.load(model_dir, options.trust, options.device, **extras)
    keep_to_quota()
    return recognizer


def add_model(parser: ArgumentParser) -> None:
    add_trust(parser)
    add_device(parser)
    summary = (
        "a model or run folder; or Whisper or a CTC model, as hf:NAME or a Transformers folder"
    )
    parser.add_argument("model_dir", metavar="MODEL_DIR", help=summary)
    summary = "that is spoken, such as pt-br or uk (default: the model's; Whisper detects it)"
    parser.add_argument("--language", metavar="CODE", help=summary)


def add_output(parser: ArgumentParser) -> None:
    """For every command that writes a model."""
    add = parser.add_argument
    add("--output", metavar="DIR", type=Path, required=True, help="the new model's folder")
    add("--overwrite", action="store_true", help="replace a model that is already in DIR")


def check_output(folder: Path, overwrite: bool, original: str | None = None) -> None:
    """Saving replaces the whole folder, so it may hold nothing but a model.

    Args:
        original: the place of a model that the new one cannot stand in for.
    """
    try:
        names = {path.name for path in folder.iterdir()} if os.path.lexists(folder) else set()
    except OSError as error:
        raise AsrError(f"Cannot write {folder}: {error.strerror}.") from error
    if others := foreign_files(names):
        raise AsrError(f"{folder} holds {min(others)}, which is no model's. Choose a new --output.")
    if original and folder.resolve() == model_in(Path(original)).resolve():
        raise AsrError(f"{folder} is the original, which would be lost. Choose a new --output.")
    if names and not overwrite:
        raise AsrError(f"{folder} already holds a model. Choose a new --output, or --overwrite.")
    if folder.resolve() == Path.cwd():
        raise AsrError("The new model needs a folder of its own, not the current one.")


def add_lexicon(parser: ArgumentParser) -> None:
    parser.add_argument("--lexicon", metavar="FILE", help="further words, with their phones")


def add_language(parser: ArgumentParser) -> None:
    """What `listening` reads."""
    language = parser.add_mutually_exclusive_group().add_argument
    language("--grammar", metavar="FILE", help="a grammar to use in place of the model's language")
    language("--lm", metavar="FILE", help="an ARPA model to use in its place")
    add_lexicon(parser)
    add = parser.add_argument
    summary = "the values of one of the grammar's lists, or a FILE of several; may be repeated"
    add("--list", metavar="NAME=FILE", action="append", default=[], help=summary)
    summary = "a larger ARPA model, which chooses among the sentences that the search kept"
    add("--rescore-lm", metavar="FILE", help=summary)
    summary = "names, terms and phrases to favour in open speech, one on each line"
    add("--words", metavar="FILE", help=summary)
    summary = "a Whisper to ask when in doubt, as hf:NAME or a folder; none drops the model's own"
    add("--second-pass", metavar="NAME", help=summary)
    summary = "give clear speech that the grammar rejects in Whisper's own words, marked as outside"
    add("--outside", action="store_true", default=None, help=summary)
    add("--n-best", metavar="N", type=int, help="give up to so many sentences for each recording")
    add("--beam", metavar="NATS", type=float, help="wider is slower, with fewer search errors")
    rule = parser.add_mutually_exclusive_group().add_argument
    rule("--threshold", metavar="P", type=float, help="reject below this confidence; 0 never does")
    rule(
        "--rejection",
        metavar="MARGIN",
        type=float,
        help="the same as a margin: 0.15 is 0.5, inf is 0",
    )


def add_listening(parser: ArgumentParser) -> None:
    summary = "so long a pause ends a sentence that could go on (default: 0.5)"
    parser.add_argument("--pause", metavar="SECONDS", type=float, help=summary)
    summary = "take a sentence only after this phrase; may be repeated"
    parser.add_argument("--wake", metavar="PHRASE", action="append", help=summary)


def listening(options: Namespace, **settings: bool) -> "Recognizer":
    trained = opened(options.model_dir, options)
    lists = dict(own.split("=", 1) if "=" in own else ("", own) for own in options.list)
    recognizer = trained.with_language(options.lexicon, options.grammar, options.lm, lists)
    recognizer = recognizer.with_words(options.words) if options.words else recognizer
    recognizer = recognizer.with_rescoring(options.rescore_lm) if options.rescore_lm else recognizer
    names = "n_best", "beam", "rejection", "threshold", "outside"
    search = {name: getattr(options, name) for name in names} | settings
    recognizer = recognizer.with_search(**{k: v for k, v in search.items() if v is not None})
    recognizer.prepare()
    return recognizer


def add_sound(parser: ArgumentParser, channels: str) -> None:
    add = parser.add_argument
    add("--channel", metavar=channels, type=_channel, help="N counts from 1")
    add("--rate", metavar="HZ", type=int, help="of sound without a header")
    add("--encoding", choices=ENCODINGS, help="of sound without a header (default: s16le)")


def raw_form(options: Namespace) -> tuple[int, str] | None:
    if options.encoding and not options.rate:
        raise AsrError("--encoding needs the --rate too.")
    return (options.rate, options.encoding or "s16le") if options.rate else None


def _channel(text: str) -> int | str:
    if not (text.isdecimal() or text in ("mix", "each")):
        raise ArgumentTypeError(f"{text!r} is not a number, mix or each")
    return int(text) if text.isdecimal() else text
