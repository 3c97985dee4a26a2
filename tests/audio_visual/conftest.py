"""Synthetic talking faces: each word is a chord, and a shape of a drawn mouth."""

from fractions import Fraction
from types import SimpleNamespace

import av
import cv2
import numpy as np
import pytest

from asr.data.readers.manifest import write_manifest
from asr.data.utterance import Utterance
from asr.runs import command, pipeline

RATE = 8000
# Its pitch, and the mouth's half width and half opening in face widths.
WORDS = {"ah": (500, 0.14, 0.08), "ee": (900, 0.2, 0.02), "oo": (1400, 0.07, 0.05)}
SKIN, LIPS, DARK = (205, 165, 140), (190, 70, 80), (50, 35, 30)


def face(centre=(80, 60), width=70, mouth=(0.14, 0.0), size=(160, 128)):
    """An RGB picture whose mouth lies 0.3 widths below the centre."""
    picture = np.full((size[1], size[0], 3), (30, 130, 190), np.uint8)

    def oval(x, y, across, down, colour):
        place = np.array(
            [centre[0] + x * width, centre[1] + y * width, across * width, down * width]
        )
        left, top, *axes = (16 * place).astype(int).tolist()
        cv2.ellipse(picture, (left, top), axes, 0, 0, 360, colour, -1, cv2.LINE_AA, 4)

    oval(0, -0.1, 0.5, 0.62, DARK)
    oval(0, 0.02, 0.43, 0.58, SKIN)
    for side in (-1, 1):
        oval(0.19 * side, -0.14, 0.13, 0.08, (150, 120, 100))
        oval(0.19 * side, -0.22, 0.12, 0.02, DARK)
        oval(0.19 * side, -0.12, 0.06, 0.035, DARK)
    oval(0, 0.13, 0.09, 0.025, (140, 110, 90))
    oval(0, 0.3, mouth[0] + 0.02, mouth[1] + 0.035, LIPS)
    oval(0, 0.3, mouth[0], mouth[1] + 0.005, DARK)
    return cv2.GaussianBlur(picture, (0, 0), width / 70)


def film(path, pictures, times=None, sound=None, rate=25, codec="mpeg4", sound_start=0.0, tag=None):
    """Write RGB pictures, at `rate` or at their `times`, and perhaps a sound track."""
    with av.open(str(path), "w") as output:
        video = output.add_stream(codec, rate, bit_rate=1_000_000)
        video.codec_context.height, video.codec_context.width = pictures[0].shape[:2]
        tick = Fraction(1, rate if times is None else 1000)
        video.codec_context.time_base = tick
        if tag:
            tag(video)
        if sound is not None:
            audio = output.add_stream(
                "pcm_s16le" if path.suffix != ".mp4" else "aac", RATE, layout="mono"
            )
            frame = av.AudioFrame.from_ndarray(sound[None].astype(np.float32), "flt", "mono")
            frame.sample_rate, frame.time_base = RATE, Fraction(1, RATE)
            frame.pts = round(sound_start * RATE)
            output.mux([*audio.encode(frame), *audio.encode()])
        for index, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(picture, "rgb24")
            frame.pts = index if times is None else round(times[index] / tick)
            frame.time_base = tick
            output.mux(video.encode(frame))
        output.mux(video.encode())
    return path


def speech(words, seed=0, rate=25, **looks):
    """Pictures, sound and each word's start and end."""
    random = np.random.default_rng(seed)
    edges = np.cumsum([random.uniform(0.25, 0.35), *random.uniform(0.24, 0.32, len(words))])
    times = np.arange(round((edges[-1] + 0.28) * RATE)) / RATE
    sound, shapes = random.normal(0, 0.002, len(times)), np.tile([0.14, 0.0], (len(times), 1))
    for word, start, end in zip(words, edges, edges[1:], strict=False):
        inside = (start <= times) & (times < end)
        swell = np.sin(np.pi * (times[inside] - start) / (end - start))
        phase = 2 * np.pi * WORDS[word][0] * random.uniform(0.97, 1.03) * times[inside]
        sound[inside] += 0.2 * swell * (np.sin(phase) + 0.5 * np.sin(2 * phase))
        shapes[inside] += swell[:, None] * (WORDS[word][1:] - shapes[inside])
    looks = {"centre": random.normal((80, 60), 2)} | looks
    pictures = [face(mouth=shapes[int(i)], **looks) for i in np.arange(0, len(times), RATE / rate)]
    return pictures, sound, edges


@pytest.fixture(scope="session")
def studio():
    cv2.setNumThreads(1)
    return SimpleNamespace(face=face, film=film, speech=speech, rate=RATE)


@pytest.fixture(scope="session")
def faces(studio, tmp_path_factory):
    """A folder of manifests, videos of two words each, and GRID's form of word times."""
    folder = tmp_path_factory.mktemp("faces")
    sentences = [(first, second) for first in WORDS for second in WORDS]
    for split, chosen in {
        "train": 2 * sentences,
        "dev": sentences[1::2],
        "test": sentences[::2],
    }.items():
        utterances = []
        for index, words in enumerate(chosen):
            pictures, sound, edges = speech(words, [len(chosen), index])
            path = film(folder / f"{split}{index}.mp4", pictures, sound=sound)
            ticks = (25_000 * edges).astype(int)
            lines = (f"{ticks[i]} {ticks[i + 1]} {word}\n" for i, word in enumerate(words))
            path.with_suffix(".align").write_text("".join(lines))
            utterances.append(Utterance(path, " ".join(words)))
        write_manifest(folder / f"{split}.csv", utterances)
    return folder


@pytest.fixture(scope="session")
def small():
    """Overrides that shrink each part of the recipes."""
    learner = "model.lips.learner"
    return SimpleNamespace(
        network=[
            f"{learner}.channels=[8]",
            f"{learner}.hidden=32",
            f"{learner}.dropout=0.0",
            f"{learner}.dilations=[1]",
            f"{learner}.optimisation.epochs=1",
            f"{learner}.optimisation.examples_per_epoch=12000",
            f"{learner}.optimisation.batch_size=64",
            f"{learner}.optimisation.learning_rate=0.01",
            "model.lips.features.analysis.columns=16",
            "model.lips.features.analysis.rows=12",
        ],
        fused=[
            "model=audio_visual",
            "model.network.snrs=[clean,10]",
            "model.network.learner.hidden=32",
            "model.network.learner.dilations=[1]",
            "model.network.learner.optimisation.epochs=1",
            "model.network.learner.optimisation.examples_per_epoch=8000",
            "model.network.learner.optimisation.batch_size=128",
            "model.network.learner.optimisation.learning_rate=0.01",
            "model.fusion.snrs=[clean,-10]",
        ],
    )


@pytest.fixture(scope="session")
def train_faces(faces, configure, tmp_path_factory):
    """Train on the faces, and return the model's folder and the test WER."""

    def trained(*overrides):
        folder = tmp_path_factory.mktemp("run")
        command.quieten()
        config = configure("data=manifest", f"data.root={faces}", f"run_dir={folder}", *overrides)
        return folder / "model", pipeline.train(config)["test"]["wer"]

    return trained


@pytest.fixture(scope="session")
def fused_model(train_faces, small):
    return train_faces(*small.fused, *small.network)[0]
