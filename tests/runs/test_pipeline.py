import csv
import json
import os
from dataclasses import replace

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from asr.data.readers.manifest import write_manifest
from asr.errors import AsrError
from asr.runs import pipeline


def test_the_run_folder_is_complete(hybrid_run):
    metrics = json.loads((hybrid_run / "metrics.json").read_text())
    with (hybrid_run / "hypotheses.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    wrong = sum(row["reference"] != row["hypothesis"] for row in rows)
    assert metrics["test"]["words"] == len(rows) == 16
    assert metrics["test"]["wer"] == 100 * wrong / 16 < 10
    assert metrics["train_seconds"] > 0
    assert "synthetic" in (hybrid_run / "report.html").read_text("utf-8").lower()

    events = EventAccumulator(str(hybrid_run)).Reload()
    assert {"em/log_likelihood_per_frame", "mlp/dev_loss", "test/wer"} <= {
        *events.Tags()["scalars"]
    }
    assert "_hparams_/session_start_info" in events.PluginTagToContent("hparams")


def test_the_seed_decides_the_model(hybrid_run, train_tiny, quick_hybrid):
    def weights(folder):
        return (folder / "model" / "model.safetensors").read_bytes()

    assert weights(train_tiny(*quick_hybrid)[0]) == weights(hybrid_run)
    assert weights(train_tiny(*quick_hybrid, "seed=1")[0]) != weights(hybrid_run)


def test_a_model_is_not_overwritten_unasked(hybrid_run, configure, tiny_data):
    with pytest.raises(AsrError, match="already holds a model"):
        pipeline.train(configure(*tiny_data, f"run_dir={hybrid_run}"))


def test_bad_recordings_are_listed_and_training_goes_on(
    tiny_corpus, configure, noise_file, tmp_path
):
    (tmp_path / "text.wav").write_text("not audio")
    good = [replace(utterance, listed_as="") for utterance in tiny_corpus.train]
    bad = [
        replace(good[0], path=tmp_path / "gone.wav"),
        replace(good[0], path=tmp_path / "text.wav"),
        replace(good[0], path=noise_file("brief.wav", 0.05)),
        replace(good[0], path=noise_file("untranscribed.wav", 1), text=""),
    ]
    write_manifest(tmp_path / "train.csv", good + bad)
    write_manifest(tmp_path / "test.csv", [*good[:3], bad[0]])
    options = "data=manifest", f"data.root={tmp_path}", "data.dev_fraction=0", "model=gmm_hmm"

    metrics = pipeline.train(configure(*options, f"run_dir={tmp_path}/run"))

    skipped = [note for note in metrics["notes"] if note.startswith("Skipped")]
    assert [sum(u.path.name in note for note in skipped) for u in bad] == [1, 1, 1, 1]
    assert (metrics["test"]["words"], metrics["test"]["deletions"]) == (4, 1)


def test_one_recording_a_word_is_enough_to_train(tiny_corpus, configure, quick_hybrid, tmp_path):
    few = {u.text: replace(u, listed_as="") for u in tiny_corpus.train}.values()
    write_manifest(tmp_path / "train.csv", list(few))
    options = "data=manifest", f"data.root={tmp_path}", f"run_dir={tmp_path}/run"

    assert "test" not in pipeline.train(configure(*options, *quick_hybrid))

    recognizer = pipeline.Recognizer.load(tmp_path / "run")
    assert [recognizer.transcribe(u.path).text for u in few] == [u.text for u in few]


@pytest.mark.corpora
@pytest.mark.parametrize(("model", "most_errors"), [("gmm_hmm", 4), ("hybrid_mlp", 1)])
def test_real_digits(model, most_errors, configure, tmp_path):
    assert os.environ["ASR_CORPORA"]
    metrics = pipeline.train(configure("data=fsdd", f"model={model}", f"run_dir={tmp_path}"))
    assert metrics["test"]["best_guess_wer"] <= most_errors
    assert metrics["test"]["right_rejected"] <= 0.03 * metrics["test"]["utterances"]


def test_a_mistake_in_the_grammar_is_found_before_training(train_tiny, tmp_path, capsys):
    (tmp_path / "g.jsgf").write_text("grammar g;\npublic <s> = (sim | não;")
    with pytest.raises(AsrError, match="line 2"):
        train_tiny("model=gmm_hmm", f"lm.grammar={tmp_path / 'g.jsgf'}")
    assert "Training" not in capsys.readouterr().err
