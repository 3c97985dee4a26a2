import pytest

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
        (["data.normalise=xx"], "Unknown data.normalise 'xx'"),
        (["language=eo", "+model/rescore=whisper"], "does not know the language 'eo'"),
    ],
)
def test_a_bad_code_fails_before_the_corpus_is_read(configure, settings, cause):
    with pytest.raises(AsrError, match=cause):
        train(configure("data=manifest", "data.root=missing", *settings))
