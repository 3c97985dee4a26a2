"""Finding the mouth in each picture of a video."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy import ndarray

from asr.support.stored import Stored

Boxes = Callable[[ndarray, Sequence[ndarray]], ndarray]

_DETECTION_STEP = 0.3  # seconds
_REACH = 0.7  # seconds from a detection within which the face counts as seen
_SMOOTHING = 1.5  # seconds on each side over which detections are averaged
_SEARCH_SIDE, _SEARCH_FACE = 200, 36  # pixels to which a picture, or a known face, is scaled
_FLOW_FACE = 64  # likewise for following it
# In face widths from the centre of the detector's square:
_MOUTH_BELOW, _MOUTH_WIDTH, _MOUTH_HEIGHT = 0.28, 0.48, 0.36
_RIGID = np.array([(x, y) for x in (-0.22, -0.11, 0, 0.11, 0.22) for y in (-0.16, -0.06, 0.06)])


class Tracker(Stored):
    colour = False  # whether it needs RGB pictures, and not grey ones

    def forward(self, times: ndarray, pictures: Sequence[ndarray]) -> ndarray:
        """(pictures, 4) boxes as left, top, width and height in pixels; NaN if there is none."""
        raise NotImplementedError

    def following(self) -> Boxes:
        """The same for a video that comes a few pictures at a time, all of one size."""
        return self


class CroppedMouth(Tracker):
    """For videos that show only the mouth."""

    def forward(self, times: ndarray, pictures: Sequence[ndarray]) -> ndarray:
        return np.array([(0, 0, *picture.shape[::-1]) for picture in pictures], float)


class FaceTracker(Tracker):
    """Detects the largest face a few times a second, and follows its eyes and nose in between.

    Detections jitter but do not drift, and optical flow drifts but does not jitter. So the box
    moves with the flow, at the smoothed offset of the detections from it.
    """

    def forward(self, times: ndarray, pictures: Sequence[ndarray]) -> ndarray:
        return _FollowedFace()(times, pictures)

    def following(self) -> Boxes:
        return _FollowedFace()


class _FollowedFace:
    """Each call goes on from the last. A face is its centre's x and y, and its width."""

    def __init__(self) -> None:
        self._face: ndarray | None = None
        self._picture, self._due, self._moved = np.empty(0), -np.inf, np.zeros(3)
        self._detections: list[tuple[float, ndarray, ndarray]] = []  # when, the face, `_moved`

    def __call__(self, times: ndarray, pictures: Sequence[ndarray]) -> ndarray:
        self._detections = [own for own in self._detections if own[0] > times[0] - 2 * _SMOOTHING]
        path = np.array([*map(self._step, times, pictures)])
        if not self._detections:
            return np.full((len(times), 4), np.nan)
        seen, faces, moved = map(np.array, zip(*self._detections, strict=True))
        offsets = _smoothed(seen, faces - moved)
        x, y, width = path.T + [np.interp(times, seen, row) for row in offsets.T]
        left, top = x - width * _MOUTH_WIDTH / 2, y + width * (_MOUTH_BELOW - _MOUTH_HEIGHT / 2)
        boxes = np.stack([left, top, width * _MOUTH_WIDTH, width * _MOUTH_HEIGHT], 1)
        boxes[np.abs(times[:, None] - seen).min(1) > _REACH] = np.nan
        return boxes

    def _step(self, time: float, picture: ndarray) -> ndarray:
        """How far the flow has carried the face by this picture."""
        if self._face is not None:
            motion = np.append(_flow(self._picture, picture, self._face), 0)
            self._face, self._moved = self._face + motion, self._moved + motion
        if time >= self._due:
            self._due = time + _DETECTION_STEP
            if (found := _detect(picture, self._face)) is not None:
                self._face = found
                self._detections.append((time, found, self._moved))
        self._picture = picture
        return self._moved


def _smoothed(times: ndarray, faces: ndarray) -> ndarray:
    """Average (detections, 3) over time, but not across a jump such as a cut or a false face."""
    near = np.exp(-0.5 * ((times[:, None] - times) / _SMOOTHING) ** 2)
    alike = np.abs(faces[:, None] - faces).max(2) < 0.2 * faces[:, 2]
    weights = near * alike
    # A detection that few of its neighbours agree with follows the best supported of them.
    support = weights.sum(1)
    leaders = (support * (np.abs(times[:, None] - times) < _REACH)).argmax(1)
    chosen = np.where(support < 0.4 * support[leaders], leaders, np.arange(len(times)))
    return (weights @ faces / support[:, None])[chosen]


@cache
def _detector() -> Any:
    import cv2

    return cv2.CascadeClassifier(cv2.data.haarcascades + "haarcascade_frontalface_alt2.xml")  # type: ignore[attr-defined]


def _detect(picture: ndarray, near: ndarray | None) -> ndarray | None:
    """The largest face, looked for first where it was."""
    import cv2

    if near is None:
        for side in (_SEARCH_SIDE, 2 * _SEARCH_SIDE):  # small faces take longer to find
            scale = min(1, side / max(picture.shape))
            size = [max(1, round(scale * length)) for length in picture.shape[::-1]]
            small = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
            if len(found := _detector().detectMultiScale(small, 1.15, 3)):
                left, top, width, _ = max(found, key=lambda box: box[2]) / scale
                rough = np.array([left + width / 2, top + width / 2, width])
                return rough if (exact := _refined(picture, rough)) is None else exact
            if scale == 1:
                break
        return None
    return _detect(picture, None) if (exact := _refined(picture, near)) is None else exact


def _refined(picture: ndarray, face: ndarray) -> ndarray | None:
    """The mean of the detector's many hits round a face, which is steadier than any one."""
    side, size = 1.6 * face[2], round(1.6 * _SEARCH_FACE)
    corner = face[:2] - side / 2
    small = cut_out(picture, np.array([*corner, side, side]), size, size)
    least, most = ((round(share * _SEARCH_FACE),) * 2 for share in (0.75, 1.35))
    hits = _detector().detectMultiScale(small, 1.08, 0, minSize=least, maxSize=most)
    if len(hits) < 3:
        return None
    left, top, width, _ = hits.mean(0) * side / size
    return np.array([*corner + [left, top] + width / 2, width])


def _flow(before: ndarray, after: ndarray, face: ndarray) -> ndarray:
    """How far the eyes and nose moved between two pictures, in pixels."""
    import cv2

    box = np.array([*face[:2] - face[2] / 2, face[2], face[2]])
    old, new = (cut_out(picture, box, _FLOW_FACE, _FLOW_FACE) for picture in (before, after))
    points = ((_RIGID + 0.5) * _FLOW_FACE).astype(np.float32)
    moved, status, _ = cv2.calcOpticalFlowPyrLK(
        old, new, points, points.copy(), winSize=(13, 13), maxLevel=2
    )
    if not status.any():
        return np.zeros(2)
    return np.median((moved - points)[status[:, 0] > 0], 0) * face[2] / _FLOW_FACE


def cut_out(picture: ndarray, box: ndarray, columns: int, rows: int) -> ndarray:
    """Resample a box to (rows, columns). It may lie between pixels, or past the edges."""
    import cv2

    left, top, width, height = box
    # Sampling finely and then averaging avoids aliasing.
    fine = max(1, round(width / columns))
    x_step, y_step = width / (fine * columns), height / (fine * rows)
    matrix = np.array([[x_step, 0, left + (x_step - 1) / 2], [0, y_step, top + (y_step - 1) / 2]])
    flags, size = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, (fine * columns, fine * rows)
    cut = cv2.warpAffine(picture, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return cv2.resize(cut, (columns, rows), interpolation=cv2.INTER_AREA)
