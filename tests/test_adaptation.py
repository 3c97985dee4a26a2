import copy
import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import torch

import asr
from asr.cli import main
from asr.data.readers.manifest import write_manifest
from asr.decoding import adaptation
from asr.decoding.adaptation import Adaptation, Speech
from asr.decoding.continuous import Language, OnePass
from asr.decoding.isolated import Combination, Member
from asr.models.gaussian.gaussians import gaussian_of
from asr.models.gaussian.streams import Streams
from asr.runs.evaluation import evaluate
from asr.text.grammar.word_pairs import word_loop
from asr.training.journal import Journal

RECIPE = [
    "model=gmm_hmm",
    "+model/transform=lda_mllt",
    "+model/speakers=adaptive",
    "model.em.components=2",
    "model.transform.dims=20",
]


@pytest.fixture(scope="module")
def joined_run(train_tiny):
    network = "model.mlp.hidden=[32]", "model.mlp.optimisation.epochs=1", "model.augment=null"
    return train_tiny("experiment=fsdd_best", "data=demo", *network)[0]


@pytest.fixture(scope="module")
def gaussian_run(train_tiny):
    return train_tiny(*RECIPE)[0]


@pytest.fixture(scope="module")
def voice(tiny_corpus):
    return [u for u in tiny_corpus.test if u.speaker == tiny_corpus.test[0].speaker]


@pytest.fixture
def adapt(voice, tmp_path):
    def adapted(model, *options, rows=voice):
        write_manifest(tmp_path / "voice.csv", rows)
        arguments = model, tmp_path / "voice.csv", "--output", tmp_path / "mine", *options
        return main(["adapt", *map(str, arguments)])

    return adapted


def margin(recognizer, utterances):
    """The mean lead of the right word over the best wrong one."""
    leads = []
    for utterance in utterances:
        best = recognizer.with_search(n_best=4).transcribe(utterance.path)
        scores = {found.text: found.score for found in [best, *best.alternatives]}
        leads.append(scores.pop(utterance.text) - max(scores.values()))
    return np.mean(leads)


@pytest.mark.parametrize("run", ["gaussian_run", "hybrid_run", "joined_run"])
@pytest.mark.parametrize("options", [[], ["--ignore-text"]])
def test_the_new_model_prefers_the_right_words_more(run, options, request, adapt, voice, tmp_path):
    folder = request.getfixturevalue(run)
    assert adapt(folder, *options) == 0
    assert margin(asr.load(tmp_path / "mine"), voice) > margin(asr.load(folder), voice)


@pytest.mark.parametrize("run", ["gaussian_run", "hybrid_run"])
def test_adapting_repeats_and_leaves_the_original_alone(run, request, voice):
    recognizer = asr.load(request.getfixturevalue(run))
    before = copy.deepcopy(recognizer.state_dict())
    first, second = (recognizer.for_speaker(u.path for u in voice) for _ in range(2))
    torch.testing.assert_close(first.state_dict(), second.state_dict())
    torch.testing.assert_close(recognizer.state_dict(), before, atol=0, rtol=0)


def test_evaluation_uses_speakers_only_when_the_model_says_so(gaussian_run, voice, monkeypatch):
    recognizer, heard = asr.load(gaussian_run), []
    monkeypatch.setattr(Adaptation, "__call__", lambda _, speech, *__: heard.append(speech))
    rows = [voice[0], replace(voice[1], speaker=""), replace(voice[2], speaker="b"), voice[3]]

    evaluate(recognizer.replace(adaptation=Adaptation()), rows, Journal())
    assert not heard
    results = evaluate(recognizer, rows, Journal()).results

    assert [[each.words for each in speech] for speech in heard] == [[(), ()], [()]]
    assert [result.hypothesis for result in results] == [row.text for row in rows]


def test_gaussians_join_a_network_and_the_pair_can_adapt_again(joined_run, voice):
    paths, recognizer = [u.path for u in voice], asr.load(joined_run)
    pair = recognizer.for_speaker(paths).for_speaker(paths).acoustic
    (network, gaussians), frames = pair.models, recognizer.speech_in(voice[0]).frames[None]
    assert type(network) is type(recognizer.acoustic)
    torch.testing.assert_close(pair(frames), 0.6 * network(frames) + 0.1 * gaussians(frames))


def test_adaptive_training_narrows_the_gaussians(gaussian_run):
    recognizer = asr.load(gaussian_run)
    plain, adaptive = recognizer.acoustic.inner, recognizer.adaptation.canonical.inner
    assert adaptive.gaussians.log_peaks.mean() > plain.gaussians.log_peaks.mean() + 1


def test_two_processes_train_as_one_does(gaussian_run, train_tiny, voice):
    one, two = map(asr.load, (gaussian_run, train_tiny(*RECIPE, "trainer=ddp_cpu")[0]))
    frames = one.speech_in(voice[0]).frames[None]
    scores = (model.adaptation.canonical(frames) for model in (one, two))
    torch.testing.assert_close(*scores, rtol=0.02, atol=0.5)


def test_transcribe_adapts_only_when_told(gaussian_run, voice, capsys):
    paths, recognizer = [str(u.path) for u in voice], asr.load(gaussian_run)
    for options, model in [([], recognizer), (["--same-speaker"], recognizer.for_speaker(paths))]:
        assert main(
            ["transcribe", str(gaussian_run), *paths, "gone.wav", "--format=json", *options]
        )
        out, err = capsys.readouterr()
        scores = [json.loads(line)["score"] for line in out.splitlines()]
        assert scores == pytest.approx([model.transcribe(path).score for path in paths])
        assert err.count("gone.wav") == 1


def test_too_little_speech_changes_nothing(gaussian_run, voice, adapt, noise_file, capsys):
    recognizer = asr.load(gaussian_run)
    assert recognizer.for_speaker([voice[0].path, noise_file("hiss.wav", 5)]) is recognizer
    assert adapt(gaussian_run, rows=voice[:1]) == 1
    assert "less than 1 s of speech" in capsys.readouterr().err


@pytest.mark.parametrize("known", [True, False])
def test_a_long_recording_adapts_in_pieces_as_it_would_whole(
    known, gaussian_run, voice, monkeypatch
):
    recognizer = asr.load(gaussian_run)
    recognizer.decoder = OnePass(Language.of(word_loop(recognizer.hmms.words)), word_penalty=50.0)
    frames = torch.cat([recognizer.speech_in(u).frames for u in voice] * 2)
    speech = [Speech(frames, [u.text for u in voice] * 2 * known)]
    whole = recognizer.adapted(speech).acoustic.transformed(frames[None])
    monkeypatch.setattr(adaptation, "_PIECE_FRAMES", len(frames) // 3)
    pieces = recognizer.adapted(speech).acoustic.transformed(frames[None])
    unadapted = recognizer.acoustic.transformed(frames[None])
    assert 0 < (pieces - whole).norm() < 0.3 * (unadapted - whole).norm()


def test_bad_rows_are_named_and_the_rest_are_used(gaussian_run, voice, adapt, tmp_path, capsys):
    soundfile.write(tmp_path / "quiet.wav", np.zeros(8000), 8000)
    bad = [
        replace(voice[0], path=tmp_path / "gone.wav"),
        replace(voice[0], path=tmp_path / "quiet.wav"),
        replace(voice[0], text="talvez"),
        replace(voice[0], text="quatro " * 40),
    ]
    assert adapt(gaussian_run, rows=[*bad, *voice, replace(voice[0], text="")]) == 1
    out, err = capsys.readouterr()
    assert all(cause in err for cause in ("gone.wav", "is silent", "talvez", "too short"))
    assert "5 recordings" in out
    assert "4 with transcripts" in out


def test_one_of_several_speakers_must_be_chosen(gaussian_run, tiny_corpus, adapt, capsys):
    rows = tiny_corpus.test
    assert adapt(gaussian_run, rows=rows) == adapt(gaussian_run, "--speaker=nobody") == 1
    assert "Choose one with --speaker" in capsys.readouterr().err
    assert adapt(gaussian_run, f"--speaker={rows[0].speaker}", rows=rows) == 0
    assert "4 recordings" in capsys.readouterr().out


def test_a_model_is_replaced_only_when_asked_and_other_files_never(gaussian_run, adapt, tmp_path):
    assert [adapt(gaussian_run), adapt(gaussian_run)] == [0, 1]
    assert adapt(tmp_path / "mine", "--overwrite") == 0
    (tmp_path / "mine" / "notes.txt").write_text("keep")
    assert adapt(gaussian_run, "--overwrite") == 1
    assert (tmp_path / "mine" / "notes.txt").read_text() == "keep"


def test_what_cannot_adapt_is_refused_by_name(gaussian_run):
    recognizer = asr.load(gaussian_run).replace(adaptation=None)
    inner = recognizer.acoustic.inner
    full = inner.replace(gaussians=gaussian_of(torch.randn(9, 2), torch.ones(2), "full"))
    member = Member([0], recognizer.hmms, inner, recognizer.decoder)
    for name, parts in {
        "Streams": {"acoustic": Streams([inner], [20], [1.0])},
        "full covariances": {"acoustic": full},
        "units changed": {"adaptation": Adaptation(recognizer.acoustic.select(torch.arange(2)))},
        "Combination": {"decoder": Combination([member])},
    }.items():
        with pytest.raises(asr.AsrError, match=f"Cannot adapt.*{name}"):
            recognizer.replace(**parts).for_speaker([])


def test_evaluate_can_switch_adaptation_off(gaussian_run, tiny_data, tmp_path):
    notes = {}
    for choice in ("null", "false"):
        settings = f"model_dir={gaussian_run}", f"run_dir={tmp_path / choice}", *tiny_data
        assert main(["evaluate", f"by_speaker={choice}", *settings]) == 0
        notes[choice] = json.loads((tmp_path / choice / "metrics.json").read_text())["notes"]
    assert ["Adapted" in "".join(notes[choice]) for choice in notes] == [True, False]
