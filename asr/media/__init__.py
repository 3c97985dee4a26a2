"""Sound and video: reading, levels, codecs, finding speech, noise and synthesis."""

import importlib
from typing import Any

from asr.errors import AsrError

VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".mpg", ".mpeg", ".avi", ".webm", ".mkv")
# Asterisk's files have no header: their names give the rate and the encoding.
RAW_SUFFIXES = {
    **dict.fromkeys((".sln", ".slin"), (8000, "s16le")),
    **{f".sln{khz}": (1000 * khz, "s16le") for khz in (12, 16, 24, 32, 48, 96, 192)},
    ".sln44": (44_100, "s16le"),
    **dict.fromkeys((".ulaw", ".ul", ".mulaw"), (8000, "ulaw")),
    **dict.fromkeys((".alaw", ".al"), (8000, "alaw")),
    ".gsm": (8000, "gsm"),
}
SOUND_SUFFIXES = (
    *(".wav", ".flac", ".ogg", ".opus", ".mp3", ".m4a", ".aac", ".sph", ".nist", ".aif", ".aiff"),
    *(".au", ".wma", ".oga", ".caf", ".amr", ".w64", ".raw", ".pcm", *RAW_SUFFIXES),
)
RECORDING_SUFFIXES = SOUND_SUFFIXES + VIDEO_SUFFIXES


def torchaudio() -> Any:
    """Imported on use, because a build that does not match PyTorch's fails to load."""
    try:
        return importlib.import_module("torchaudio")
    except (ImportError, OSError) as error:
        raise AsrError(
            f"This needs torchaudio, which does not load: {error}. Install torch and torchaudio "
            "from the same index."
        ) from error
