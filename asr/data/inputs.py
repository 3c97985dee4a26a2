"""Sound as a caller of the Python API may hold it."""

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.media.sounds import MAX_CHANNELS, RATES

Audio = str | os.PathLike[str] | bytes | IO[bytes] | ArrayLike

_FULL_SCALES = {"int8": 1 << 7, "int16": 1 << 15, "int32": 1 << 31}


def check_rate(sample_rate: int | None) -> None:
    """Refuse a rate that a caller gave and no recording has."""
    if sample_rate is not None and not RATES[0] <= sample_rate <= RATES[1]:
        raise AsrError(f"A sample rate must lie in [{RATES[0]}, {RATES[1]}] Hz, not {sample_rate}.")


def utterance_of(
    audio: Audio, sample_rate: int | None = None, encoding: str | None = None, place: str = ""
) -> Utterance:
    """From a path, a file's bytes, an open file, or an array or tensor of samples.

    Args:
        sample_rate: of samples, and of a file with no header, which also needs its `encoding`.
        place: among several, for messages.
    """
    check_rate(sample_rate)
    if encoding and not sample_rate:
        raise AsrError(f"Sound in the encoding {encoding} needs its sample rate too.")
    raw = (int(sample_rate), encoding) if sample_rate and encoding else None
    if isinstance(audio, str | os.PathLike):
        return Utterance(Path(audio), raw=raw)
    if isinstance(audio, bytes | bytearray | memoryview):
        return Utterance(Path(f"the bytes{place}"), content=bytes(audio), raw=raw)
    if hasattr(audio, "read"):
        name = own if isinstance(own := getattr(audio, "name", None), str) else f"the file{place}"
        if isinstance(audio, io.TextIOBase):
            raise AsrError(f"{name} is open as text. Open it with mode 'rb'.")
        return Utterance(Path(name), content=audio.read(), raw=raw)
    samples = checked_samples(audio, name := f"the array{place}")
    if sample_rate is None:
        raise AsrError(f"Give the sample_rate of {name}, in Hz.")
    soundfile.write(file := io.BytesIO(), samples, int(sample_rate), "FLOAT", format="W64")
    return Utterance(Path(name), content=file.getvalue())


def utterances_of(
    recordings: Iterable[Audio], sample_rate: int | None, encoding: str | None = None
) -> list[Utterance]:
    numbered = enumerate(recordings)
    return [utterance_of(each, sample_rate, encoding, f" at index {i}") for i, each in numbered]


def as_many(audio: Any) -> Iterable[Audio]:
    """Several recordings as they are, and one as a list."""
    is_samples = hasattr(audio, "shape") and getattr(audio.dtype, "kind", "f") not in "OSU"
    is_file = isinstance(audio, str | os.PathLike | bytes) or hasattr(audio, "read")
    return [audio] if is_samples or is_file else audio


def checked_samples(values: Any, name: str) -> np.ndarray:
    """(samples, channels) float32, from (samples,) or two dimensions in either order."""
    if hasattr(values, "detach"):  # a tensor
        values = values.detach().cpu()
        values = values.float() if values.is_floating_point() else values
    try:
        samples = np.asarray(values)
    except ValueError as error:
        raise AsrError(f"Cannot read {name}: {error}") from error
    is_known = samples.dtype.kind == "f" or samples.dtype.name in _FULL_SCALES
    has_channels = samples.ndim == 2 and min(samples.shape) <= MAX_CHANNELS
    if not (is_known and (samples.ndim == 1 or has_channels)):
        raise AsrError(
            f"Cannot read {name}: it is {samples.dtype} of shape {samples.shape}, not the samples "
            "of one recording as floats, 16-bit or 32-bit integers."
        )
    samples = samples[:, None] if samples.ndim == 1 else max(samples, samples.T, key=len)
    samples = samples.astype(np.float32) / _FULL_SCALES.get(samples.dtype.name, 1)
    if not np.isfinite(samples).all():
        raise AsrError(f"Cannot read {name}: some samples are NaN or infinite.")
    return samples
