"""Stored models of the demo words, with a script in place of Whisper's network."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soxr

import asr
from asr.data.inputs import utterance_of
from asr.decoding.hypothesis import Fit, Hypothesis, Span
from asr.media.audio import read_audio
from asr.recognition.recordings import Transcriber
from asr.recognition.segment import Segment
from asr.training.stages.rescoring import fitted_leads

FOLDER = Path(__file__).parents[1] / "stored_models/format_2_trained"


@pytest.fixture(scope="module")
def takes(tiny_corpus):
    own = {u.text: read_audio(u.path, 8000) for u in tiny_corpus.test[:4]}
    return lambda *words: np.concatenate([own[word] for word in words])


@pytest.fixture(scope="module")
def two_passes(tiny_whisper):
    return asr.load(FOLDER / "ngram_rescored", language="pt", second_pass=tiny_whisper())


@pytest.fixture
def transcribe(scripted):
    def found(model, samples, texts):
        hearing, pipeline = scripted(texts), model.pipeline
        pipeline = replace(pipeline, second_pass=replace(pipeline.second_pass, hearing=hearing))
        return Transcriber(pipeline).one(utterance_of(samples, 8000)), hearing.calls

    return found


def test_a_second_pass_is_taken_from_any_model_that_has_one(two_passes, tmp_path):
    two_passes.save(tmp_path / "model")
    alone = two_passes.with_second_pass(None)
    assert alone.with_second_pass(tmp_path / "model").rescorer
    assert not alone.rescorer
    with pytest.raises(asr.AsrError, match="has no Whisper"):
        alone.with_second_pass(FOLDER / "words_calibrated")


def test_whisper_fills_free_text_at_the_first_passs_times(two_passes, takes, transcribe):
    model = two_passes.with_grammar("#JSGF V1.0; grammar g; public <s> = sim ... {what} quatro;")
    sound = takes("sim", "centro-oeste", "quatro")
    alone = model.with_second_pass(None).with_search(threshold=0).transcribe(sound, 8000)
    assert alone.slots == {"what": "..."}
    found, _ = transcribe(model, sound, {" Sim, Rio Branco, 4.": 1})
    assert (found.text, found.slots) == ("sim Rio Branco quatro", {"what": "Rio Branco"})
    assert (found.words[1].start, found.words[2].end) == (alone.words[1].start, alone.words[1].end)
    assert found.words[0].phones == alone.words[0].phones != ()


def test_free_text_is_filled_even_if_whisper_hears_no_whole_sentence(two_passes, takes, transcribe):
    model = two_passes.with_grammar("public <s> = sim ... {what} quatro;").with_search(threshold=0)
    found, _ = transcribe(model, takes("sim", "centro-oeste", "quatro"), {" Sim, Rio Branco.": 1})
    assert (found.text, found.slots) == ("sim Rio Branco quatro", {"what": "Rio Branco"})


def test_every_sentence_is_aligned_beside_one_with_free_text(two_passes, takes):
    model = two_passes.with_grammar(["sim ...", "quatro sim", "quatro quatro"])
    scores = model.pipeline.scorer.clip(takes("sim", "centro-oeste"), 0.0, "").scores
    sentences = [("sim", "..."), ("quatro", "sim"), ("quatro", "quatro")]
    found = model.decoder.among(sentences, scores, model.hmms)
    assert [(each.words[0].label, each.words[1].label) for each in found] == sentences


def test_whisper_rejects_what_it_clearly_hears_as_something_else(two_passes, takes, transcribe):
    model, sound = two_passes.with_grammar(["quatro ...", "sim ..."]), takes("quatro", "sim")
    assert transcribe(model, sound, {" Quatro rios.": 1})[0].text == "quatro rios"
    assert transcribe(model, sound, {" Quadros azuis.": 1})[0].rejected


@pytest.mark.parametrize("is_taken", [False, True])
def test_whisper_hears_all_of_the_phrase_that_no_sentence_has_taken(
    is_taken, two_passes, takes, scripted
):
    word = takes("centro-oeste")
    word = word[slice(*np.flatnonzero(abs(word) > 0.1 * abs(word).max())[[0, -1]])]
    pipeline, hearing = two_passes.with_grammar(["centro-oeste ..."]).pipeline, scripted({" a": 1})
    pipeline = replace(pipeline, second_pass=replace(pipeline.second_pass, hearing=hearing))
    sound, start = pipeline.sound(np.tile(word, 4)), 2 * len(word) / 8000
    sentence, steps, heard = pipeline.scorer.window(np.tile(word, 2), start), hearing.steps, []
    hearing.steps = lambda samples, *rest: heard.append(len(samples)) or steps(samples, *rest)
    sentence.is_whole = True  # so that Whisper is asked however badly the words fit
    pipeline.recognise(sound, Segment(start, sound.end, sentence, start * is_taken))
    assert heard[0] / 16_000 == pytest.approx(sound.end - start * is_taken, abs=0.25)


def test_whisper_is_not_asked_when_the_first_pass_is_sure(two_passes, takes, transcribe):
    model = two_passes.with_grammar(["centro-oeste", "sim"])
    found, calls = transcribe(model, takes("centro-oeste"), {" Sim.": 1})
    assert (found.text, calls) == ("centro-oeste", 0)


@pytest.mark.parametrize(("start", "expected"), [(55, False), (90, True)])
def test_it_is_asked_if_a_pause_could_hide_a_word(start, expected, two_passes):
    pipeline = two_passes.with_grammar(["sim quatro"]).pipeline
    clip = pipeline.scorer.window(np.zeros(16_000, np.float32), 0.0)
    sure = Hypothesis([Span("sim", 0, 50, 1.0), Span("quatro", start, 150, 1.0)], 0.0)
    assert pipeline.second_pass.is_needed(clip, [sure], 1.0) == expected


def test_it_is_asked_if_one_word_fits_badly(two_passes):
    pipeline = two_passes.with_grammar(["sim quatro"]).pipeline
    clip = pipeline.scorer.window(np.zeros(16_000, np.float32), 0.0)
    word = Span("quatro", 50, 150, 1.0, [Span("k", 50, 150)] * 6, Fit(misfit=0.3))
    assert pipeline.second_pass.is_needed(clip, [Hypothesis([Span("sim", 0, 50), word], 0.0)], 1.0)


def test_the_first_pass_settles_whether_whispers_own_words_were_said(two_passes, takes):
    pipeline = two_passes.with_grammar(["sim", "quatro"]).pipeline
    sound = soxr.resample(takes("sim", "quatro"), 8000, two_passes.sample_rate)
    clip, lead = pipeline.scorer.window(sound, 0.0), pipeline.second_pass.lead
    assert lead(clip, ["sim", "quatro"], ["quatro"]) > 0.05
    assert lead(clip, ["centro-oeste", "quatro"], ["sim", "quatro"]) < -0.05
    assert lead(clip, ["quatro"] * 200, ["sim", "quatro"]) < -1


def test_in_open_speech_whisper_writes_and_the_first_pass_times(two_passes, takes, transcribe):
    sound = takes("sim", "quatro")
    found, _ = transcribe(two_passes, sound, {" Sim, 4!": 1})
    assert (found.text, found.spoken) == ("Sim, 4!", "sim quatro")
    aligned = two_passes.align(sound, "sim quatro", strict=True, sample_rate=8000)
    assert [w.phones for w in found.words] == [w.phones for w in aligned.words]


@pytest.mark.parametrize(
    "texts",
    [{" Sim, quadro.": 0.7, " Sim, quatro.": 0.3}, {" Sim, quatro" + " quatro" * 12 + ".": 1}],
)
def test_the_first_pass_mends_a_doubtful_word_and_stops_a_loop(
    texts, two_passes, takes, transcribe
):
    found, _ = transcribe(two_passes, takes("sim", "quatro"), texts)
    assert found.spoken == "sim quatro"


def test_the_first_pass_restores_a_stretch_that_whisper_leaves_out(two_passes, takes, transcribe):
    words = ["sim", "quatro"] * 3
    texts = {" Sim quatro": 1, " Sim quatro sim quatro sim quatro": 1e-4}
    found, _ = transcribe(two_passes, takes(*words), texts)
    assert found.spoken == " ".join(words)


def test_one_hopeless_dispute_does_not_spoil_the_weights():
    # The errors saved, Whisper's score and the leads. Only a clear lead in sound is right.
    rows = [[-1, -2, 5, 0, 0, 1], [1, -2, 15, 0, 0, 1]] * 10
    rows = np.array([*rows, [14, -200, 30, -100, 0, 1]], float)
    wins = rows[:, 1] + rows[:, 2:] @ fitted_leads(rows) > 0
    assert wins.tolist() == [False, True] * 10 + [False]


def test_a_long_recording_is_cut_to_what_whisper_hears(two_passes, takes, transcribe, capsys):
    sound = np.tile(np.r_[takes("sim"), np.zeros(20_000, np.float32)], 4)
    found, _ = transcribe(two_passes, sound, {" Sim.": 1})
    assert found.text == "Sim. Sim. Sim. Sim."
    assert "second pass" not in capsys.readouterr().err


def test_it_is_stored_with_the_model_and_can_be_dropped(two_passes, takes, tmp_path):
    model, sound = two_passes.with_words(["Quatro Rodas"]), takes("sim", "quatro")
    model.save(tmp_path / "model")
    assert asr.load(tmp_path / "model").transcribe(sound, 8000) == model.transcribe(sound, 8000)
    assert asr.load(tmp_path / "model", second_pass="none").rescorer is None


def test_what_cannot_work_is_refused(two_passes, tiny_whisper):
    with pytest.raises(asr.AsrError, match="is Whisper itself takes no second pass"):
        asr.load(tiny_whisper(), second_pass=tiny_whisper())
    with pytest.raises(asr.AsrError, match="outside the grammar need Whisper"):
        two_passes.with_second_pass(None).with_search(outside=True)
    with pytest.raises(asr.AsrError, match="is for open speech"):
        two_passes.with_grammar(["sim"]).with_words(["não"])


def test_speech_beside_a_sentence_is_left_to_whisper_if_it_heard_all(
    two_passes, takes, transcribe, monkeypatch
):
    def beside(sound, start, end, within):
        return 1.0 if within == (start, end) else 0.1

    monkeypatch.setattr("asr.recognition.pipeline.is_sentence", beside)
    model, sound = two_passes.with_grammar(["quatro", "sim"]), takes("quatro")
    assert model.with_second_pass(None).transcribe(sound, 8000).rejected
    assert transcribe(model, sound, {" Quatro.": 1})[0].text == "quatro"
