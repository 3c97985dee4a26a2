"""The lip tracker on five other GRID speakers and on changed copies, and the speed of video.

    python benchmarks/lips.py [PICTURE.png]

A frame counts if the box holds everywhere that the lips reach during the whole clip. Speed is CPU
time on one thread for decoding, tracking and features, with nothing cached.
"""

import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
import torch

from asr.data.corpora.grid import grid
from asr.data.utterance import Utterance
from asr.features.lips.analysis import MouthPixels
from asr.features.lips.front_end import VideoFrontEnd
from asr.features.lips.mouths import tracked
from asr.features.lips.trackers import FaceTracker
from asr.media.video import Picture, read_pictures, write_video
from asr.support.files import corpora_dir

# Left, top, right and bottom. Model-labelled, from each pixel's greatest redness in the clip.
LIPS = {
    "s10_bbab8n": (156, 216, 201, 245),
    "s20_brbk7n": (147, 215, 193, 245),
    "s22_lbbc2a": (166, 224, 215, 252),
    "s2_swwp2s": (154, 205, 194, 231),
    "s3_sbia1a": (160, 200, 203, 227),
}
# The scale, the shift, the pixels a second by which it drifts right, and the picture's size.
COPIES = {
    "original": None,
    "half size": (0.5, (0, 0), 0, (180, 144)),
    "shifted": (1, (-70, -50), 0, (360, 288)),
    "upright, drifting": (1.2, (-90, 200), 40, (360, 640)),
    "small in 1280x720": (1, (800, 100), 0, (1280, 720)),
}
FRONT_END = VideoFrontEnd(MouthPixels())


def changed(source, target, scale, shift, drift, size):
    def moved(time, pixels):
        matrix = np.array([[scale, 0, shift[0] + drift * time], [0, scale, shift[1]]], float)
        return Picture(time, cv2.warpAffine(pixels, matrix, size, borderValue=(90, 80, 70)))

    write_video(target, (moved(*picture) for picture in read_pictures(source, colour=True)))
    return target


def inside(path, lips, scale, shift, drift, size):
    """Whether each frame's box holds the lips, and a picture of the middle one."""
    frames, hits = list(tracked(FaceTracker(), path, colour=True)), []
    for (moment, pixels), box in frames:
        corners = scale * np.reshape(lips, (2, 2)) + shift + (drift * moment, 0)
        corners *= pixels.shape[1] / size[0]  # large pictures are read smaller
        hits.append(
            box is not None and ((box[:2] <= corners) & (corners <= box[:2] + box[2:])).all()
        )
    (_, pixels), box = frames[len(frames) // 2]
    if box is not None:
        cv2.rectangle(pixels, box.round().astype(int).tolist(), (0, 255, 0), 2)
    return hits, cv2.resize(pixels, (200 * pixels.shape[1] // pixels.shape[0], 200))


def speed(paths):
    start = time.process_time()
    frames = sum(len(FRONT_END.frames_of([FRONT_END.read(Utterance(p))])[0]) for p in paths)
    return (time.process_time() - start) / (frames * FRONT_END.hop)


def main():
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    sources = [corpora_dir() / "grid" / "other_speakers" / f"{name}.mpg" for name in LIPS]
    columns = []
    with tempfile.TemporaryDirectory() as folder:
        for name, change in COPIES.items():
            paths = [
                changed(s, Path(folder, f"{s.stem}.mp4"), *change) if change else s for s in sources
            ]
            change = change or (1, (0, 0), 0, (360, 288))
            hits, shown = zip(
                *(inside(path, LIPS[path.stem], *change) for path in paths), strict=True
            )
            hits = np.concatenate(hits)
            print(f"{name:<20}{hits.sum()} of {len(hits)} frames, {speed(paths):.3f} CPU s/s")
            columns.append(np.vstack(shown))
    print(f"{'GRID test set':<20}{speed([u.path for u in grid().test[::5]]):.3f} CPU s/s")
    for output in sys.argv[1:]:
        cv2.imwrite(output, np.hstack(columns)[..., ::-1])


if __name__ == "__main__":
    main()
