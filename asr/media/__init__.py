"""Sound and video: reading, levels, codecs, finding speech, noise and synthesis."""

import importlib
from typing import Any

from asr.errors import AsrError

VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".mpg", ".mpeg", ".avi", ".webm", ".mkv")
SOUND_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".mp3", ".m4a")


def torchaudio() -> Any:
    """Imported on use, because a build that does not match PyTorch's fails to load."""
    try:
        return importlib.import_module("torchaudio")
    except (ImportError, OSError) as error:
        raise AsrError(
            f"This needs torchaudio, which does not load: {error}. Install torch and torchaudio "
            "from the same index."
        ) from error
