"""Voice activity detection. Sound is judged against the noise floor nearby, and by its pitch.

Frames are 10 ms long.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view

from asr.media.levels import frame_powers, frame_size, frames_of

PAUSE_FRAMES = 20  # the closure of a stop is shorter

_FLOOR_FRAMES, _PEAK_FRAMES = 300, 101  # over which the noise floor, and the peak, are taken
_ROUNDING = 2e-10  # the power of 16-bit rounding, below which noise only flickers
_PAUSE_LEVEL, _MOST_MARGIN = 0.25, 16.0  # of the way from floor to peak in dB; and in power
_PITCH, _BAND = (60, 450), (70, 2000)  # Hz
_PITCH_WINDOW, _PERIODIC = 0.04, 0.6  # seconds; the correlation from one period to the next
_TRIED, _VOICED = 30, 4  # of a stretch's loudest frames
_ABOVE_HUM = 2.5  # in power
_CLICK_FRAMES, _CLICK_RISE, _CLICK_HEIGHT = 20, 5, 1000.0  # the most; its power over the rest
_WORD_FRAMES, _PHRASE_FRAMES = 15, 35
_LEVEL_STEP, _LEVELLED = 60.0, 2.0  # powers over that of the quietest speech


class Burst(NamedTuple):
    """Sound between two pauses."""

    start: int  # frame
    end: int
    peak: float  # the greatest power of a frame
    is_voiced: bool
    rise: int  # frames from its start to its peak

    @property
    def is_word(self) -> bool:
        """Unlike a grunt, or the end of a word that was cut off."""
        return self.is_voiced and self.end - self.start >= _WORD_FRAMES

    @property
    def is_click(self) -> bool:
        is_sudden = self.rise <= _CLICK_RISE and self.end - self.start <= _CLICK_FRAMES
        return is_sudden and not self.is_voiced


def powers_of(samples: ndarray, sample_rate: int) -> ndarray:
    changes = np.diff(samples, prepend=samples[:1])  # which hide hum and offsets
    return frame_powers(changes, sample_rate)


def quiet_frames(powers: ndarray) -> ndarray:
    smooth = np.convolve(np.pad(powers, 2, "edge"), np.ones(5) / 5, "valid")
    peak = sliding_window_view(np.pad(smooth, _PEAK_FRAMES // 2), _PEAK_FRAMES).max(1)
    # Digital silence is not the background. The highest of the windows' floors follows a step.
    audible, size = np.where(smooth > 1e-9 * peak, smooth, np.inf), min(_FLOOR_FRAMES, len(smooth))
    floors = np.nan_to_num(sliding_window_view(audible, size).min(1), posinf=0)
    floor = sliding_window_view(np.pad(floors, size - 1), size).max(1)
    floor = floor.clip(min(_ROUNDING, 1e-4 * smooth.max()) + 1e-30)
    # Where the level never varies, the background was not found.
    if smooth.max() <= 4 * floor.min():
        return smooth <= floor / 2
    return smooth <= floor * np.clip((peak / floor) ** _PAUSE_LEVEL, 2.5, _MOST_MARGIN)


def runs_of(flags: ndarray) -> ndarray:
    """(runs, 2): the first frame of each, and the frame after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def bursts(samples: ndarray, sample_rate: int) -> list[Burst]:
    if not len(powers := frames_of(samples, sample_rate).var(1)):
        return []
    edges = runs_of(~quiet_frames(powers_of(samples, sample_rate)))
    breaks = np.flatnonzero(edges[1:, 0] - edges[:-1, 1] >= PAUSE_FRAMES) + 1
    found = []
    for group in np.split(edges, breaks) if len(edges) else ():
        start, end = int(group[0, 0]), int(group[-1, 1])
        loudest = start + powers[start:end].argsort()[-_TRIED:]
        hum = np.quantile(powers[max(0, start - PAUSE_FRAMES) : end + PAUSE_FRAMES], 0.1)
        voiced = _periodic(samples, sample_rate, loudest) & (powers[loudest] > _ABOVE_HUM * hum)
        top, is_voiced = int(loudest[-1]), bool(voiced.sum() >= _VOICED)
        found.append(Burst(start, end, float(powers[top]), is_voiced, top - start))
    return found


def is_only_clicks(samples: ndarray, sample_rate: int) -> bool:
    powers = powers_of(samples, sample_rate)
    if len(powers) < 3 * _CLICK_FRAMES or powers.max() <= _CLICK_HEIGHT * np.quantile(powers, 0.8):
        return False
    return all(burst.is_click for burst in bursts(samples, sample_rate))


def levelled(samples: ndarray, sample_rate: int) -> ndarray:
    """With whatever is far louder than some speech turned down, as features follow the loudest."""
    found = bursts(samples, sample_rate)
    words = sorted((burst for burst in found if burst.is_word), key=lambda burst: -burst.peak)
    # A faint syllable beside a loud word is more likely someone in the background.
    spoken = [b.peak for b in words if b is words[0] or b.end - b.start >= _PHRASE_FRAMES]
    if not spoken or max(burst.peak for burst in found) <= _LEVEL_STEP * min(spoken):
        return samples
    gains = np.sqrt([min(1.0, _LEVELLED * min(spoken) / (b.peak + 1e-30)) for b in found])
    edges = frame_size(sample_rate) * np.ravel([(burst.start, burst.end) for burst in found])
    ramps = np.exp(np.interp(np.arange(len(samples)), edges, np.log(gains).repeat(2)))
    return ((samples - samples.mean()) * ramps).astype(np.float32)


def _periodic(samples: ndarray, rate: int, frames: ndarray) -> ndarray:
    """(frames,) whether each repeats itself at a voice's pitch."""
    width, lags = round(_PITCH_WINDOW * rate), rate // _PITCH[0]
    windows = sliding_window_view(np.pad(samples, width // 2 + 1, "edge"), width)[
        frames * frame_size(rate)
    ]
    taper, hertz = np.hanning(width), np.fft.rfftfreq(2 * width, 1 / rate)

    def correlations(values: ndarray, band: ndarray | int = 1) -> ndarray:
        found = np.fft.irfft(band * abs(np.fft.rfft(values, 2 * width)) ** 2)[..., :lags]
        return found / (found[..., :1] + 1e-30)

    band = (_BAND[0] <= hertz) & (hertz <= _BAND[1])
    own = correlations((windows - windows.mean(1, keepdims=True)) * taper, band)
    own = own / np.sqrt(correlations(taper))
    # Rumble stays like itself at first. A period's peak comes after a dip.
    peaks = own * (np.minimum.accumulate(own, 1) < 0)
    return peaks[:, rate // _PITCH[1] :].max(1) > _PERIODIC
