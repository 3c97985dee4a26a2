import pytest

from asr.scoring.tables import write_table


def test_negative_numbers_stay_numbers_while_text_is_disarmed(tmp_path):
    write_table(tmp_path / "t.csv", ["snr", "=name"], [(-5, "-5"), (-0.5, None)])
    assert (tmp_path / "t.csv").read_text().splitlines() == ["snr,'=name", "-5,'-5", "-0.5,"]


def test_a_failed_write_keeps_the_old_table(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_table(path, ["x"], ([1 / n] for n in (1, 0)))
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]
