"""Corpora that synthetic voices speak, made on first use and kept in the cache."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.ndimage import gaussian_filter1d

from asr.data.corpora.once import cached_once
from asr.data.readers.layouts import from_manifests
from asr.data.readers.manifest import write_manifest
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError
from asr.media.piper import piper_voice
from asr.media.synthesis import SAMPLE_RATE, Voice, synthesiser
from asr.support.progress import track

# fmt: off
# espeak-ng variants. Men and women are interleaved so that even the first two include both.
VARIANTS = {
    "train": (
        "m1", "f1", "m2", "Andrea", "m4", "f3", "m5", "Annie", "m7", "f4", "m8", "linda",
        "Andy", "steph", "Denis", "aunty", "Diogo", "steph2", "Gene", "grandma", "Henrique",
        "Jacky", "Mario", "Nguyen", "antonio", "ed", "gustave", "marcelo", "pedro", "quincy",
    ),
    "dev": ("m6", "f5", "miguel", "shelby"),
    "test": (
        "m3", "f2", "Alex", "belinda", "Lee", "anika", "Mike", "Alicia", "norbert", "victor",
    ),
}
# fmt: on

_REVISION = 2  # raise it when the same arguments come to give other recordings
_RATES = (140, 200)  # words a minute
_PITCHES = (35, 65)
_PEAKS_DB = (-20.0, -3.0)
_SILENCES = (0.05, 0.3)  # seconds
_SNRS_DB, _LIFELIKE_SNRS_DB = (15.0, 35.0), (25.0, 70.0)  # some microphones gate their noise
_PACES, _COMPRESSIONS, _LEVEL_SECONDS = (0.65, 1.05), (0.2, 0.8), 0.0075
_ACCENTED, _BY_KLATT = 0.3, 0.2  # shares of the recordings
_ACCENTS = {"en": ("en", "en-us", "en-gb-scotland", "en-029", "en-us-nyc", "en-gb-x-gbclan")}
_KLATT = "klatt", "klatt2", "klatt3", "klatt4", "klatt5", "edward", "benjamin"


def synthesise_corpus(
    name: str,
    texts: Mapping[str, Sequence[str]],
    voices: Mapping[str, int],
    language: str = "pt-br",
    sample_rate: int = 8000,
    share_texts: bool = False,
    piper: str | None = None,
    lifelike: bool = False,
) -> Corpus:
    """Make a corpus in the cache folder, or read the one made earlier from the same arguments.

    Args:
        texts: what is said in each of "train", "dev" and "test". "_" is spoken as a space.
        voices: how many voices each of those has. No voice is in two.
        share_texts: deal the texts out among the voices, instead of each voice saying them all.
        piper: a Piper voice that speaks in place of espeak-ng's.
        lifelike: vary the voices further, for a model that will hear real ones.
    """
    scripts = {s: _script(s, list(texts[s]), voices.get(s, 0), share_texts) for s in texts}
    if not any(scripts.values()):
        raise AsrError(f"The corpus {name} would be empty: it needs a text and a voice.")
    recipe = [_REVISION, version("espeakng-loader"), scripts, language, sample_rate]
    recipe += filter(None, [piper, lifelike and _LIFELIKE_SNRS_DB])
    key = hashlib.sha256(json.dumps(recipe, sort_keys=True).encode()).hexdigest()[:12]

    def fill(scratch: Path) -> None:
        for split, script in scripts.items():
            utterances = _record(script, scratch / split, language, sample_rate, piper, lifelike)
            write_manifest(scratch / f"{split}.csv", utterances)

    folder = cached_once("synthetic", f"{name}-{key}", fill)
    return replace(from_manifests(folder), name=name, synthetic=True)


def _script(split: str, texts: list[str], count: int, share_texts: bool) -> list[tuple[str, str]]:
    """List the voice variant and the text of each recording."""
    if split not in VARIANTS:
        raise AsrError(f"A corpus has the splits {', '.join(VARIANTS)}, not {split!r}.")
    if not isinstance(count, int) or not 0 <= count <= len(VARIANTS[split]):
        raise AsrError(f"There can be 0 to {len(VARIANTS[split])} {split} voices, not {count!r}.")
    return [
        (variant, text)
        for index, variant in enumerate(VARIANTS[split][:count])
        for text in (texts[index::count] if share_texts else texts)
    ]


def _record(
    script: list[tuple[str, str]],
    folder: Path,
    language: str,
    sample_rate: int,
    piper: str | None,
    lifelike: bool,
) -> list[Utterance]:
    folder.mkdir()
    rng = np.random.default_rng(list(VARIANTS).index(folder.name))
    utterances, snrs = [], _LIFELIKE_SNRS_DB if lifelike else _SNRS_DB
    with nullcontext(piper_voice(piper)) if piper else synthesiser() as say:
        for index, (variant, text) in enumerate(track(script, f"Synthesising {folder.name}")):
            rate, pitch = int(rng.integers(*_RATES)), int(rng.integers(*_PITCHES))
            voice = Voice(language, variant, rate, pitch)
            speech = say(text.replace("_", " "), _varied(voice, rng) if lifelike else voice)
            if not speech.any():
                raise AsrError(f"Cannot synthesise {text!r}: it has nothing to pronounce.")
            speech = soxr.resample(_trimmed(speech), SAMPLE_RATE, sample_rate)
            if lifelike:
                speech = _compressed(
                    speech, sample_rate, rng.uniform(*_COMPRESSIONS) / (2 if piper else 1)
                )
            path = folder / f"{index:05d}_{variant}.wav"
            with path.open("wb") as file:  # soundfile would sync a file that it opened to disk
                soundfile.write(file, _as_recorded(speech, sample_rate, rng, snrs), sample_rate)
            utterances.append(Utterance(path, text, Path(piper).stem if piper else variant))
    return utterances


def _varied(voice: Voice, rng: np.random.Generator) -> Voice:
    """Slower, as commands are said, and at times in another accent or by Klatt's synthesiser."""
    accents = _ACCENTS.get(voice.language.partition("-")[0], ())
    return Voice(
        str(rng.choice(accents)) if accents and rng.random() < _ACCENTED else voice.language,
        str(rng.choice(_KLATT)) if rng.random() < _BY_KLATT else voice.variant,
        round(voice.rate * rng.uniform(*_PACES)),
        voice.pitch,
    )


def _compressed(speech: np.ndarray, sample_rate: int, strength: float) -> np.ndarray:
    """Lift the quiet sounds. espeak-ng's f is so faint that a model would never learn it."""
    level = np.sqrt(gaussian_filter1d(speech**2, _LEVEL_SECONDS * sample_rate))
    return speech * (level / level.max() + 0.01) ** -strength


def _trimmed(speech: np.ndarray) -> np.ndarray:
    """Drop espeak-ng's own silence, whose length depends on the voice."""
    audible = np.flatnonzero(np.abs(speech) > 0.002 * np.abs(speech).max())
    return speech[audible[0] : audible[-1] + 1]


def _as_recorded(
    speech: np.ndarray, sample_rate: int, rng: np.random.Generator, snrs: tuple[float, float]
) -> np.ndarray:
    """Add silence and white noise, and choose a level."""
    noise_level = speech.std() * 10 ** (-rng.uniform(*snrs) / 20)
    padded = np.pad(speech, (rng.uniform(*_SILENCES, size=2) * sample_rate).astype(int))
    noisy = padded + rng.normal(scale=noise_level, size=len(padded))
    return noisy * 10 ** (rng.uniform(*_PEAKS_DB) / 20) / np.abs(noisy).max()
