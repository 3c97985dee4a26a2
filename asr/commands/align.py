import os
from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from pathlib import Path

from asr.commands import add_lexicon, add_model, add_sound, opened, raw_form
from asr.data.readers import transcripts
from asr.data.readers.folders import transcript_file
from asr.data.readers.layouts import LIST_SUFFIXES, read_utterances
from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain, listing
from asr.formats.timings import SUFFIXES, as_ctm, as_json, as_textgrid
from asr.media import RECORDING_SUFFIXES
from asr.media.audio import duration_of
from asr.recognition.transcript import Transcript
from asr.support.files import output_names, recording_ids, write_text
from asr.support.progress import track

_STRICT = "If they were all spoken, add --strict."


def add_options(parser: ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="a recording, or with no TEXT a corpus")
    add("text", metavar="TEXT", nargs="?", help="what is said, or the file that holds it")
    add_lexicon(parser)
    add("--strict", action="store_true", help="all the words are spoken, and nothing else is")
    add("--format", choices=["json", "ctm", "phone-ctm", "textgrid"], default="json")
    add("--output", metavar="DIR", type=Path, help="write a file for each recording there")
    add_sound(parser, "N|mix")


def run(options: Namespace) -> int:
    utterances = _utterances(options.file, options.text)
    if options.format == "textgrid" and len(utterances) > 1 and not options.output:
        raise AsrError("A TextGrid holds one recording, so a manifest needs --output DIR.")
    recognizer = opened(options.model_dir, options)
    recognizer = recognizer.with_lexicon(options.lexicon) if options.lexicon else recognizer
    if guessed := recognizer.guessed(
        [word for u in utterances for word in recognizer.words_in(u.text)]
    ):
        complain(f"Pronounced by rule: {listing(guessed)}.")
    status, paths = 0, [utterance.path for utterance in utterances]
    rate, encoding = raw_form(options) or (None, None)
    names = zip(
        track(utterances, "Aligning"), output_names(paths), recording_ids(paths), strict=True
    )
    for utterance, file, name in names:
        try:
            found = recognizer.align(
                *(utterance.path, utterance.text, utterance.start, utterance.end, options.strict),
                channel=options.channel or utterance.channel,
                sample_rate=rate,
                encoding=encoding,
            )
            _report(utterance, found)
            text = _formatted(
                replace(utterance, raw=raw_form(options)), name, found, options.format
            )
            if options.output:
                write_text(options.output / f"{file}.{SUFFIXES[options.format]}", text)
            else:
                print(text, end="", flush=True)
        except AsrError as error:
            complain(error)
            status = 1
    return status


def _utterances(file: Path, text: str | None) -> list[Utterance]:
    if text is None:
        if file.is_dir() or file.suffix.lower() in LIST_SUFFIXES:
            return read_utterances(file)
        if not (beside := transcript_file(file)):
            raise AsrError(f"Give the words spoken in {file}, or a .csv manifest in its place.")
        text = str(beside)
    # A file that is missing must not be taken for a word.
    suffix = os.path.splitext(text)[1].lower()  # noqa: PTH122 (it may be a chapter)
    is_file = os.path.isfile(text) and (bool(suffix) or os.sep in text)  # noqa: PTH113
    if is_file or suffix in (*transcripts.SUFFIXES, *LIST_SUFFIXES, *RECORDING_SUFFIXES):
        text = transcripts.read_transcript(Path(text))
    return [Utterance(file, text, listed_as=str(file))]


def _report(utterance: Utterance, found: Transcript) -> None:
    if found.skipped:
        stretches = [f"{each.start:.1f} to {each.end:.1f} s" for each in found.skipped]
        complain(f"{utterance}: passed over {listing(stretches, 6)}, which the transcript lacks.")
    if missing := [word.word for word in found.words if word.missing]:
        complain(f"{utterance}: not heard, so given no time: {listing(missing)}. {_STRICT}")


def _formatted(utterance: Utterance, name: str, found: Transcript, form: str) -> str:
    if form == "json":
        extra = {"skipped": [*map(asdict, found.skipped)]}
        return as_json(utterance.listed_as, found.words, extra) + "\n"
    words = [word for word in found.words if not word.missing]
    if form == "textgrid":
        return as_textgrid(words, duration_of(sound_file(utterance)))
    return as_ctm(name, words, phones=form == "phone-ctm")
