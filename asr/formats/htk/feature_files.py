"""HTK's feature files: a 12-byte header, and then the frames."""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.errors import AsrError
from asr.formats.htk.config import ParameterKind
from asr.formats.htk.labels import TICKS_PER_SECOND
from asr.support.files import atomic

_HEADER, _HEADER_SIZE = "iihH", 12  # frames, period, bytes in a frame, kind
_SCALE_ROWS = 4  # a compressed file counts its two float vectors as frames of 16 bits
_LARGEST = 32767


class FeatureFile(NamedTuple):
    frames: ndarray  # (frames, dims) float32
    hop: float  # seconds
    kind: ParameterKind


def read_features(path: str | Path) -> FeatureFile:
    """Read either byte order, compressed or not. A checksum is skipped, and not verified."""
    try:
        with Path(path).open("rb") as file:
            order, count, period, width, kind = _header(path, file.read(_HEADER_SIZE))
            data = file.read(count * width)
    except OSError as error:
        raise AsrError(f"Cannot read {path}: {error.strerror or error}.") from error
    if kind.base in ("WAVEFORM", "DISCRETE", "IREFC") or "V" in kind.qualifiers:
        raise AsrError(f"{path} holds {kind}, which is not read. Only real-valued features are.")
    is_compressed = "C" in kind.qualifiers
    if width % (2 if is_compressed else 4) or count < _SCALE_ROWS * is_compressed:
        raise AsrError(f"{path} is damaged: {kind} cannot have {count} frames of {width} bytes.")
    with np.errstate(all="ignore"):
        if is_compressed:
            scale, offset = np.frombuffer(data, f"{order}f4", width).reshape(2, -1)
            stored = np.frombuffer(data[_SCALE_ROWS * width :], f"{order}i2")
            frames = (stored.reshape(-1, width // 2) + offset) / scale
        else:
            frames = np.frombuffer(data, f"{order}f4").reshape(-1, width // 4)
        return FeatureFile(frames.astype(np.float32), period / TICKS_PER_SECOND, kind.in_memory)


def write_features(path: Path, features: FeatureFile, compressed: bool = False) -> None:
    frames, kind = features.frames.astype(np.float64), features.kind.in_memory
    if 4 * frames.shape[1] > _LARGEST:
        raise AsrError(f"Cannot write {path}: HTK's frames hold at most {_LARGEST // 4} values.")
    count, width, parts = len(frames), 4 * frames.shape[1], [frames.astype(">f4")]
    if compressed and count:
        low, high = frames.min(0), frames.max(0)
        scale = (2 * _LARGEST / np.where(high > low, high - low, 2 * _LARGEST)).astype(">f4")
        offset = (scale * (high + low) / 2).astype(">f4")
        stored = (frames * scale - offset).round().clip(-_LARGEST, _LARGEST).astype(">i2")
        count, width, parts = count + _SCALE_ROWS, width // 2, [scale, offset, stored]
        kind = kind._replace(qualifiers=kind.qualifiers | {"C"})
    period = round(features.hop * TICKS_PER_SECOND)
    header = struct.pack(f">{_HEADER}", count, period, width, kind.code)
    with atomic(path) as scratch:
        scratch.write_bytes(b"".join([header, *(part.tobytes() for part in parts)]))


def _header(path: str | Path, data: bytes) -> tuple[str, int, int, int, ParameterKind]:
    """The byte order is the one in which the header accounts for the size of the file."""
    if len(data) < _HEADER_SIZE:
        raise AsrError(f"{path} is too short to be an HTK feature file.")
    size = Path(path).stat().st_size - _HEADER_SIZE
    for order in "><":
        count, period, width, code = struct.unpack(order + _HEADER, data)
        kind = ParameterKind.coded(code)
        if kind and width > 0 <= count and size == count * width + 2 * ("K" in kind.qualifiers):
            return order, count, period, width, kind
    count, _, width, _ = struct.unpack(f">{_HEADER}", data)
    raise AsrError(
        f"{path} is cut short, or is not an HTK feature file: its header declares {count:,} "
        f"frames of {width:,} bytes, but {size:,} bytes follow."
    )
