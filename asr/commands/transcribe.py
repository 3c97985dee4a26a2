import contextlib
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from asr.commands import (
    add_language,
    add_listening,
    add_model,
    add_sound,
    listening,
    raw_form,
)
from asr.data.readers.layouts import recordings_in
from asr.data.sources import sound_file
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain, field
from asr.formats.htk.slf_writing import as_slf
from asr.formats.timings import (
    SUFFIXES,
    as_ctm,
    as_json,
    as_srt,
    as_textgrid,
    as_vtt,
    details,
    part_of,
)
from asr.media.audio import duration_of
from asr.recognition.transcript import Transcript
from asr.support.files import output_names, recording_ids, write_text

if TYPE_CHECKING:
    from asr.recognition.recognizer import Recognizer

_LIVE = "-"
_BLOCK_BYTES = 1 << 16


def add_options(parser: ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    summary = "a recording, a folder of them, a manifest, or - for 16-bit mono PCM on stdin"
    add("files", metavar="FILE", nargs="+", help=summary)
    add_language(parser)
    add("--same-speaker", action="store_true", help="first adapt to the one voice in all the files")
    forms = ["text", "json", "ctm", "srt", "vtt", "textgrid", "slf"]
    add("--format", choices=forms, default="text", help="slf is the word lattice, as HTK has it")
    add("--output", metavar="DIR", type=Path, help="write a file for each recording there")
    add_listening(parser)
    add_sound(parser, "N|mix|each")


def run(options: Namespace) -> int:
    is_document = options.format in ("srt", "vtt", "textgrid", "slf")
    settings = {"lattice": True} if options.format == "slf" else {}
    if _LIVE in options.files:
        if len(options.files) > 1 or options.output or options.same_speaker:
            raise AsrError("Standard input goes with no other file, --output or --same-speaker.")
        if options.encoding not in (None, "s16le") or options.channel not in (None, 1, "mix"):
            raise AsrError("Standard input takes one channel of s16le.")
        _listen(listening(options, **settings), options, is_document)
        return 0
    labels, utterances = zip(*_listed(options), strict=True)
    if is_document and len(utterances) > 1 and not options.output:
        raise AsrError(f"One {options.format} holds one recording, so several need --output DIR.")
    recognizer = listening(options, **settings)
    if options.same_speaker:
        speech = []
        for utterance in utterances:
            with contextlib.suppress(AsrError):  # it is named when its turn comes
                speech.append(recognizer.speech_in(utterance))
        recognizer = recognizer.adapted(speech)

    status, paths = 0, [utterance.path for utterance in utterances]
    results = recognizer.transcriber(options.channel, options.pause, options.wake).each(utterances)
    names = zip(labels, utterances, output_names(paths), recording_ids(paths), strict=True)
    for (label, utterance, file, name), found in zip(names, results, strict=True):
        try:
            if isinstance(found, AsrError):
                raise found
            seconds = duration_of(sound_file(utterance)) if options.format == "textgrid" else 0
            text = _formatted(label, name, seconds, found, options, part_of(recognizer.hmms))
        except AsrError as error:
            complain(error)
            status = 1
            continue
        if options.output:
            write_text(options.output / f"{file}.{SUFFIXES[options.format]}", text)
        else:
            print(text, end="", flush=True)
    return status


def _listed(options: Namespace) -> Iterator[tuple[str, Utterance]]:
    """Each recording, after its name as it was typed or listed."""
    for typed in options.files:
        for utterance in recordings_in(Path(typed)):
            label = typed if utterance.path == Path(typed) else str(utterance.path)
            yield utterance.listed_as or label, replace(utterance, text="", raw=raw_form(options))


def _listen(recognizer: "Recognizer", options: Namespace, is_document: bool) -> None:
    """Print each sentence as it ends, and on a terminal the words so far."""
    stream, odd, printed = recognizer.stream(options.rate, options.pause, wake=options.wake), b"", 0
    part = part_of(recognizer.hmms)

    def show(partial: str) -> None:
        nonlocal printed
        if sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        for sentence in [] if is_document else stream.sentences[printed:]:
            if sentence.words:
                print(_formatted(_LIVE, _LIVE, 0.01, sentence, options, part), end="", flush=True)
        printed = len(stream.sentences)
        print(field(partial)[-78:], end="", file=sys.stderr, flush=True)

    with contextlib.suppress(KeyboardInterrupt):  # the usual way to stop a microphone
        while data := sys.stdin.buffer.read1(_BLOCK_BYTES):  # type: ignore[union-attr]
            data = odd + data
            stream.feed(np.frombuffer(data, "<i2", len(data) // 2))
            odd = data[len(data) // 2 * 2 :]
            show(stream.partial if sys.stderr.isatty() else "")
    whole = stream.finish()
    show("")
    if is_document:
        print(_formatted(_LIVE, _LIVE, 0.01, whole, options, part), end="")


def _formatted(
    label: str, name: str, seconds: float, found: Transcript, options: Namespace, part: str
) -> str:
    form, channels = options.format, found.by_channel()
    if form == "ctm":
        return "".join(as_ctm(name, own.words, channel=own.channel or 1) for own in channels)
    if form == "slf":
        if len(channels) > 1:
            raise AsrError(f"{label} has speech on several channels. Choose one with --channel.")
        return as_slf(name, found.lattice)
    if form in ("srt", "vtt"):
        return (as_srt if form == "srt" else as_vtt)(found.words)
    if form == "textgrid":
        tiers = {f"channel {own.channel}": own.words for own in channels}
        return as_textgrid(tiers, seconds, part)
    lines = []
    for own in channels if options.channel == "each" else [found]:
        if form == "json":
            lines.append(as_json(label, own.words, details(own), part))
        else:  # a guess is printed only if it is asked for
            ranked = [own] if own.rejected and not options.n_best else [own, *own.alternatives]
            lines += [
                f"{field(label)}\t{field(each.text)}" + "\toutside" * each.outside
                for each in ranked
            ]
    return "".join(f"{line}\n" for line in lines)
