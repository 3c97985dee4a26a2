import pytest

from asr.runs import pipeline
from asr.training import run
from asr.training.stages import decoder


@pytest.mark.parametrize("survived", [0, 2, 4, 5])
def test_a_run_that_was_cut_off_goes_on_to_the_same_model(
    survived, hybrid_run, configure, tiny_data, quick_hybrid, tmp_path, monkeypatch
):
    config = configure(*tiny_data, *quick_hybrid, f"run_dir={tmp_path}")
    fit, calls = run.Run.fit, []

    def counted(self, *arguments, most=survived):
        if len(calls) == most:
            raise KeyboardInterrupt
        fit(self, *arguments)
        calls.append(self.journal.stage)

    monkeypatch.setattr(run.Run, "fit", counted)
    with pytest.raises(KeyboardInterrupt):
        pipeline.train(config)
    monkeypatch.setattr(run.Run, "fit", lambda *arguments: counted(*arguments, most=None))
    pipeline.train(config)

    assert calls.count("warm_up") == 1
    for name in ("model/model.json", "model/model.safetensors", "hypotheses.csv"):
        assert (tmp_path / name).read_bytes() == (hybrid_run / name).read_bytes()
    assert not (tmp_path / "checkpoints").exists()


def test_other_settings_and_damaged_checkpoints_are_not_used(
    configure, tiny_data, tmp_path, monkeypatch, capsys
):
    def config(*overrides):
        return configure(*tiny_data, "model=gmm_hmm", f"run_dir={tmp_path}", *overrides)

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(decoder.LanguageOptions, "is_given", property(interrupt))
    for overrides in ((), ("seed=1",)):
        with pytest.raises(KeyboardInterrupt):
            pipeline.train(config(*overrides))
    assert "done before" not in capsys.readouterr().err
    for path in tmp_path.glob("checkpoints/*/em/model.safetensors"):
        path.write_bytes(path.read_bytes()[:100])
    monkeypatch.undo()

    assert pipeline.train(config())["test"]["wer"] < 20
    lines = [line.split() for line in capsys.readouterr().err.splitlines()]
    assert ["warm_up", "done", "before"] in lines
    assert ["em", "done", "before"] not in lines
