import contextlib
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from asr.commands import add_lexicon, add_model, opened
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain
from asr.files import output_names, write_text
from asr.formats.timings import SUFFIXES, as_ctm, as_json, as_srt, as_textgrid
from asr.media.audio import duration_of
from asr.transcript import Transcript

if TYPE_CHECKING:
    from asr.recognizer import Recognizer

_LIVE = "-"
_BLOCK_BYTES = 1 << 16


def add_options(parser: ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add("files", metavar="FILE", nargs="+", help="a recording, or - for 16-bit mono PCM on stdin")
    language = parser.add_mutually_exclusive_group().add_argument
    language("--grammar", metavar="FILE", help="a grammar to use in place of the model's language")
    language("--lm", metavar="FILE", help="an ARPA model to use in its place")
    add_lexicon(parser)
    add("--n-best", metavar="N", type=int, help="print up to so many sentences for each file")
    add("--beam", metavar="NATS", type=float, help="wider is slower, with fewer search errors")
    rule = parser.add_mutually_exclusive_group().add_argument
    rule("--threshold", metavar="P", type=float, help="reject below this confidence; 0 never does")
    rule("--rejection", metavar="MARGIN", type=float, help="or by the misfit; inf never does")
    add("--same-speaker", action="store_true", help="first adapt to the one voice in all the files")
    add("--format", choices=["text", "json", "ctm", "srt", "textgrid"], default="text")
    add("--output", metavar="DIR", type=Path, help="write a file for each recording there")
    add("--rate", metavar="HZ", type=int, help="of standard input (default: the model's)")
    add("--pause", metavar="SECONDS", type=float, default=0.6, help="ends a sentence there")


def run(options: Namespace) -> int:
    from asr.transcribing import transcribe_all  # late, so that --help does not wait for PyTorch

    is_live, is_document = _LIVE in options.files, options.format in ("srt", "textgrid")
    if is_live and (len(options.files) > 1 or options.output or options.same_speaker):
        raise AsrError("Standard input goes with no other file, --output or --same-speaker.")
    if is_document and len(options.files) > 1 and not options.output:
        raise AsrError(f"One {options.format} holds one recording, so several need --output DIR.")
    recognizer = _recognizer(options)
    if is_live:
        _listen(recognizer, options, is_document)
        return 0

    status, names = 0, output_names([Path(path) for path in options.files])
    results = transcribe_all(recognizer, options.files)
    for path, name, found in zip(options.files, names, results, strict=True):
        try:
            if isinstance(found, AsrError):
                raise found
            text = _formatted(path, found, options)
        except AsrError as error:
            complain(error)
            status = 1
            continue
        if options.output:
            write_text(options.output / f"{name}.{SUFFIXES[options.format]}", text)
        else:
            print(text, end="", flush=True)
    return status


def _recognizer(options: Namespace) -> "Recognizer":
    trained = opened(options.model_dir, options)
    recognizer = trained.with_language(options.lexicon, options.grammar, options.lm)
    names = "n_best", "beam", "rejection", "threshold"
    search = {name: getattr(options, name) for name in names}
    recognizer = recognizer.with_search(**{k: v for k, v in search.items() if v is not None})
    recognizer.prepare()
    if not options.same_speaker:
        return recognizer
    speech = []
    for path in options.files:
        with contextlib.suppress(AsrError):  # it is named when its turn comes
            speech.append(recognizer.speech_in(Utterance(Path(path))))
    return recognizer.adapted(speech)


def _listen(recognizer: "Recognizer", options: Namespace, is_document: bool) -> None:
    """Print each sentence as it ends, and on a terminal the words so far."""
    stream, odd, printed = recognizer.stream(options.rate, options.pause), b"", 0

    def show(partial: str) -> None:
        nonlocal printed
        if sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        for sentence in [] if is_document else stream.sentences[printed:]:
            print(_formatted(_LIVE, sentence, options), end="", flush=True)
        printed = len(stream.sentences)
        print(partial[-78:], end="", file=sys.stderr, flush=True)

    with contextlib.suppress(KeyboardInterrupt):  # the usual way to stop a microphone
        while data := sys.stdin.buffer.read1(_BLOCK_BYTES):  # type: ignore[union-attr]
            data = odd + data
            stream.feed(np.frombuffer(data, "<i2", len(data) // 2))
            odd = data[len(data) // 2 * 2 :]
            show(stream.partial if sys.stderr.isatty() else "")
    whole = stream.finish()
    show("")
    if is_document:
        print(_formatted(_LIVE, whole, options), end="")


def _formatted(path: str, transcript: Transcript, options: Namespace) -> str:
    words, form = transcript.words, options.format
    if form == "text":
        is_alone = transcript.rejected and not options.n_best  # a guess is printed only if asked
        ranked = [transcript] if is_alone else [transcript, *transcript.alternatives]
        return "".join(f"{path}\t{each.text}\n" for each in ranked)
    if form == "ctm":
        return as_ctm(Path(path).stem, words)
    if form == "srt":
        return as_srt(words)
    if form == "textgrid":
        ends = [0.01 if path == _LIVE else duration_of(path), *(word.end for word in words)]
        return as_textgrid(words, max(ends))
    extra = _details(transcript)
    if transcript.sentences:
        extra["sentences"] = [{"text": s.text} | _details(s) for s in transcript.sentences]
    return as_json(path, words, extra).rstrip("\n") + "\n"


def _details(transcript: Transcript) -> dict[str, object]:
    others = [{"text": other.text} | _summary(other) for other in transcript.alternatives]
    return {"rejected": transcript.rejected} | _summary(transcript) | {"alternatives": others}


def _summary(transcript: Transcript) -> dict[str, object]:
    names = ["confidence", "score", "meaning", "intent"] + ["slots"] * (
        transcript.slots is not None
    )
    return {name: getattr(transcript, name) for name in names}
