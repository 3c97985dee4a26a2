from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from asr.errors import AsrError
from asr.features.lips.front_end import tracker_named
from asr.features.lips.mouths import tracked
from asr.features.lips.trackers import Tracker
from asr.media.video import Picture, write_video
from asr.support.files import atomic

_ACROSS, _DOWN = 4, 3  # pictures on a sheet
_GREEN = (0, 255, 0)


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("video", metavar="VIDEO", type=Path)
    add("--output", metavar="FILE", type=Path, help="a .png, .jpg or .mp4 (default: NAME.lips.png)")
    add("--tracker", choices=["face", "colour", "cropped"], default="face")
    add("--lip-threshold", metavar="X", type=float, default=0.56, help="for the colour tracker")


def run(options: Namespace) -> int:
    output = options.output or Path(f"{options.video.stem}.lips.png")
    if (form := output.suffix.lower()) not in (".png", ".jpg", ".jpeg", ".mp4"):
        raise AsrError(f"Cannot write {output}: its name must end in .png, .jpg or .mp4.")
    if output.exists() and options.video.exists() and output.samefile(options.video):
        raise AsrError(f"Cannot write {output}: it is the video itself.")
    found: Counter[bool] = Counter()
    pictures = _marked(tracker_named(options.tracker, options.lip_threshold), options.video, found)
    if form == ".mp4":
        write_video(output, pictures)
    else:
        with atomic(output) as scratch:
            scratch.write_bytes(cv2.imencode(form, _sheet(pictures)[..., ::-1])[1].tobytes())
    print(f"{output}\tthe mouth was found in {found[True]} of {found.total()} pictures")
    return 0 if found[True] else 1


def _marked(tracker: Tracker, path: Path, found: Counter[bool]) -> Iterator[Picture]:
    for picture, box in tracked(tracker, path, colour=True):
        found[box is not None] += 1
        if box is not None:
            cv2.rectangle(picture.pixels, box.round().astype(int).tolist(), _GREEN, 2)
        yield picture
    if not found:
        raise AsrError(f"{path} has no picture.")


def _sheet(pictures: Iterator[Picture]) -> np.ndarray:
    """Pictures from evenly spaced moments, of which few are ever held in memory."""
    kept, step, count = [], 1, _ACROSS * _DOWN
    for index, picture in enumerate(pictures):
        if index % step == 0:
            kept.append(picture.pixels)
        if len(kept) > 4 * count:
            kept, step = kept[::2], 2 * step
    chosen = np.linspace(0, len(kept) - 1, count).round().astype(int).reshape(_DOWN, _ACROSS)
    size = kept[0].shape[1::-1]
    return np.vstack([np.hstack([cv2.resize(kept[i], size) for i in row]) for row in chosen])
