from asr.scoring.aligned import write_aligned
from asr.scoring.error_rates import Result


def test_words_stand_in_columns_and_names_stay_on_their_line(tmp_path):
    results = [
        Result("a.wav", "o número de vagas é de", "número de vaga é de doze"),
        Result("b\n\udcea.wav", "한국 sim", "x sim"),
        Result("c.wav", "", ""),
    ]
    write_aligned(tmp_path / "a.txt", results)
    assert (tmp_path / "a.txt").read_text("utf-8").split("\n\n") == [
        "a.wav: 50.00% [H=4, D=1, S=1, I=1, N=6]\n"
        "LAB: o número de vagas é de\n"
        "REC:   número de vaga  é de doze",
        "b\\n\\udcea.wav: 50.00% [H=1, D=0, S=1, I=0, N=2]\nLAB: 한국 sim\nREC: x    sim",
        "c.wav: - [H=0, D=0, S=0, I=0, N=0]\nLAB:\nREC:",
        "Total: 50.00% [H=5, D=1, S=2, I=1, N=8]\n",
    ]
