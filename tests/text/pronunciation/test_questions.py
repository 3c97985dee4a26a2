import pytest

from asr.errors import AsrError
from asr.text.pronunciation.questions import PhoneticQuestion, read_questions


def test_questions_are_read_from_among_other_commands(tmp_path):
    path = tmp_path / "tree.hed"
    path.write_text(
        'RO 100 stats\nQS "L_Nasal" { m-*,n-*,\n  "o~-*" }\nQS \'both\' {a-*, *+dZ}\n'
        'TB 350 "a2" {(*-a+*).state[2]}\n'
    )
    assert read_questions(path) == [
        PhoneticQuestion("L_Nasal", "left", frozenset({"m", "n", "o~"})),
        PhoneticQuestion("both", "left", frozenset({"a"})),
        PhoneticQuestion("both", "right", frozenset({"dZ"})),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("TR 2", "has no questions"),
        ('\nQS "a" {a-*\nQS "b" {b-*}', "line 2: expected QS"),
        ('QS "centre" {*-a+*}', "neither a left neighbour"),
        ('QS "none" {}', "names no phones"),
    ],
)
def test_bad_questions_are_named(tmp_path, text, cause):
    (tmp_path / "q").write_text(text)
    with pytest.raises(AsrError, match=cause):
        read_questions(tmp_path / "q")
