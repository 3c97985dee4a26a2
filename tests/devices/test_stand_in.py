"""The accelerator's path, on a stand-in device, against the CPU's."""

import random

import pytest
from safetensors.torch import load_file
from torch.testing import assert_close

from asr.runs.command import CONF

GMM = "model=gmm_hmm model.em.components=2 model.em.iterations=1 model.warm_up.iterations=2"
PHONES = f"{GMM} language=pt-br model.context.min_frames=20"
SHORT = "model.{0}.optimisation.epochs=1 model.{0}.optimisation.examples_per_epoch={1}"
HYBRID = "model.em.components=1 model.em.iterations=1 model.augment=null"
ENCODER = "features=whisper features.name=WHISPER features.layer=2"
RECIPES = {
    "gmm": f"{GMM} durations=gamma",
    "full": f"{GMM} model.emissions.family.covariance=full features=plp",
    "dictation": f"{PHONES} decoder=tree +model/transform=lda_mllt model.transform.rounds=1 "
    "+model/speakers=adaptive model.speakers.rounds=1 model.speakers.adaptation.by_file=true",
    "discrete": f"{GMM} model=discrete_hmm model.emissions.family.size=16 "
    "model.em.algorithm=viterbi",
    "semicontinuous": f"{GMM} model=semicontinuous_hmm model.emissions.family.size=8",
    "tied": f"{GMM} model=tied_gmm_hmm model.emissions.family.size=4 decoder=level_building",
    "mlp": f"model=hybrid_mlp {HYBRID} model.mlp.hidden=[32] {SHORT.format('mlp', 8000)} "
    f"model.realign=null sequence=mmi {SHORT.format('mmi', 1000)} decoder=one_pass",
    "tdnn": f"model=hybrid_tdnn {HYBRID} model.tdnn.width=32 {SHORT.format('tdnn', 8000)}",
    "blstm": f"model=hybrid {HYBRID} {SHORT.format('train', 2000)}",
    "word_mlp": f"model=word_mlp {SHORT.format('mlp', 1000)}",
    "rescorer": f"model=mlp_rescorer model.em.iterations=1 {SHORT.format('mlp', 1000)}",
    "segmenter": f"model=mlp_segmenter model.em.iterations=1 {SHORT.format('mlp', 1000)}",
    "few_shot": f"model=few_shot {ENCODER} model.prototypes.copies=1",
    "ctc": f"model=ctc {ENCODER} model.augment=null model.ctc.width=16 {SHORT.format('ctc', 1000)}",
    "wav2vec2": f"model=hybrid_encoder {HYBRID} features=wav2vec2 features.name=WAV2VEC2 "
    f"model.start.dims=8 model.tdnn.width=16 {SHORT.format('tdnn', 1000)} "
    f"+model/fine_tune=mmi model.fine_tune.layers=1 {SHORT.format('fine_tune', 300)}",
}
GAUSSIAN = ("gmm", "full", "dictation", "semicontinuous", "tied")


@pytest.fixture
def recipe_of(tiny_data, tiny_encoder):
    def settings(name):
        recipe = RECIPES[name].replace("WHISPER", tiny_encoder("whisper"))
        recipe = recipe.replace("WAV2VEC2", tiny_encoder("wav2vec2"))
        return [
            *tiny_data,
            "data.train_voices=4",
            "data.test_voices=2",
            "confidence.seconds=3",
            *recipe.split(),
        ]

    return settings


def test_it_fails_where_a_gpu_would(on_stand_in):
    assert on_stand_in("refusals") == 5


@pytest.mark.parametrize(
    ("name", "float64"), [(name, False) for name in RECIPES] + [("full", True), ("mlp", True)]
)
def test_training_and_every_use_agree_with_the_cpu(
    name, float64, on_stand_in, recipe_of, tiny_corpus, tmp_path
):
    _, counts = on_stand_in("trained", tmp_path / "own", recipe_of(name), True, float64=float64)
    assert counts["operations"] > 100
    if name in (*GAUSSIAN, "few_shot"):  # dropout and codebooks magnify rounding
        on_stand_in("trained", tmp_path / "cpu", recipe_of(name), False)
        found = (
            on_stand_in("uses", tmp_path / n, tiny_corpus.train[:4], "cpu")[0]
            for n in ("own", "cpu")
        )
        own, expected = (each["batch score"] for each in found)
        assert own == pytest.approx(expected, rel=0.02)

    arguments = "uses", tmp_path / "own", tiny_corpus.train[:4]
    (own, counts), (expected, _) = (
        on_stand_in(*arguments, "standin", float64=float64),
        on_stand_in(*arguments, "cpu"),
    )
    assert counts["operations"] > 50
    assert own == {
        key: pytest.approx(value, rel=1e-3, abs=1e-2) if "score" in key else value
        for key, value in expected.items()
    }


def test_running_out_of_memory_only_halves_the_batches(on_stand_in, recipe_of, tmp_path):
    recipe = [*recipe_of("gmm"), "confidence=null"]
    _, whole = on_stand_in("trained", tmp_path / "whole", recipe, True)
    _, halved = on_stand_in("trained", tmp_path / "halved", recipe, True, values=60_000)
    assert "out of memory" not in whole
    assert halved["out of memory"] > 5
    found = (load_file(tmp_path / name / "model/model.safetensors") for name in ("whole", "halved"))
    assert_close(*found, rtol=1e-2, atol=1e-2)


def test_em_waits_for_the_device_a_few_times_an_iteration(on_stand_in, recipe_of, tmp_path):
    recipe = [*recipe_of("gmm"), "confidence=null"]
    on_stand_in("trained", tmp_path / "first", recipe, True)  # fills the cache
    short, long = (
        on_stand_in("trained", tmp_path / str(n), [*recipe, f"model.warm_up.iterations={n}"], True)[
            1
        ]
        for n in (2, 4)
    )
    assert (long["waits"] - short["waits"]) / 2 <= 20
    assert (long["to host"] - short["to host"]) / 2 <= 18


def test_the_recursions_launch_few_operations_and_wait_once(on_stand_in):
    short, long = on_stand_in("recursion_counts", 80), on_stand_in("recursion_counts", 240)
    per_frame = {
        name: (long[name]["operations"] - short[name]["operations"]) / 160 for name in long
    }
    assert per_frame["forward_backward"] <= 6.2
    assert per_frame["forward_score"] <= 3.5
    assert per_frame["viterbi"] <= 4.7
    assert {(own["waits"], own["to host"]) for own in long.values()} == {(1, 0)}


def test_batches_follow_the_devices_memory(on_stand_in):
    lengths = random.Random(0).choices(range(300, 1000), k=700)
    small, large = (on_stand_in("frame_steps", lengths, memory) for memory in (1 << 28, 8 << 30))
    assert 60 * large < sum(lengths)
    assert small > 5 * large


@pytest.mark.parametrize("float64", [True, False])
def test_every_front_end_of_cepstra(float64, on_stand_in):
    others = ("whisper", "whisper_small", "wav2vec2", "custom")
    for path in (CONF / "features").glob("[!_]*.yaml"):
        if path.stem not in others:
            on_stand_in("check_features", path.stem, float64)


@pytest.mark.parametrize("float64", [True, False])
def test_a_far_mean_leaves_the_others_precise(float64, on_stand_in):
    assert on_stand_in("far_scores", float64) == pytest.approx([-1.0439] * 2, abs=1e-3)
