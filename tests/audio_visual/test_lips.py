import cv2
import numpy as np
import pytest
import soundfile
import torch
from scipy.fft import dctn

from asr import cli
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.cache import cached_features
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.spectral import Cepstrum, MelBands
from asr.features.lips import mouths
from asr.features.lips.analysis import MouthDct, MouthPixels
from asr.features.lips.colour_tracker import ColourTracker, symmetry_axis
from asr.features.lips.front_end import VISIBLE, AudioVisualFrontEnd, VideoFrontEnd
from asr.features.lips.trackers import FaceTracker, cut_out
from asr.media.video import read_pictures


def both(tracker="face"):
    video = VideoFrontEnd(MouthPixels(4, 3), tracker, levelling="none")
    return AudioVisualFrontEnd(CepstralFrontEnd(8000, Cepstrum(MelBands())), video)


def frames_of(front_end, utterance):
    return front_end.frames_of([front_end.read(utterance)])[0]


@pytest.mark.parametrize(("width", "size"), [(50, (160, 128)), (200, (360, 480)), (60, (640, 360))])
def test_the_box_follows_a_moving_face(studio, width, size):
    times = np.arange(30) / 25
    centres = np.array(size) / 2 + 0.25 * width * np.stack([np.sin(5 * times), times - 0.6], 1)
    pictures = [cv2.cvtColor(studio.face(c, width, size=size), cv2.COLOR_RGB2GRAY) for c in centres]
    boxes = FaceTracker()(times, pictures)
    errors = (boxes[:, :2] + boxes[:, 2:] / 2 - centres) / width - [0, 0.3]
    assert np.abs(errors).max() < 0.08
    assert errors.std(0).max() < 0.01  # it does not jitter
    assert boxes[:, 2] / width == pytest.approx(0.55, abs=0.12)


def test_the_colour_tracker_finds_the_axis_and_the_lips(studio):
    picture = studio.face((150, 130), 150, (0.15, 0.02), (360, 288))
    assert symmetry_axis(picture[..., 0].copy()) == 150
    [box] = ColourTracker(0.6)(np.zeros(1), [picture])
    assert box == pytest.approx([150 - 25.5, 175 - 8.25, 51, 16.5], abs=3)
    assert np.isnan(ColourTracker(2.0)(np.zeros(1), [picture])).all()


def test_a_cut_out_is_the_mean_of_its_pixels():
    picture = np.random.default_rng(0).random((20, 30), np.float32)
    expected = picture[2:14, 5:23].reshape(4, 3, 6, 3).mean((1, 3))
    assert cut_out(picture, np.array([5, 2, 18, 12]), 6, 4) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("mask", "kept"),
    [("v1", [6, 5, 4, 3, 3, 2, 2, 1]), ("v2", [6, 5, 4, 3, 2, 2, 1, 1]), ("triangle", [3, 2, 1])],
)
def test_the_dct_matches_scipy(mask, kept):
    pixels, sizes = torch.rand(1, 32, 32), torch.rand(1, 2)
    terms = dctn(pixels[0].numpy(), norm="ortho")
    expected = [term for row, count in zip(terms, kept, strict=False) for term in row[:count]]
    expected += sizes[0].tolist() if mask == "v2" else []
    assert MouthDct(mask, 3)(pixels, sizes)[0].tolist() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("rate", "start"), [(10, 0.0), (25, 0.3), (60, 0.0)])
def test_pictures_are_interpolated_at_the_centres_of_the_sound_frames(
    studio, tmp_path, rate, start
):
    ramp = np.linspace(-20, 20, 64)[:, None] + np.zeros((48, 1, 3))
    pictures = [(ramp + 40 + 150 * index / rate).astype(np.uint8) for index in range(rate + 1)]
    sound = np.random.default_rng(0).normal(0, 0.1, 8000)
    path = studio.film(tmp_path / "a.mov", pictures, sound=sound, rate=rate)
    frames = frames_of(both("cropped"), Utterance(path, start=start))
    centres = start + 0.0125 + 0.01 * np.arange(len(frames))
    assert frames[:, -14:-2].mean(1).numpy() == pytest.approx(40 + 150 * centres, abs=2.5)


def test_blank_pictures_borrow_from_their_neighbours_but_not_for_long(studio, tmp_path):
    blank = np.full((128, 160, 3), 128, np.uint8)
    pictures = [blank] * 12 + [studio.face()] * 13 + [blank] * 25
    sound = np.random.default_rng(0).normal(0, 0.1, 16000)
    frames = frames_of(both(), Utterance(studio.film(tmp_path / "a.mov", pictures, sound=sound)))
    assert frames[:150, VISIBLE].all()
    assert not frames[160:, VISIBLE].any()
    torch.testing.assert_close(frames[0, -14:-2], frames[46, -14:-2])
    assert frames[0, -14:-2].std() > 5


def test_lengths_may_differ_only_a_little(studio, tmp_path):
    path = studio.film(tmp_path / "film.mp4", [studio.face()] * 25)
    for name, seconds in {"near.wav": 1.3, "far.wav": 2.0}.items():
        soundfile.write(tmp_path / name, np.sin(np.arange(seconds * 8000)) / 2, 8000)
    assert len(frames_of(both(), Utterance(tmp_path / "near.wav", video=path))) == 128
    with pytest.raises(AsrError, match=r"far\.wav lasts 2\.00 s.*film\.mp4 lasts 1\.00 s"):
        both().read(Utterance(tmp_path / "far.wav", video=path))


def test_the_caches_track_once_and_notice_a_new_video(studio, tmp_path, monkeypatch):
    soundfile.write(tmp_path / "a.wav", np.sin(np.arange(4000)) / 2, 8000)
    utterance = Utterance(tmp_path / "a.wav", video=tmp_path / "b.mp4")
    found = []
    for mouth in [(0.14, 0.0), (0.14, 0.08)]:
        studio.film(utterance.video, [studio.face(mouth=mouth)] * 12)
        found.append(cached_features(both(), [utterance])[0].frames)
    assert not torch.allclose(*found, atol=5)
    monkeypatch.setattr(mouths, "find_mouths", None)
    assert cached_features(VideoFrontEnd(MouthDct("v1")), [utterance])[0].frames.shape == (48, 26)


def test_the_command_draws_the_box(studio, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    path = str(studio.film(tmp_path / "a.mp4", [studio.face()] * 10))
    assert cli.main(["lips", path]) == cli.main(["lips", path, "--output", "b.mp4"]) == 0
    assert "found in 10 of 10" in capsys.readouterr().out
    rows, columns = (cv2.imread("a.lips.png")[:128, :160] == (0, 255, 0)).all(2).nonzero()
    assert (rows.mean(), columns.mean()) == pytest.approx((81, 80), abs=5)
    assert len(list(read_pictures(tmp_path / "b.mp4"))) == 10
    assert cli.main(["lips", path, "--output", "a.mp4"]) == 1
    assert "the video itself" in capsys.readouterr().err
