"""Speech from text, through the espeak-ng library."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import espeakng_loader
import numpy as np

from asr.errors import AsrError
from asr.text.pronunciation.espeak import SAMPLE_RATE as SAMPLE_RATE
from asr.text.pronunciation.espeak import fresh_library, plain_bytes

# From espeak-ng's speak_lib.h.
_RATE, _VOLUME, _PITCH = 1, 2, 3
_BY_CHARACTER = 1
_PLAIN_UTF8 = 1  # without the flags that turn on SSML and [[phonemes]]
_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)


@dataclass(frozen=True)
class Voice:
    language: str = "pt-br"  # as espeak-ng names it: "pt" is European Portuguese
    variant: str = ""  # such as "m3" or "f2"; empty for the language's own voice
    rate: int = 175  # words a minute, 80 to 450
    pitch: int = 50  # 0 to 99, where 50 is the variant's own


@contextmanager
def synthesiser() -> Iterator[Callable[[str, Voice], np.ndarray]]:
    """Yield a function from a text and a voice to (samples,) at `SAMPLE_RATE`. Do not nest it.

    Each waveform depends slightly on those before it, so only a whole sequence is repeatable.
    """
    chunks: list[bytes] = []

    @_Callback
    def collect(samples: int | None, count: int, _events: int | None) -> int:
        if samples:
            chunks.append(ctypes.string_at(samples, 2 * count))
        return 0

    def say(text: str, voice: Voice) -> np.ndarray:
        _select(library, voice)
        data = plain_bytes(text)
        size = ctypes.c_size_t(len(data) + 1)
        chunks.clear()
        if library.espeak_Synth(data, size, 0, _BY_CHARACTER, 0, _PLAIN_UTF8, None, None):
            raise AsrError(f"espeak-ng cannot say {text!r}.")
        return np.frombuffer(b"".join(chunks), np.int16).astype(np.float32) / 32768

    with fresh_library() as library:
        library.espeak_SetSynthCallback(collect)
        yield say


def _select(library: ctypes.CDLL, voice: Voice) -> None:
    # espeak-ng would ignore an unknown variant, and clamp a rate or pitch, without a word.
    variants = Path(espeakng_loader.get_data_path(), "voices", "!v")
    if voice.variant and not (variants / voice.variant).is_file():
        raise AsrError(f"espeak-ng has no voice variant {voice.variant!r}. See {variants}.")
    if not (80 <= voice.rate <= 450 and 0 <= voice.pitch <= 99):
        raise AsrError(f"{voice} needs a rate from 80 to 450 and a pitch from 0 to 99.")
    name = f"{voice.language}+{voice.variant}".removesuffix("+")
    if not voice.language or library.espeak_SetVoiceByName(name.encode()):
        raise AsrError(f"espeak-ng has no language {voice.language!r}. Try pt-br, pt or en-us.")
    library.espeak_SetParameter(_RATE, voice.rate, 0)
    library.espeak_SetParameter(_PITCH, voice.pitch, 0)
    library.espeak_SetParameter(_VOLUME, 50, 0)  # at 100, the louder variants clip
