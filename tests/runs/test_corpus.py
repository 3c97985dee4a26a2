from asr.media.codecs import Codec
from asr.runs.corpus import load_corpus


def test_options_may_refer_to_each_other(configure, tiny_data):
    codecs = "data.test_codec=gsm", "data.train_codec=${data.test_codec}"
    corpus = load_corpus(configure(*tiny_data, *codecs).data)
    assert {u.effects for u in corpus.train + corpus.dev + corpus.test} == {(Codec("gsm"),)}


def test_transcripts_lose_punctuation_and_agree_in_case(configure, tmp_path):
    (tmp_path / "train.csv").write_text("path;text\na.wav;Sim, sim.\nb.wav;sim 2!\n")
    (tmp_path / "test.csv").write_text("path;text\nc.wav;SIM, C++\n")
    data = "data=manifest", f"data.root={tmp_path}"
    corpus = load_corpus(configure(*data).data)
    assert [u.text for u in corpus.train + corpus.test] == ["sim sim", "sim 2", "sim C++"]
    assert load_corpus(configure(*data, "data.normalise=pt-br").data).train[1].text == "sim dois"
