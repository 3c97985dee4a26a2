import contextlib
from argparse import ArgumentParser, Namespace
from pathlib import Path

from asr.data.utterance import Utterance
from asr.errors import AsrError, complain
from asr.recognizer import Recognizer, Transcript
from asr.text.timings import as_ctm, as_json


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model_dir", metavar="MODEL_DIR")
    add("files", metavar="FILE", nargs="+")
    add("--grammar", metavar="FILE", help="a JSGF grammar to use in place of the model's language")
    add("--lm", metavar="FILE", help="an ARPA model to use in its place")
    add("--n-best", metavar="N", type=int, help="print up to so many sentences for each file")
    add("--beam", metavar="NATS", type=float, help="wider is slower, with fewer search errors")
    add("--rejection", metavar="MARGIN", type=float, help="lower rejects more, and inf nothing")
    add("--same-speaker", action="store_true", help="first adapt to the one voice in all the files")
    add("--format", choices=["text", "json", "ctm"], default="text")


def run(options: Namespace) -> int:
    recognizer = Recognizer.load(options.model_dir)
    if options.grammar:
        trained, recognizer = recognizer, recognizer.with_grammar(options.grammar)
        if guessed := trained.guessed(recognizer.hmm_parts()[0].words):
            complain(f"Pronounced by rule: {', '.join(guessed)}.")
    if options.lm:
        recognizer = recognizer.with_lm(options.lm)
    search = {name: getattr(options, name) for name in ("n_best", "beam", "rejection")}
    recognizer = recognizer.with_search(**{k: v for k, v in search.items() if v is not None})
    if options.same_speaker:
        recognizer = _adapted(recognizer, options.files)
    status = 0
    for path in options.files:
        try:
            print(_formatted(path, recognizer.transcribe(path), options.format), end="", flush=True)
        except AsrError as error:
            complain(error)
            status = 1
    return status


def _adapted(recognizer: Recognizer, paths: list[str]) -> Recognizer:
    speech = []
    for path in paths:
        with contextlib.suppress(AsrError):  # it is named when its turn comes
            speech.append(recognizer.speech_in(Utterance(Path(path))))
    return recognizer.adapted(speech)


def _formatted(path: str, transcript: Transcript, form: str) -> str:
    if form == "ctm":
        return as_ctm(Path(path).stem, transcript.words)
    if form == "text":
        return "".join(f"{path}\t{t.text}\n" for t in [transcript, *transcript.alternatives])
    others = [{"text": other.text, "score": other.score} for other in transcript.alternatives]
    extra = {"score": transcript.score, "meaning": transcript.meaning, "alternatives": others}
    return as_json(path, transcript.words, extra).rstrip("\n") + "\n"
