"""Which files hold an utterance's sound and its picture."""

import os
from pathlib import Path

from asr.data.utterance import Utterance
from asr.errors import AsrError, needs_full_install
from asr.media import SOUND_SUFFIXES, VIDEO_SUFFIXES
from asr.media.sounds import Source


def sound_file(utterance: Utterance) -> Source:
    """`path`, unless it is a video with no sound track and a sound file of its name is there."""
    path, is_file = utterance.path, utterance.content is None
    if is_file and path.suffix.lower() in VIDEO_SUFFIXES:
        other = _beside(path, SOUND_SUFFIXES)
        path = other if other and not has_sound(path) else path
    return Source(path, utterance.content, utterance.raw, utterance.channel)


def video_file(utterance: Utterance) -> Path:
    """The manifest's `video`, or a video that has the name of a sound file, or `path` itself."""
    if utterance.content is not None:
        raise AsrError(f"A model that watches the lips takes a video's path, not {utterance}.")
    path = utterance.path
    is_sound = path.suffix.lower() in SOUND_SUFFIXES
    return utterance.video or (is_sound and _beside(path, VIDEO_SUFFIXES)) or path


def possible_files(utterance: Utterance, with_video: bool) -> list[Path]:
    """Every file that may be read, found without opening any."""
    path = utterance.path
    sound = _beside(path, SOUND_SUFFIXES) if path.suffix.lower() in VIDEO_SUFFIXES else None
    return [path, *filter(None, [sound, video_file(utterance) if with_video else None])]


def has_sound(path: Path) -> bool:
    with needs_full_install(f"Reading {path}"):
        from asr.media.containers import stream_starts  # PyAV is slow to import

    return path.suffix.lower() in SOUND_SUFFIXES or "audio" in stream_starts(path)


def _beside(path: Path, suffixes: tuple[str, ...]) -> Path | None:
    names = (path.with_suffix(form) for suffix in suffixes for form in (suffix, suffix.upper()))
    return next(filter(os.path.isfile, names), None)
