"""Whole recipes on synthetic faces, on which chance gets two words in three wrong."""

import xml.etree.ElementTree as ET

import numpy as np
import pytest
import soundfile

import asr
from asr import cli
from asr.data.readers.manifest import read_manifest
from asr.errors import AsrError
from asr.hmm.hmm_set import SILENCE
from asr.scoring.tables import read_table
from asr.training.noise_trials import error_rates

GAUSSIANS = "model/lips=gaussians model.lips.features.analysis.order=5 model.lips.stages=null"
FEUP = "model.topology.states=5 model.seed.depth=4 model.codebook.size=32 model.codebook.rounds=2"


@pytest.mark.parametrize("kind", ["product", "features", "decision", "gate"])
def test_each_fusion_trains_and_is_saved(train_faces, small, faces, kind):
    model, wer = train_faces(*small.fused, *GAUSSIANS.split(), f"model.fusion.kind={kind}")
    assert wer <= 10
    assert asr.load(model).transcribe(faces / "test1.mp4").text == "ah oo"


def test_a_synchronous_weight_rises_with_the_snr(train_faces, small, faces):
    fusion = "model.fusion.kind=synchronous", "model.network.noise=white"
    model = asr.load(train_faces(*small.fused, *small.network, *fusion)[0])
    assert model.acoustic.weights.at(-10) < model.acoustic.weights.at("clean")
    assert "fused, SNR known" in error_rates(model, read_manifest(faces / "test.csv")[:1], 0)


def test_a_lip_reader_needs_no_sound_once_trained(train_faces, studio, tmp_path):
    model, wer = train_faces(
        "model=lip_reader", *GAUSSIANS.split()[:2], "model.lips.stages.transform.context=1"
    )
    assert wer <= 20
    reader = asr.load(model)
    pictures, _, edges = studio.speech(
        ["oo", "ah"], rate=30, width=140, centre=(130, 150), size=(320, 280)
    )
    found = reader.transcribe(studio.film(tmp_path / "a.avi", pictures, rate=30))
    assert found.text == "oo ah"
    assert found.words[1].start == pytest.approx(edges[1], abs=0.08)
    with pytest.raises(AsrError, match=r"no face was found in .*b\.mp4"):
        reader.transcribe(studio.film(tmp_path / "b.mp4", [studio.face(width=1)] * 9))


@pytest.mark.parametrize(
    "recipe",
    [
        "model=feup_audio_visual features=feup_mfcc model.seed.labels={} model.fusion.weight=0.6",
        "model=feup_hmm features=video/dct features.analysis.order=5",
        "model=feup_hmm features=feup_mfcc model.noise.snrs=[20] model.noise.noise=babble",
    ],
)
def test_the_thesis_recipe_from_word_times_or_a_flat_start(train_faces, faces, recipe):
    model, wer = train_faces(*recipe.format(faces).split(), *FEUP.split())
    assert wer <= 30
    hmms, acoustic = asr.load(model).hmm_parts()
    assert getattr(acoustic, "video", acoustic).components == 32
    moves = {move[:2] for move in hmms.moves[hmms.hmm_index[SILENCE]]}
    assert moves == {(0, 0), (0, -1), (0, 1), (1, 1), (1, 2), (2, 2), (2, 0), (2, -1)}


def test_a_model_made_for_sound_trains_on_video_alone(train_faces, quick_hybrid):
    lips = "features=video/dct", "features.analysis.order=4", "model.topology.states=4"
    assert train_faces(*quick_hybrid, *lips, "model.realign=null")[1] <= 30


def test_the_model_leans_on_the_lips_as_the_sound_gets_worse(fused_model, faces, tmp_path, capsys):
    options = ["--data", str(faces), "--snr", "-20", "clean", "--output", str(tmp_path)]
    assert cli.main(["snr", str(fused_model), *options]) == 0
    header = ["SNR", "audio", "video", "fused"]
    clean, noisy = read_table(tmp_path / "snr.csv", header)
    assert (clean[0], float(clean[1]), float(clean[3])) == ("clean", 0, 0)
    assert float(noisy[3]) <= 20 < float(noisy[1])
    assert len(capsys.readouterr().out.splitlines()) == 3
    assert {*header[1:], "clean", "-20"} <= {
        item.text for item in ET.parse(tmp_path / "snr.svg").iter()
    }


@pytest.mark.parametrize(
    ("options", "spoilt"),
    [
        ("--snr clean --picture cover", "video"),
        ("--snr clean --picture freeze", "video"),
        ("--snr -10 --noise talker", "audio"),
    ],
)
def test_the_model_believes_the_better_stream(fused_model, faces, tmp_path, options, spoilt):
    places = "--data", str(faces), "--output", str(tmp_path)
    assert cli.main(["snr", str(fused_model), *places, *options.split()]) == 0
    [row] = read_table(tmp_path / "snr.csv", ways := ["SNR", "audio", "video", "fused"])
    wers = dict(zip(ways[1:], map(float, row[1:]), strict=True))
    assert wers["fused"] <= 20 < wers[spoilt]


def test_snr_takes_a_room_and_names_what_it_cannot_use(fused_model, faces, tmp_path, capsys):
    soundfile.write(tmp_path / "room.wav", [0.0] * 800 + [0.9, 0.1], 8000)
    command = ["snr", "--data", str(faces), "--output", str(tmp_path), "--snr", "clean", "--room"]
    assert cli.main([*command, str(tmp_path / "room.wav"), str(fused_model)]) == 0
    assert (tmp_path / "snr.csv").read_text().split()[1] == "clean,0.0,0.0,0.0"
    assert cli.main([*command, str(tmp_path / "hall"), str(fused_model)]) == 1
    assert "hall is no impulse response" in capsys.readouterr().err


def test_either_stream_may_be_missing(fused_model, studio, tmp_path, capsys):
    pictures, sound, _ = studio.speech(["ee", "ah"])
    wall = [studio.face(width=1)] * len(pictures)
    soundfile.write(tmp_path / "sound.wav", sound, studio.rate)
    warnings = {
        studio.film(tmp_path / "whole.mov", pictures, sound=sound): "",
        studio.film(tmp_path / "mute.mp4", pictures): "has no sound",
        studio.film(tmp_path / "wall.mp4", wall, sound=sound): "no face was found",
        tmp_path / "sound.wav": "has no picture",
    }
    for path, warning in warnings.items():
        assert cli.main(["transcribe", str(fused_model), str(path)]) == 0
        printed = capsys.readouterr()
        assert printed.out == f"{path}\tee ah\n"
        assert warning in printed.err if warning else not printed.err
    still = studio.film(tmp_path / "still.mov", pictures[:1] * 25, sound=np.zeros(studio.rate))
    assert asr.load(fused_model).transcribe(still).text == ""


def test_sound_and_lips_on_a_stand_in_device(on_stand_in, small, faces, tmp_path):
    recipe = ["data=manifest", f"data.root={faces}", *small.fused, *small.network]
    assert on_stand_in("trained", tmp_path, recipe, True, float64=False)[0] <= 20
    spoken = read_manifest(faces / "test.csv")[:2]
    own, expected = (on_stand_in("uses", tmp_path, spoken, d)[0] for d in ("standin", "cpu"))
    assert (own["batch"], own["align"]) == (expected["batch"], expected["align"])
    assert own["batch score"] == pytest.approx(expected["batch score"], rel=1e-3)
