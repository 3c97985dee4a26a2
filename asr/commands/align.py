from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from asr.commands import add_lexicon, add_model, opened
from asr.data.readers.layouts import read_utterances
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain
from asr.files import output_names, write_text
from asr.formats.timings import SUFFIXES, as_ctm, as_json, as_textgrid
from asr.media.audio import duration_of
from asr.progress import track
from asr.text.reading import read_text
from asr.text.tokens import bare_words
from asr.transcript import Transcript


def add_options(parser: ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="a recording, or with no TEXT a manifest")
    add("text", metavar="TEXT", nargs="?", help="what is said, or a .txt file that holds it")
    add_lexicon(parser)
    add("--strict", action="store_true", help="all the words are spoken, and nothing else is")
    add("--format", choices=["json", "ctm", "phone-ctm", "textgrid"], default="json")
    add("--output", metavar="DIR", type=Path, help="write a file for each recording there")


def run(options: Namespace) -> int:
    utterances = _utterances(options.file, options.text)
    if options.format == "textgrid" and len(utterances) > 1 and not options.output:
        raise AsrError("A TextGrid holds one recording, so a manifest needs --output DIR.")
    recognizer = opened(options.model_dir, options)
    recognizer = recognizer.with_lexicon(options.lexicon) if options.lexicon else recognizer
    if guessed := recognizer.guessed([word for u in utterances for word in bare_words(u.text)]):
        complain(f"Pronounced by rule: {', '.join(guessed)}.")
    status, names = 0, output_names([utterance.path for utterance in utterances])
    for utterance, name in zip(track(utterances, "Aligning"), names, strict=True):
        try:
            span = utterance.start, utterance.end
            found = recognizer.align(utterance.path, utterance.text, *span, options.strict)
            _report(utterance, found)
            text = _formatted(utterance, found, options.format)
            if options.output:
                write_text(options.output / f"{name}.{SUFFIXES[options.format]}", text)
            else:
                print(text, end="", flush=True)
        except AsrError as error:
            complain(error)
            status = 1
    return status


def _utterances(file: Path, text: str | None) -> list[Utterance]:
    if text is None:
        if not file.is_dir() and file.suffix.lower() not in (".csv", ".tsv", ".txt", ".scp"):
            raise AsrError(f"Give the words spoken in {file}, or a .csv manifest in its place.")
        return read_utterances(file)
    is_file = text.lower().endswith(".txt")
    return [Utterance(file, read_text(Path(text)) if is_file else text, listed_as=str(file))]


def _report(utterance: Utterance, found: Transcript) -> None:
    from asr.hmm.speller import listing  # late, so that --help needs no PyTorch

    if found.skipped:
        stretches = [f"{each.start:.1f} to {each.end:.1f} s" for each in found.skipped]
        complain(f"{utterance}: passed over {listing(stretches, 6)}, which the transcript lacks.")
    if missing := [word.word for word in found.words if word.missing]:
        complain(f"{utterance}: not heard, so given no time: {listing(missing)}.")


def _formatted(utterance: Utterance, found: Transcript, form: str) -> str:
    if form == "json":
        extra = {"skipped": [*map(asdict, found.skipped)]}
        return as_json(utterance.listed_as, found.words, extra) + "\n"
    words = [word for word in found.words if not word.missing]
    if form == "textgrid":
        return as_textgrid(words, max(duration_of(utterance.path), words[-1].end))
    return as_ctm(utterance.path.stem, words, phones=form == "phone-ctm")
