import multiprocessing
import os
import sys

import pytest
import torch
from safetensors.torch import load_file

from asr.cli import main
from asr.errors import AsrError
from asr.runs import pipeline
from asr.runs.processes import in_processes


def tensors(folder):
    return load_file(folder / "model" / "model.safetensors")


def test_two_process_em_gives_the_parameters_of_one(train_tiny):
    recipe = "model=gmm_hmm", "model.em.components=2", "model.em.tolerance=0.01"
    one, _ = train_tiny(*recipe)
    two, _ = train_tiny(*recipe, "trainer=ddp_cpu")
    torch.testing.assert_close(tensors(two), tensors(one), rtol=1e-4, atol=1e-4)
    assert len(list(two.glob("events.*"))) == 1


def test_more_ranks_than_batches_or_rows_change_nothing(train_tiny, quick_hybrid):
    # EM has one batch, a network's batch has two rows, and early stopping is on a hair trigger.
    recipe = [*quick_hybrid, "data.train_voices=2", "model.augment=null", "model.realign=null"]
    options = {"batch_size": 2, "examples_per_epoch": 15, "epochs": 8, "patience": 1}
    recipe += [f"model.mlp.optimisation.{key}={value}" for key, value in options.items()]
    one, _ = train_tiny(*recipe)
    three, _ = train_tiny(*recipe, "trainer=ddp_cpu", "trainer.devices=3")
    torch.testing.assert_close(tensors(three), tensors(one), rtol=1e-3, atol=1e-3)


def test_a_sweep_of_two_process_runs(tiny_data, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["asr"])
    recipe = "model=word_mlp", "model.mlp.optimisation.examples_per_epoch=101", "trainer=ddp_cpu"
    swept = "model.mlp.optimisation.epochs=0,8"
    assert main(["train", "-m", *tiny_data, *recipe, swept, f"run_dir={tmp_path}"]) == 1
    out, err = capsys.readouterr()
    folders = sorted(path.name for path in tmp_path.iterdir() if path.is_dir())
    assert folders == ["000_epochs-0", "001_epochs-8"]
    assert err.count("must be at least 1") == 1
    assert float(out.splitlines()[1].split()[1]) < 30  # WER


def test_an_error_on_one_rank_ends_the_others(configure, tiny_data, tmp_path):
    (tmp_path / "model").mkdir()
    config = configure(*tiny_data, "trainer=ddp_cpu", f"run_dir={tmp_path}")
    before = multiprocessing.active_children()
    with pytest.raises(AsrError, match="already holds a model"):  # only the first rank looks
        pipeline.train(config)
    assert multiprocessing.active_children() == before


def test_a_crash_is_reported():
    with pytest.raises(AsrError, match="died with status 9"):
        in_processes(os._exit, [(9,)])


@pytest.mark.skipif(torch.cuda.is_available() or sys.platform == "darwin", reason="has a GPU")
def test_ddp_without_a_gpu_says_what_to_choose(train_tiny):
    with pytest.raises(AsrError, match="trainer=ddp_cpu"):
        train_tiny("trainer=ddp")
