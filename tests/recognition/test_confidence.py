import numpy as np
import pytest
from scipy.special import expit

from asr.decoding.hypothesis import Fit, Hypothesis, Span
from asr.recognition.confidence import standard
from asr.runs.evaluation import evaluate
from asr.scoring.calibration import Confidences
from asr.scoring.error_rates import Result
from asr.training.journal import Journal
from asr.training.stages.confidence import fitted


def test_the_fit_recovers_known_probabilities():
    random = np.random.default_rng(0)
    rows = random.normal(size=(20_000, 6))
    chances = expit(1 + 2 * np.arcsinh(rows[:, 0]) - np.arcsinh(rows[:, 2]))
    model = fitted(rows, random.random(len(rows)) < chances, rows[:0], strangeness=0)
    assert np.abs(model.probabilities(rows) - chances).mean() < 0.02


def test_a_worse_fit_never_raises_the_confidence():
    rows = np.random.default_rng(0).normal(size=(200, 6))
    model = fitted(rows, rows[:, 2] > 0, rows[:0], strangeness=0)  # as chance may have it
    worse = rows + np.eye(6)[2]
    assert (model.probabilities(worse) <= model.probabilities(rows)).all()


def test_the_calibration_error_weighs_each_bin_by_its_words():
    results = [Result("", "a b c", "a b x"), Result("", "d", "d")]
    found = Confidences.of(results, [[0.95, 0.95, 0.95], [0.25]], threshold=0.5).metrics()
    error = (3 * (0.95 - 2 / 3) + 0.75) / 4
    assert found == pytest.approx({"calibration_error": error, "rejected": 1, "right_rejected": 1})


def sentence(misfit, phones):
    word = Span("a", 0, 1, parts=[Span("p", 0, 1)] * phones, fit=Fit(misfit=misfit))
    return Hypothesis([word], 0.0)


def test_the_standard_calibration_asks_more_of_a_short_sentence():
    short, long, bad = (standard(sentence(*own))[0] for own in ((0.25, 2), (0.25, 20), (0.5, 20)))
    assert bad < 0.01 < short < 0.5 < long


@pytest.mark.parametrize(
    ("margin", "threshold"), [(None, 0), (np.inf, 0), (0.3, 1 / 16), (0.15, 0.5), (0, 1)]
)
def test_a_margin_is_a_threshold(margin, threshold, stored):
    for name in ("words_calibrated", "grammar_margin"):
        assert stored(name).with_search(rejection=margin).threshold == pytest.approx(threshold)


def test_a_runs_wer_is_that_of_transcribe_with_rejections_as_errors(stored, tiny_corpus):
    model, spoken = stored("few_shot"), tiny_corpus.test
    found = [model.transcribe(utterance.path) for utterance in spoken]
    metrics = evaluate(model, spoken, Journal()).metrics()
    for key, texts in {"wer": found, "best_guess_wer": [own.best_guess for own in found]}.items():
        wrong = [own.text != utterance.text for own, utterance in zip(texts, spoken, strict=True)]
        assert metrics[key] == pytest.approx(100 * np.mean(wrong))
    assert metrics["wer"] > metrics["best_guess_wer"]


def test_a_misfit_counts_for_more_among_the_blanks_of_ctc():
    assert standard(sentence(0.2, 17))[0] > 0.9
    assert standard(sentence(0.2, 17), has_blanks=True)[0] < 0.1
    assert standard(sentence(0.05, 17), has_blanks=True)[0] > 0.9
