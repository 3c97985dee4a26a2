import pytest

import asr
from asr.errors import AsrError
from asr.runs.corpus import as_spoken, load_corpus
from asr.runs.pipeline import train


def test_transcripts_have_the_lexicons_words(configure, tmp_path):
    rows = "path;text\na.wav;ko: ko, जाओ।\nb.wav;打开灯，好。\n"
    (tmp_path / "train.csv").write_text(rows, "utf-8")
    (lexicon := tmp_path / "words.dict").write_text("ko: k o:\n打开 d a k ai\n", "utf-8")
    config = configure(
        "data=manifest", f"data.root={tmp_path}", f"lexicon={lexicon}", "language=zh"
    )
    corpus = as_spoken(load_corpus(config.data, config.lexicon), config)
    assert [u.text for u in corpus.train] == ["ko: ko जाओ", "打开 灯 好"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["language=pt-bt"], "Unknown language 'pt-bt'"),
        (["language=kab", "lexicon=a", "+model/rescore=whisper"], "Unknown language 'kab'"),
        (["language=kab", "lexicon=a", "experiment=general"], "Unknown language 'kab'"),
        (["language=eo", "+model/rescore=whisper"], "does not know the language 'eo'"),
    ],
)
def test_a_bad_code_fails_before_the_corpus_is_read(configure, settings, cause):
    with pytest.raises(AsrError, match=cause):
        train(configure("data=manifest", "data.root=missing", *settings))


@pytest.mark.parametrize(
    "settings", [["data.normalise=xx"], ["lm.language=xx"], ["language=xx", "units=words"]]
)
def test_a_code_whose_rules_are_not_needed_is_named_once(configure, settings, capsys):
    with pytest.raises(AsrError, match="missing does not exist"):
        train(configure("data=manifest", "data.root=missing", *settings))
    assert capsys.readouterr().err.count(f"Unknown {settings[0][:-3]} 'xx'") == 1


@pytest.fixture
def kabyle(tmp_path):
    """Settings with a language that has no rules, and a lexicon of all the tiny corpus's words."""
    entries = "sim s i\nnão n a u\nquatro k u a t r u\ncentro-oeste s e t r u e s t i\n"
    (tmp_path / "words.dict").write_text(entries, "utf-8")
    return "model=gmm_hmm", "language=kab", f"lexicon={tmp_path}/words.dict"


def test_a_full_lexicon_needs_no_rules(train_tiny, kabyle, tiny_corpus):
    quick = "model.warm_up.iterations=4", "model.em.components=1", "confidence=null"
    model, said = asr.load(train_tiny(*kabyle, *quick)[0]), tiny_corpus.train[2]
    assert model.language == "kab"
    assert model.with_grammar(["sim", "quatro"]).align(said.path, said.text).text == said.text
    with pytest.raises(AsrError, match="lacks cinco, and there are no rules for 'kab'"):
        model.with_grammar(["cinco"])


def test_a_grammars_word_that_needs_rules_fails_before_training(train_tiny, kabyle, tmp_path):
    (tmp_path / "phrases.txt").write_text("sim ...\ncinco\n")
    with pytest.raises(AsrError, match="lacks cinco, and"):
        train_tiny(*kabyle, f"lm.grammar={tmp_path}/phrases.txt", f"run_dir={tmp_path}/run")
    assert not (tmp_path / "run").exists()
