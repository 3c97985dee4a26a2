"""On the smallest real encoder, and synthetic voices."""

import json

import pytest
import soundfile
import torch
from torch.testing import assert_close

import asr
from asr.cli import main
from asr.data.corpora.demo import demo
from asr.data.readers.manifest import write_manifest
from asr.media.activity import loud_span
from asr.models.prototypes import Prototypes, speech_whitening
from asr.runs import pipeline

COMMANDS = ["abrir a porta", "fechar a porta", "sim", "continuar"]


@pytest.fixture(scope="module")
def corpus():
    return demo([*COMMANDS, "mais volume"], train_voices=2, dev_voices=0, test_voices=4)


@pytest.fixture(scope="module")
def trained(corpus, configure, tmp_path_factory):
    folder = tmp_path_factory.mktemp("few_shot")
    for split in ("train", "test"):
        write_manifest(
            folder / f"{split}.csv", [u for u in getattr(corpus, split) if u.text in COMMANDS]
        )
    settings = "model=few_shot", "features.name=openai/whisper-tiny", "data=manifest"
    metrics = pipeline.train(configure(*settings, f"data.root={folder}", f"run_dir={folder}/run"))
    return folder / "run", metrics


def test_commands_of_several_words_have_times_confidences_and_alternatives(trained, corpus):
    folder, metrics = trained
    assert metrics["test"]["wer"] < 20
    assert not metrics["notes"]
    best = asr.load(folder).with_search(n_best=9).transcribe(path := corpus.train[0].path)
    ranked = [best, *best.alternatives]
    assert (best.text, sorted(t.text for t in ranked)) == (COMMANDS[0], sorted(COMMANDS))
    assert 0.5 < sum(t.confidence for t in ranked) <= 1 + 1e-9
    times = [time for word in best.words for time in (word.start, word.end)]
    assert len(times) == 6
    assert [0, *times, soundfile.info(path).duration] == sorted(
        [0, *times, soundfile.info(path).duration]
    )


def test_adapt_adds_a_command_and_keeps_the_others(trained, corpus, tmp_path, capsys):
    write_manifest(tmp_path / "new.csv", [u for u in corpus.train if u.text not in COMMANDS])
    assert (
        main(["adapt", str(trained[0]), str(tmp_path / "new.csv"), "--output", str(tmp_path / "m")])
        == 0
    )
    assert "New commands: mais volume" in capsys.readouterr().out
    before, after = asr.load(trained[0]), asr.load(tmp_path / "m")
    right = [u.text for u in corpus.test if after.transcribe(u.path).text == u.text]
    assert right.count("mais volume") >= 3
    assert len(right) >= 16  # of 20
    assert_close(after.acoustic.sums[1 : before.hmms.num_units], before.acoustic.sums[1:])


def test_a_new_voice_needs_no_transcripts(trained, corpus):
    model, spoken = asr.load(trained[0]), corpus.test[0]
    own = model.for_speaker([spoken.path])
    assert own.decoder.phrases == model.decoder.phrases
    assert own.transcribe(spoken.path).score > model.transcribe(spoken.path).score


def test_the_folder_names_its_encoder(trained):
    description = json.loads((trained[0] / "model/model.json").read_text())
    origin = description["recognizer"]["arguments"]["front_end"]["arguments"]["origin"]
    assert (origin["name"], origin["licence"]) == ("openai/whisper-tiny", "apache-2.0")


def test_scores_are_cosines_after_whitening_within_units():
    units = torch.arange(3).repeat(4000)
    frames = 5 * torch.eye(3, 4)[units] + torch.randn(12000, 4) @ (torch.eye(4) + 0.5)
    matrix = speech_whitening(frames, units, 1e-6)
    white = frames @ matrix[:, 1:].T + matrix[:, 0]
    assert_close(white[units == 2].T.cov(), torch.eye(4), atol=0.08, rtol=0)
    model = Prototypes(matrix, frames[:0], 2.0, 0.0).with_frames(frames, units, 3)
    means = torch.stack([white[units == unit].mean(0) for unit in range(3)])
    expected = 2 * torch.cosine_similarity(white[:9, None], means, dim=2)
    assert_close(model(frames[None, :9])[0], expected, atol=1e-3, rtol=0)


def test_a_click_far_from_the_word_is_not_part_of_it():
    samples = 1e-3 * torch.randn(200 * 320)
    for start, end in [(10, 12), (80, 100), (105, 130)]:
        samples[320 * start : 320 * end] *= 200
    assert loud_span(samples, 320) == (80, 130)
