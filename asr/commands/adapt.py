from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from asr.commands import add_model, add_output, check_output, opened
from asr.data.readers.layouts import read_utterances, recordings_in
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain, field, listing
from asr.support.progress import track

if TYPE_CHECKING:
    from asr.decoding.adaptation import Speech
    from asr.recognition.recognizer import Recognizer


def add_options(parser: ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add(
        "manifest", metavar="MANIFEST", type=Path, help="recordings of one voice; text may be empty"
    )
    add_output(parser)
    add("--speaker", metavar="NAME", help="use only this speaker's rows")
    add("--ignore-text", action="store_true", help="learn from the model's own guesses")


def run(options: Namespace) -> int:
    from asr.decoding.adaptation import LEAST_SECONDS  # late, so that --help needs no PyTorch

    check_output(options.output, options.overwrite)
    recognizer = opened(options.model_dir, options)
    recognizer.adapted([])  # refuses a model that cannot adapt, before any audio is read
    utterances, speech = _listed(options.manifest, options.speaker, recognizer.learns_words), []
    for utterance in track(utterances, "Reading"):
        try:
            kept = replace(utterance, text="") if options.ignore_text else utterance
            speech.append(_usable(recognizer, kept))
        except AsrError as error:
            complain(f"Skipped: {error}")
    if guessed := recognizer.guessed([word for each in speech for word in each.words]):
        complain(f"Pronounced by rule: {listing(guessed)}.")
    if (adapted := recognizer.adapted(speech)) is recognizer:
        raise AsrError(
            f"Cannot adapt to {options.manifest}: the model finds less than "
            f"{LEAST_SECONDS:g} s of speech in it."
        )
    adapted.save(options.output)
    seconds = sum(len(each.frames) for each in speech) * recognizer.front_end.hop
    print(
        f"{options.output}: adapted to {len(speech)} recordings ({seconds:.0f} s), "
        f"{sum(bool(each.words) for each in speech)} with transcripts"
    )
    before, after = ({*getattr(each.decoder, "phrases", ())} for each in (recognizer, adapted))
    if after - before:
        print(f"New commands: {field(', '.join(sorted(after - before)))}")
    return int(len(speech) < len(utterances))


def _listed(manifest: Path, speaker: str | None, any_voices: bool) -> list[Utterance]:
    utterances = read_utterances(manifest) if manifest.is_dir() else recordings_in(manifest)
    speakers = sorted({utterance.speaker for utterance in utterances} - {""})
    named = f"{manifest} names {', '.join(speakers) or 'no speakers'}"
    if speaker is None and len(speakers) > 1 and not any_voices:
        raise AsrError(f"A model adapts to one voice, but {named}. Choose one with --speaker.")
    if speaker is not None and speaker not in speakers:
        raise AsrError(f"There is no speaker {speaker!r}: {named}.")
    return [utterance for utterance in utterances if speaker in (None, utterance.speaker)]


def _usable(recognizer: "Recognizer", utterance: Utterance) -> "Speech":
    from asr.hmm.compiler import min_frames

    frames, words, _ = speech = recognizer.speech_in(utterance)
    if not len(frames):
        raise AsrError(f"{utterance} is silent.")
    if recognizer.learns_words:
        return speech
    try:
        hmms = recognizer.hmm_parts()[0].with_words(words)
    except AsrError as error:
        raise AsrError(f"{utterance}: {error}") from error
    if words and len(frames) < (needed := min_frames(words, hmms)):
        raise AsrError(
            f"{utterance} is too short for its transcript, which needs {needed} frames: "
            f"it has {len(frames)}."
        )
    return speech
