from asr.errors import complaints
from asr.text.word_lists import read_words


def test_a_file_without_words_is_named(tmp_path):
    (path := tmp_path / "words.txt").write_text("# none yet\n")
    with complaints() as notes:
        assert read_words(path) == read_words([]) == []
    assert notes == [f"{path} lists no words."]
