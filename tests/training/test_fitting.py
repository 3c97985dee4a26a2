"""Lightning's settings reach the networks, and a fit goes on from its last epoch."""

import pytest
import torch
from lightning import Callback
from safetensors.torch import load_file

from asr.errors import AsrError
from asr.runs import pipeline
from asr.training import fitting
from asr.training.neural.gradient import Optimisation
from asr.training.recipe import stage_order

SEEN = []


class Watcher(Callback):
    def on_before_optimizer_step(self, trainer, module, optimiser):
        SEEN.append((trainer.logger.stage, trainer.current_epoch, trainer.num_training_batches))

    def on_train_batch_end(self, trainer, module, outputs, *_):
        assert torch.isfinite(outputs["loss"])


def tensors(folder):
    return load_file(folder / "model" / "model.safetensors")


def test_the_trainers_settings_apply_to_networks_and_are_explained_for_em(
    train_tiny, quick_hybrid, monkeypatch, tmp_path
):
    monkeypatch.setattr(fitting, "Watcher", Watcher, raising=False)
    SEEN.clear()
    folder, metrics = train_tiny(
        *quick_hybrid,
        "model.realign=null",
        "+trainer.precision=bf16-mixed",
        "+trainer.gradient_clip_val=1",
        "+trainer.max_epochs=2",
        "+trainer.accumulate_grad_batches=2",
        "+trainer.callbacks=[{_target_:asr.training.fitting.Watcher},"
        "{_target_:lightning.pytorch.callbacks.ModelCheckpoint,monitor:dev_loss}]",
        f"+trainer.logger={{_target_:lightning.pytorch.loggers.CSVLogger,save_dir:{tmp_path}}}",
    )
    assert SEEN == [("mlp", 0, 30)] * 15 + [("mlp", 1, 30)] * 15
    assert metrics["test"]["wer"] < 40
    assert any("EM ignores" in n and "trainer.precision" in n for n in metrics["notes"])
    assert torch.bfloat16 not in {tensor.dtype for tensor in tensors(folder).values()}
    assert len(list(folder.rglob("*.ckpt"))) == 1
    assert "mlp/dev_loss" in next(tmp_path.rglob("metrics.csv")).read_text()


@pytest.mark.parametrize(
    ("setting", "message"),
    [("precision=64-true", "kept in float32"), ("precison=16", "precison")],
)
def test_settings_that_cannot_work_are_refused_at_once(setting, message, train_tiny):
    with pytest.raises(AsrError, match=message):
        train_tiny(f"+trainer.{setting}")


@pytest.mark.parametrize(
    ("stage", "epochs"), [("em", 2), ("em", 3), ("em", 4), ("mlp", 2), ("mlp", 3)]
)
def test_a_stage_goes_on_from_its_last_epoch_to_the_same_model(
    stage, epochs, hybrid_run, configure, tiny_data, quick_hybrid, tmp_path, monkeypatch
):
    config, ended = configure(*tiny_data, *quick_hybrid, f"run_dir={tmp_path}"), []
    save = fitting._EpochCheckpoint.on_train_epoch_end

    def counted(self, trainer, module):
        save(self, trainer, module)
        ended.append(trainer.logger.stage)
        if ended[-1] == stage and ended.count(stage) == epochs:
            raise OSError("cut off")

    monkeypatch.setattr(fitting._EpochCheckpoint, "on_train_epoch_end", counted)
    with pytest.raises(OSError, match="cut off"):
        pipeline.train(config)
    pipeline.train(config)

    assert (ended.count("em"), ended.count("mlp")) == (6, 3)  # none ran twice
    torch.testing.assert_close(tensors(tmp_path), tensors(hybrid_run), rtol=0, atol=0)


def test_an_epoch_follows_the_corpus_unless_it_is_given():
    assert [Optimisation().epoch_size(n) for n in (10, 2_000_000)] == [100_000, 1_340_000]
    assert Optimisation(examples_per_epoch=7).epoch_size(2_000_000) == 7


@pytest.mark.parametrize(
    ("recipe", "expected"),
    [
        ({"b": 1, "a": 1, "c": None}, "ba"),
        ({"order": ["a", "absent", "b"], "b": 1, "a": 1}, "ab"),
        ({"order": ["a", "b", "d"], "b": 1, "a": 1, "x": 1, "y": 1, "d": 1}, "abxyd"),
    ],
)
def test_the_order_of_stages(recipe, expected):
    assert "".join(stage_order(recipe)) == expected


def test_every_recipe_lists_its_stages(configure):
    from asr.runs.command import CONF

    for group in ("model", "experiment"):
        for path in (CONF / group).glob("[!_]*.yaml"):
            model = configure(f"{group}={path.stem}").model
            stages = {key for key, value in model.items_ex(resolve=False) if value}
            assert stages - {"order", "network"} <= {*model.order}, path
