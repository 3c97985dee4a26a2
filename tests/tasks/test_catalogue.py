from asr.tasks.catalogue import grammar_named
from asr.text.grammar.paths import count_paths


def test_grid_has_its_64_000_sentences():
    grid = grammar_named("grid")
    assert (count_paths(grid), len(grid.words)) == (64_000, 51)
    assert grid.accepts(["set", "white", "with", "z", "zero", "soon"])


def test_a_file_may_be_in_any_format(tmp_path):
    (tmp_path / "a").write_text("$answer = sim | talvez; ( $answer )")
    assert grammar_named(str(tmp_path / "a")).words == ["sim", "talvez"]
