import math
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import torch
import transformers
from safetensors.torch import load_file
from torch.testing import assert_close

import asr
from asr.data.utterance import Utterance
from asr.decoding.whisper.heard import Heard
from asr.decoding.whisper.loading import load_whisper
from asr.decoding.whisper.tree import TokenTree
from asr.errors import AsrError
from asr.features.framing import sound_of
from asr.training.neural.adapters import Adapters
from asr.training.run import Run
from asr.training.whisper.loss import AnchoredLoss, Draws, RandomDraws
from asr.training.whisper.targets import Target, target_of, targets_of

RATE = 16_000
SOUNDS = {"sim": 300, "não": 2500}  # Hz


def optimised(**settings):
    return [f"model.tune.optimisation.{name}={value}" for name, value in settings.items()]


BRIEF = optimised(epochs=1, examples_per_epoch=9, learning_rate=0.005)  # the last batch has one row


@pytest.fixture(scope="module")
def tones(tmp_path_factory):
    """A corpus in which each word is a warbling tone."""
    folder, random = tmp_path_factory.mktemp("tones"), np.random.default_rng(0)
    for split, count in {"train": 6, "dev": 2, "test": 2}.items():
        rows = ["path,text"]
        for index, (word, pitch) in enumerate([*SOUNDS.items()] * (count // 2)):
            times = np.arange(random.integers(6000, 9000)) / RATE
            sound = 0.4 * np.sin(2 * np.pi * pitch * times + 3 * np.sin(30 * times))
            soundfile.write(folder / f"{split}{index}.wav", sound, RATE)
            rows.append(f"{split}{index}.wav,{word}")
        (folder / f"{split}.csv").write_text("\n".join(rows), "utf-8")
    return folder


@pytest.fixture(scope="module")
def train(configure, tones, tmp_path_factory):
    from asr.runs import command, pipeline

    def trained(*overrides):
        folder = tmp_path_factory.mktemp("run")
        command.quieten()
        data = "data=manifest", f"data.root={tones}", "language=pt-br", f"run_dir={folder}"
        return folder, pipeline.train(configure(*data, *overrides))

    return trained


@pytest.fixture(scope="module")
def recipe(tiny_whisper):
    return "model=whisper", f"model.whisper.name={tiny_whisper()}"


@pytest.fixture
def whisper(tiny_whisper):
    return load_whisper(tiny_whisper())


@pytest.fixture
def targets(whisper, tones):
    texts = {"train0.wav": " Sim.", "train1.wav": " não, quatro"}
    vocabulary = whisper.vocabulary
    return [
        Target(Utterance(tones / name), vocabulary.prompt("pt"), (*tokens, vocabulary.end))
        for name, tokens in zip(texts, vocabulary.tokens([*texts.values()]), strict=True)
    ]


def loss_of(whisper, targets, adapters, anchor):
    draws = Draws(torch.arange(len(targets)), torch.zeros(len(targets), dtype=int))
    return AnchoredLoss(whisper, targets, anchor, None)(adapters, draws, slice(None))


def test_the_loss_is_that_of_transformers_on_the_same_frames(whisper, targets, tiny_whisper):
    theirs = transformers.WhisperForConditionalGeneration.from_pretrained(tiny_whisper())
    whisper, expected = whisper.replace(padding=None), []
    for utterance, prompt, tokens in targets:
        (frames,) = whisper.encoder.extract([torch.from_numpy(sound_of(utterance, RATE))])
        outputs = theirs(
            encoder_outputs=(theirs.model.encoder.layer_norm(frames[None]),),
            decoder_input_ids=torch.tensor([[*prompt, *tokens[:-1]]]),
            labels=torch.tensor([[-100] * (len(prompt) - 1) + [*tokens]]),
        )
        expected.append(outputs.loss)

    found = loss_of(whisper, targets, Adapters([], 1), anchor=0.0)

    assert_close(found, torch.stack(expected).mean(), atol=1e-4, rtol=1e-4)


def test_the_anchor_is_the_divergence_of_what_recognition_then_gives(whisper, targets):
    utterance, prompt, tokens = targets[1]

    def following():
        tree = TokenTree(whisper.steps(sound_of(utterance, RATE)))
        return np.stack([tree.following(prompt + tokens[:end]) for end in range(len(tokens))])

    adapters = Adapters([whisper.encoder.layers[0].up, whisper.text.layers[1].qkv], 2)
    for weights in adapters.parameters():
        torch.nn.init.normal_(weights, std=0.3)
    found, before = loss_of(whisper, targets[1:], adapters, anchor=0.75).item(), following()
    adapters.merge()
    after = following()

    divergence = (np.exp(before) * (before - after)).sum(1).mean()
    assert divergence > 0.01
    expected = 0.75 * divergence - 0.25 * after[range(len(tokens)), tokens].mean()
    assert found == pytest.approx(expected, abs=1e-3)


def test_a_target_keeps_the_capitals_digits_and_marks_that_whisper_prefers(
    whisper, tones, monkeypatch
):
    vocabulary = whisper.vocabulary
    own = (*vocabulary.tokens([" Sim, 25 minutes."])[0], vocabulary.end)
    wanted = vocabulary.prompt("en") + own

    def steps(tokens, positions, visible):
        scores = np.full((len(tokens), whisper.text.tokens), -12.0)
        scores[range(len(tokens)), np.take(wanted, positions + 1, mode="clip")] = 0
        return scores, np.ones((len(tokens), 1))

    monkeypatch.setattr(whisper, "steps", lambda samples: steps)
    utterance = Utterance(tones / "train0.wav", text="sim [noise] twenty five minutes")
    assert target_of(utterance, whisper, "en").tokens == own


def test_what_cannot_be_learned_is_noted(whisper, tones, noise_file):
    good, run = Utterance(tones / "train0.wav", text="sim"), Run()
    bad = {
        "long.wav lasts 7.00 s": Utterance(noise_file("long.wav", 7), text="sim"),
        "of 61 tokens": replace(good, text="sim " * 60),
        "only noises": replace(good, text="[noise]"),
    }
    found = targets_of([good, *bad.values()], whisper, "pt", run)
    assert [target.utterance for target in found] == [good]
    assert all(part in note for part, note in zip(bad, run.journal.notes, strict=True))


def test_the_longest_recording_is_taken_and_stands_in_for_its_longer_copy(whisper, noise_file):
    longest = Utterance(noise_file("longest.wav", 5.8), text="sim")
    longer = Utterance(noise_file("longer.wav", 6.5))
    loss = AnchoredLoss(whisper, [target_of(longest, whisper, "pt")], 0.0, lambda *_: longer)
    own, copied = (
        loss(Adapters([], 1), Draws(torch.tensor([0]), torch.tensor([copy])), slice(None))
        for copy in (0, 1)
    )
    assert own == copied < math.inf


def test_each_pass_draws_every_recording_and_new_copies():
    draws = RandomDraws(range(50), count=100, batch_size=8, distorted=0.5)
    first, second = ([*map(torch.cat, zip(*draws, strict=True))] for _ in range(2))
    assert len([*draws]) == len(draws) == 13
    assert first[0].bincount().tolist() == [2] * 50
    assert 30 < first[1].count_nonzero() < 70
    assert {*first[1].tolist()} & {*second[1].tolist()} == {0}


def test_a_run_learns_the_words(train, recipe, tones):
    settings = optimised(epochs=3, examples_per_epoch=120, learning_rate=0.02)
    folder, metrics = train(*recipe, "model.tune.distorted=0", *settings)
    model = asr.load(folder)
    assert (model.hmms, model.language) == (None, "pt-br")
    assert not any("hybrid_encoder" in note for note in metrics["notes"])
    for index, word in enumerate(SOUNDS):
        samples = sound_of(Utterance(tones / f"test{index}.wav"), RATE)
        (heard,) = Heard(model.decoder.whisper, samples, "pt").texts()
        assert word in model.decoder.whisper.vocabulary.text(heard.tokens).lower()


def test_two_processes_give_the_weights_of_one(train, recipe):
    one, two = (
        load_file(train(*recipe, *BRIEF, *more)[0] / "model" / "model.safetensors")
        for more in ((), ("trainer=ddp_cpu",))
    )
    name = "decoder.whisper.text.layers.0.up.weight"
    untuned = asr.load(recipe[1].split("=")[1]).state_dict()[name]
    assert (one[name] - untuned).abs().max() > 5e-3
    assert_close(two, one, atol=5e-4, rtol=2e-3)


def test_it_may_stay_untuned_under_a_grammar(train, recipe, tmp_path):
    (grammar := tmp_path / "own.jsgf").write_text("#JSGF V1.0; grammar g; public <a> = sim;")
    model = asr.load(train(*recipe, "model.tune=null", f"lm.grammar={grammar}")[0])
    expected = asr.load(recipe[1].split("=")[1]).speaking("pt-br").with_grammar(grammar)
    assert model.threshold == expected.threshold
    assert_close(model.state_dict(), expected.state_dict())


def test_a_text_gives_it_an_n_gram_model(train, recipe, tmp_path):
    (text := tmp_path / "own.txt").write_text("quatro sim\nsim quatro quatro\n")
    folder, _ = train(*recipe, "model.tune=null", f"lm.text={text}", "lm.smoothing=witten_bell")
    assert asr.load(folder).decoder.lm is not None


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_second_pass_is_tuned_but_not_an_encoder_that_it_shares(is_shared, train, tiny_whisper):
    name = tiny_whisper()
    own = f"name={name}", "layer=2", "padding=true", "mean_share=0", "dims=null"
    features = ["features=whisper", *(f"features.{s}" for s in own)] * is_shared
    stages = "+model/rescore=whisper", f"model.rescore.name={name}", "+model/tune=whisper"
    model = asr.load(train("model=gmm_hmm", "confidence=null", *features, *stages, *BRIEF)[0])
    tuned, untuned = model.rescorer.whisper, load_whisper(name)

    def is_kept(name):
        return torch.equal(tuned.get_parameter(name), untuned.get_parameter(name))

    assert not is_kept("text.layers.0.qkv.weight")
    assert is_kept("encoder.layers.0.qkv.weight") == tuned.shares_with(model.front_end) == is_shared


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("language=null", "needs the recordings' language"),
        ("model.whisper=null", "no Whisper to tune"),
        ("model.tune.anchor=1", "anchor from 0 to below 1"),
        ("features.sample_rate=8000", "hears 16000 Hz"),
    ],
)
def test_mistakes_are_named(setting, message, train, recipe):
    with pytest.raises(AsrError, match=message):
        train(*recipe, setting)
