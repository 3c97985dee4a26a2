"""Long videos, and video as it comes."""

import numpy as np
import pytest

import asr
from asr.features.lips.camera import Camera
from asr.features.lips.colour_tracker import ColourTracker
from asr.features.lips.mouths import are_moving, grey
from asr.features.lips.trackers import FaceTracker

SENTENCES = ["ah oo", "ee ah", "oo ee"]


@pytest.fixture(scope="module")
def model(fused_model):
    return asr.load(fused_model).with_grammar("public <s> = (ah | ee | oo) (ah | ee | oo);")


@pytest.fixture(scope="module")
def talk(studio):
    """Pictures at 25 a second, their sound, and when each sentence starts."""
    pictures, sounds, starts = [], [], []
    for seed, text in enumerate(SENTENCES):
        own, sound, edges = studio.speech(text.split(), seed, centre=(80, 60))
        starts.append(len(pictures) / 25 + edges[0])
        pictures += own + own[-1:] * 20
        rest = (len(own) + 20) * studio.rate // 25 - len(sound)
        sounds += [sound, np.random.default_rng(seed).normal(0, 0.002, rest)]
    return pictures, np.concatenate(sounds), starts


@pytest.mark.parametrize("has_sound", [True, False])
def test_a_long_video_is_cut_into_sentences(model, talk, studio, tmp_path, has_sound):
    pictures, sound, starts = talk
    found = model.transcribe(
        studio.film(tmp_path / "a.mov", pictures, sound=sound if has_sound else None)
    )
    assert [sentence.text for sentence in found.sentences] == SENTENCES
    assert [s.words[0].start for s in found.sentences] == pytest.approx(starts, abs=0.15)


@pytest.mark.parametrize("given", ["both", "pictures", "late pictures", "sound"])
def test_a_stream_gives_each_sentence_before_the_next(model, talk, studio, given, capsys):
    (pictures, sound, starts), stream, said = talk, model.stream(studio.rate), []
    timed = [(index / 25, picture) for index, picture in enumerate(pictures)]
    late = 10 * (given == "late pictures")
    sound = 0 * sound if late else sound  # so that only they can tell the words
    for first in range(0, len(pictures), 5):
        block = sound[first * studio.rate // 25 :][: studio.rate // 5]
        own = timed[first - late :][:5] if given != "sound" and first >= late else []
        found = stream.feed(None if given == "pictures" else block, own)
        said += [(first / 25, sentence.text) for sentence in found]
    assert [sentence.text for sentence in stream.finish().sentences] == SENTENCES
    wait = 1 if given == "sound" else late / 25
    assert len(said) >= 2
    assert all(time < start + wait for (time, _), start in zip(said, starts[1:], strict=False))
    assert ("showed no face" in capsys.readouterr().err) == (given == "sound")
    with pytest.raises(asr.AsrError, match="has finished"):
        stream.feed(None, timed[-1:])


def test_a_twitch_between_sentences_is_none(model, talk, studio):
    rest, twitch = [studio.face()] * 30, [studio.face(mouth=(0.14, 0.03))] * 2
    stream = model.with_search(threshold=0.0).stream()
    stream.feed(None, [(i / 25, p) for i, p in enumerate(rest + twitch + rest + talk[0])])
    assert [sentence.text for sentence in stream.finish().sentences] == SENTENCES


def test_a_face_is_followed_alike_whole_and_in_pieces(studio):
    pictures = [grey(studio.face(centre=(70 + index, 60))) for index in range(25)]
    times, follow = np.arange(25) / 25, FaceTracker().following()
    pieces = [follow(times[first:][:3], pictures[first:][:3]) for first in range(0, 25, 3)]
    assert np.concatenate(pieces) == pytest.approx(FaceTracker()(times, pictures), abs=1.5)


def test_lips_move_while_they_speak_and_not_in_a_cameras_noise(studio):
    pictures, _, edges = studio.speech(["ah"])
    noisy = np.random.default_rng(0).normal(pictures, 3).clip(0, 255).astype(np.uint8)
    mouths = Camera(FaceTracker()).mouths(zip(np.arange(len(noisy)) / 25, noisy, strict=True), 0)
    times = np.array([0.2, edges[0] + 0.14, edges[1] + 0.25])
    assert are_moving(mouths, times).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("pictures", "message"),
    [
        ([np.zeros((9, 9, 3), np.uint8)], r"list of \(seconds, pixels\)"),
        ([(0, np.zeros((9, 9, 3)))], "float64 of shape"),
        ([(0, np.zeros((9, 9), np.uint8))], "for RGB, with"),
        ([(t, np.zeros((9, 9, 3), np.uint8)) for t in (1, 0.5)], "at 0.5 s.* in order"),
        ([(1.7e9, np.zeros((9, 9, 3), np.uint8))], "from the stream's start"),
    ],
)
def test_bad_pictures_are_named(pictures, message):
    with pytest.raises(asr.AsrError, match=message):
        Camera(ColourTracker(0.5)).mouths(pictures, 0.0)
