"""The speech on which an export is made and checked."""

import contextlib
import io
import random
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from asr.data.readers.layouts import recordings_in
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain, complaints
from asr.features.framing import sound_of
from asr.media.synthesis import SAMPLE_RATE, Voice, synthesiser
from asr.recognition.recognizer import Recognizer
from asr.runs.api import corpus_of
from asr.text.grammar.paths import random_sentence
from asr.text.languages import is_language
from asr.text.pronunciation.espeak import voice_of

_SYNTHETIC_CLIPS, _MOST_WORDS = 20, 12
_TYPICAL_CLIPS, _TYPICAL_SECONDS = 12, 8


class Trials(NamedTuple):
    """`kind` names the recordings for a reader, as in "dev recordings"."""

    utterances: list[Utterance]
    kind: str

    def typical(self, sample_rate: int) -> list[np.ndarray]:
        """The (samples,) of a few, which show the range of each layer's inputs."""
        found = []
        for utterance in spaced(self.utterances, _TYPICAL_CLIPS):
            with contextlib.suppress(AsrError):  # the check names it
                found.append(sound_of(utterance, sample_rate)[: _TYPICAL_SECONDS * sample_rate])
        if not (found := [own for own in found if len(own) > sample_rate // 5 and np.ptp(own)]):
            raise AsrError(f"No sound was found in the {self.kind}, such as {self.utterances[0]}.")
        return found


def trials_for(model: Recognizer, place: str | None, data: Path | None, most: int) -> Trials:
    """The `data`, or else the dev set of the run at that `place`, or else synthetic speech."""
    if data:
        return Trials(spaced(recordings_in(data), most), f"recordings of {data.name}")
    try:
        with complaints():  # training has made them
            corpus = corpus_of(place) if place else None
    except AsrError as error:
        complain(f"The run's data is not at hand, so synthetic speech stands in for it. {error}")
        corpus = None
    if corpus and corpus.dev:
        kind = f"{'synthetic ' * corpus.synthetic}dev recordings of {corpus.name}"
        return Trials(spaced(corpus.dev, most), kind)
    return Trials(_synthetic(model, min(most, _SYNTHETIC_CLIPS)), "synthetic recordings")


def spaced(utterances: list[Utterance], most: int) -> list[Utterance]:
    return utterances[:: -(-len(utterances) // most)]


def _synthetic(model: Recognizer, count: int) -> list[Utterance]:
    draw, found = random.Random(0), []
    language = model.language if is_language(model.language) else None
    with synthesiser() as say:
        for number in range(1, count + 1):
            text = " ".join(_sentence(model, draw)[:_MOST_WORDS])
            voice = Voice(voice_of(language or "en"), f"{draw.choice('mf')}{number % 4 + 1}")
            samples = np.pad(say(text, voice), SAMPLE_RATE // 4)
            samples += np.random.default_rng(number).normal(0, 1e-3, len(samples))
            soundfile.write(file := io.BytesIO(), samples, SAMPLE_RATE, format="WAV")
            text = text if language else ""  # or the voice may have said something else
            found.append(Utterance(Path(f"Synthetic clip {number}"), text, content=file.getvalue()))
    return found


def _sentence(model: Recognizer, draw: random.Random) -> list[str]:
    """One that the model could give. Any language can count."""
    hmms, decoder = model.hmms, model.decoder
    if grammar := decoder.grammar(hmms) if hmms else getattr(decoder, "language", None):
        return random_sentence(grammar.words, draw)
    known = decoder.vocabulary(hmms) if hmms else None
    return draw.choices(known or [*map(str, range(100))], k=4)
