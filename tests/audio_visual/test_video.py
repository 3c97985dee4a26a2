import numpy as np
import pytest
import soundfile

from asr.data.sources import sound_file, video_file
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.media import video
from asr.media.video import read_pictures


def greys(count, shape=(48, 64)):
    return [np.full((*shape, 3), 20 + 4 * index, np.uint8) for index in range(count)]


def numbers(pictures):
    return [round((picture.pixels.mean() - 20) / 4) for picture in pictures]


@pytest.mark.parametrize(
    ("name", "codec", "rate"),
    [
        ("a.mp4", "libx264", 30),
        ("a.mpg", "mpeg1video", 25),
        ("a.avi", "mpeg4", 15),
        ("a.avi", "libx264", 25),
        ("a.mov", "mpeg4", 60),
        ("a.webm", "libvpx", 24),
    ],
)
def test_each_container_gives_its_pictures_in_order_and_on_time(
    studio, tmp_path, name, codec, rate
):
    pictures = list(read_pictures(studio.film(tmp_path / name, greys(20), rate=rate, codec=codec)))
    assert np.abs(numbers(pictures) - np.arange(20)).max() <= 1
    assert [p.time for p in pictures] == pytest.approx(np.arange(20) / rate, abs=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_variable_rate_keeps_its_times_in_any_span(studio, tmp_path, seed):
    times = np.cumsum([0, *np.random.default_rng(seed).integers(20, 150, 49)]) / 1000
    path = studio.film(tmp_path / "a.mp4", greys(50), times, codec="libx264")
    assert [p.time for p in read_pictures(path)] == pytest.approx(times)
    inside = times[(times >= 1.9005) & (times <= 3.1005)]
    assert [p.time for p in read_pictures(path, 2.0005, 3.0005)] == pytest.approx(inside)


def test_times_count_from_the_first_sample(studio, tmp_path):
    path = studio.film(tmp_path / "a.mkv", greys(25), sound=np.zeros(4000), sound_start=0.4)
    [at_zero] = [picture for picture in read_pictures(path) if abs(picture.time) < 0.01]
    assert numbers([at_zero]) == [10]


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_rotation_tag_is_obeyed(studio, tmp_path, turns):
    upright = studio.face()
    stored = np.rot90(upright, -turns).copy()  # the tag is in degrees anticlockwise
    path = studio.film(
        tmp_path / "a.mp4", [stored], tag=lambda s: s.set_display_rotation(90 * turns)
    )
    [picture] = read_pictures(path, colour=True)
    assert np.abs(picture.pixels.astype(int) - upright).mean() < 4


def test_large_pictures_are_scaled_down_and_pixels_made_square(studio, tmp_path):
    def widened(stream):
        stream.codec_context.sample_aspect_ratio = 2

    path = studio.film(tmp_path / "a.mp4", greys(1, (720, 640)), tag=widened)
    assert next(read_pictures(path)).pixels.shape == (360, 640)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [("MOST_PIXELS", 3000, "64 by 48"), ("LONGEST", 0.3, "lasts over")],
)
def test_limits(studio, tmp_path, monkeypatch, limit, value, message):
    monkeypatch.setattr(video, limit, value)
    with pytest.raises(AsrError, match=message):
        list(read_pictures(studio.film(tmp_path / "a.mp4", greys(20))))


@pytest.mark.parametrize("seed", range(12))
def test_a_damaged_file_is_read_or_named(studio, tmp_path, seed):
    path = studio.film(tmp_path / f"a.{['mp4', 'avi', 'mkv'][seed % 3]}", greys(10))
    random, data = np.random.default_rng(seed), np.fromfile(path, np.uint8)
    data[random.integers(len(data), size=20)] = random.integers(256, size=20)
    data[: len(data) // (1 + seed % 2)].tofile(path)
    try:
        outcome = all(picture.pixels.ndim == 2 for picture in read_pictures(path))
    except AsrError as error:
        outcome = path.name in str(error)
    assert outcome


def test_a_missing_stream_is_found_beside_the_file(studio, tmp_path):
    mute = studio.film(tmp_path / "a.mp4", greys(2))
    talkie = studio.film(tmp_path / "b.mp4", greys(2), sound=np.zeros(800))
    for name in ("a.wav", "b.wav"):
        soundfile.write(tmp_path / name, np.zeros(800), 8000)
    assert sound_file(Utterance(mute)).path == tmp_path / "a.wav"
    assert sound_file(Utterance(talkie)).path == talkie
    assert video_file(Utterance(tmp_path / "a.wav")) == mute
    assert video_file(Utterance(tmp_path / "a.wav", video=talkie)) == talkie
