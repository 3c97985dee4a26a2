from argparse import ArgumentParser, Namespace
from pathlib import Path

import asr
from asr.commands import add_trust
from asr.data.readers.layouts import read_utterances
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain
from asr.files import output_names, write_text
from asr.formats.timings import SUFFIXES, as_ctm, as_json, as_textgrid
from asr.media.audio import duration_of
from asr.progress import track
from asr.text.reading import read_text
from asr.text.tokens import bare_words
from asr.transcript import Word


def add_options(parser: ArgumentParser) -> None:
    add_trust(parser)
    add = parser.add_argument
    add("model_dir", metavar="MODEL_DIR")
    add("file", metavar="FILE", type=Path, help="a recording, or with no TEXT a manifest")
    add("text", metavar="TEXT", nargs="?", help="what is said, or a .txt file that holds it")
    add("--format", choices=["json", "ctm", "phone-ctm", "textgrid"], default="json")
    add("--output", metavar="DIR", type=Path, help="write a file for each recording there")


def run(options: Namespace) -> int:
    utterances = _utterances(options.file, options.text)
    if options.format == "textgrid" and len(utterances) > 1 and not options.output:
        raise AsrError("A TextGrid holds one recording, so a manifest needs --output DIR.")
    recognizer = asr.load(options.model_dir, options.trust)
    if guessed := recognizer.guessed([word for u in utterances for word in bare_words(u.text)]):
        complain(f"Pronounced by rule: {', '.join(guessed)}.")
    status, names = 0, output_names([utterance.path for utterance in utterances])
    for utterance, name in zip(track(utterances, "Aligning"), names, strict=True):
        try:
            found = recognizer.align(utterance.path, utterance.text, utterance.start, utterance.end)
            text = _formatted(utterance, found.words, options.format)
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


def _formatted(utterance: Utterance, words: list[Word], form: str) -> str:
    if form == "json":
        return as_json(utterance.listed_as, words).rstrip("\n") + "\n"
    if form == "textgrid":
        return as_textgrid(words, max(duration_of(utterance.path), words[-1].end))
    return as_ctm(utterance.path.stem, words, phones=form == "phone-ctm")
