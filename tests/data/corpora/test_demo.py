import numpy as np
import pytest

from asr.data.corpora.demo import WORDS, demo, synthesise_corpus
from asr.errors import AsrError
from asr.media.audio import read_audio, sample_rate_of


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_CACHE", str(tmp_path))


def test_every_voice_says_every_word_and_is_in_one_split():
    corpus = demo(["não"])
    splits = [corpus.train, corpus.dev, corpus.test]
    assert (corpus.name, corpus.synthetic) == ("demo", True)
    assert [len(split) for split in splits] == [30, 4, 10]
    assert len({u.speaker for split in splits for u in split}) == 44
    for utterance in corpus.train:
        waveform = read_audio(utterance.path, 8000)
        assert sample_rate_of(utterance.path) == 8000
        assert 0.25 < len(waveform) / 8000 < 1.5
        assert 0.09 < np.abs(waveform).max() < 0.71
        assert 0 < waveform[:400].std() < 0.4 * waveform.std()


def test_default_vocabulary():
    assert tuple(u.text for u in demo("words", 1, 0, 0).train) == WORDS
    assert len(set(WORDS)) == 50


def test_made_once_and_the_same_in_any_cache(tmp_path, monkeypatch):
    first = demo(["sim", "não"], 2, 0, 1).train[-1].path
    made = first.stat().st_mtime_ns
    assert demo(["sim", "não"], 2, 0, 1).train[-1].path.stat().st_mtime_ns == made
    assert demo(["sim", "sul"], 2, 0, 1).train[-1].text == "sul"
    monkeypatch.setenv("ASR_CACHE", str(tmp_path / "other"))
    assert demo(["sim", "não"], 2, 0, 1).train[-1].path.read_bytes() == first.read_bytes()


def test_texts_can_be_shared_among_voices():
    texts = {"train": ["bom dia", "boa tarde", "boa noite"]}
    corpus = synthesise_corpus("hello", texts, {"train": 2}, "pt", 16000, share_texts=True)
    assert [(u.speaker, u.text) for u in corpus.train] == [
        ("m1", "bom dia"),
        ("m1", "boa noite"),
        ("f1", "boa tarde"),
    ]
    assert sample_rate_of(corpus.train[0].path) == 16000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["letters"], "not 'letters'"),
        ([[]], "would be empty"),
        ([[" "]], "nothing to pronounce"),
        ([["um"], 31], "0 to 30 train voices"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(AsrError, match=cause):
        demo(*arguments)
