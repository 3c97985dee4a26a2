"""`asr score` on sets of transcripts in many forms. No recording exists."""

import json

import jiwer
import pytest

from asr.cli import main

SAID = ["dois mais sete", "nove vezes um", "zero"]
HEARD = ["dois menos sete", "nove vezes um um um", ""]
NAMES = ["ana/f1", "rui/f1", "rui/f2"]


def forms(texts):
    """The files of each form. The first is the one to name, or else their folder."""
    rows = [*zip(NAMES, [name.replace("/", "-") for name in NAMES], texts, strict=True)]

    def lines(line, header=""):
        return header + "".join(line.format(path=p, id=i, text=t) + "\n" for p, i, t in rows)

    records = [{"path": f"/a/{path}.wav", "text": text, "words": []} for path, _, text in rows]
    words = [f"{i} 1 {n}.0 0.5 {w} 1\n" for _, i, t in rows for n, w in enumerate(t.split())]
    mlf = ["\n".join([f'"*/{path}.rec"', *text.split(), ".\n"]) for path, _, text in rows]
    return {
        "manifest": {"a.csv": lines("audio/{path}.wav,{text}", "path,text\n")},
        "printed": {"out.txt": lines("x/{path}.flac\t{text}", "# second run\n")},
        "json": {"out.txt": "".join(json.dumps(record) + "\n" for record in records)},
        "ctm": {"a.ctm": "".join(reversed(words))},
        "kaldi": {"text": lines("{id} {text}")},
        "sphinx": {"a.hyp": lines("<s> {text} </s> ({id} -1234)")},
        "htk": {"a.mlf": "#!MLF!#\n" + "".join(mlf)},
        "folder": {f"{p}.txt": f"-Base de Dados-\nFrase:\n{t}\n%\n" for p, _, t in rows},
        "output": {f"f.row{n}.txt": f"{p}.wav\t{t}\n" for n, (p, _, t) in enumerate(rows)},
        "kaldi folder": {"wav.scp": lines("{id} {path}.wav"), "text": lines("{id} {text}")},
    }


@pytest.fixture
def scored(tmp_path, capsys):
    def run(references, hypotheses, *options):
        paths = []
        for side, files in {"ref": references, "hyp": hypotheses}.items():
            for name, text in files.items():
                (path := tmp_path / side / name).parent.mkdir(parents=True, exist_ok=True)
                path.write_text(text, "utf-8")
            paths.append(str(path if len(files) == 1 else tmp_path / side))
        status = main(["score", *paths, "--format=json", *options])
        out, err = capsys.readouterr()
        return (None if status else json.loads(out)), err

    return run


@pytest.mark.parametrize(
    ("said", "heard"),
    [*(("manifest", name) for name in forms(SAID)), *((name, "kaldi") for name in forms(SAID))],
)
def test_any_two_forms_give_the_same_counts(said, heard, scored):
    found, _ = scored(forms(SAID)[said], forms(HEARD)[heard])
    expected = jiwer.process_words(SAID, HEARD)
    assert found["wer"] == pytest.approx(100 * expected.wer)
    for count in "substitutions", "deletions", "insertions":
        assert found[count] == getattr(expected, count)


def test_plain_lines_are_paired_in_order(scored):
    said = {"a.txt": "\n".join(SAID)}
    found, told = scored(said, {"b.txt": "dois mais sete\n\nzero\n"})
    assert (found["words"], found["deletions"], "in their order" in told) == (7, 3, True)
    assert "3 references and 2 hypotheses" in scored(said, {"b.txt": "dois\nzero\n"})[1]


def test_digits_at_the_start_of_lines_are_words(scored):
    found, _ = scored({"a.txt": "4 2\n7 1\n"}, {"b.txt": "5 2\n7 1\n"})
    assert (found["words"], found["substitutions"]) == (4, 1)


def test_names_that_look_like_words(scored):
    said = {"a.csv": "path,text\nfirst.wav,sim\nsecond.wav,não\n"}
    assert scored(said, {"b.txt": "second não\nfirst sim\n"})[0]["wer"] == 0


def test_a_missing_hypothesis_is_wrong_and_other_splits_are_left_out(scored):
    said = {"train.csv": "path,text\nc.wav,um\n", "test.csv": "path,text\na.wav,Um!\nb.wav,5\n"}
    heard = {"out.txt": "a.wav\tum\toutside\nz.wav\tdez\n"}
    found, told = scored(said, heard)
    assert (found["words"], found["wer"]) == (2, 50)
    assert "no hypothesis: b.wav" in told
    assert "no reference: z.wav" in told
    assert scored(said, heard, "--subset")[0]["wer"] == 0
    assert scored(said, {"out.txt": "a.wav\tum\nb.wav\tcinco\n"}, "--language=pt-br")[0]["wer"] == 0


def test_spans_are_scored_one_by_one_or_as_a_whole(scored):
    said = {"wav.scp": "r a.wav", "segments": "u1 r 2 3\nu2 r 0 1", "text": "u1 dois\nu2 um"}
    for heard, utterances in [
        ({"text": "u2 um\nu1 dois"}, 2),
        ({"b.txt": "a.wav\tdois\na.wav\tum"}, 2),
        ({"c.txt": "a.wav\tum dois"}, 1),
        ({"a.srt": "1\n00:00:00,000 --> 00:00:03,000\num dois"}, 1),
    ]:
        found, _ = scored(said, heard)
        assert (found["wer"], found["utterances"]) == (0, utterances)


@pytest.mark.parametrize(
    ("heard", "message"),
    [
        ("f1.wav\tdois", "may be that of any of audio/ana/f1.wav, audio/rui/f1.wav"),
        ("f2.wav\tzero\nf2.wav\tum", "1 references and 2 hypotheses"),
        ("f2.wav\tzero\trui", "more than two columns"),
        ("g.wav\tzero", "No hypothesis has the name of a reference"),
    ],
)
def test_a_doubtful_pairing_is_refused(heard, message, scored):
    found, told = scored(forms(SAID)["manifest"], {"out.txt": heard})
    assert found is None
    assert message in told


def test_the_report_is_written_and_its_table_can_be_scored(scored, tmp_path, capsys):
    out = str(tmp_path / "out")
    scored(forms(SAID)["manifest"], forms(HEARD)["printed"], "--output", out)
    assert "<strong>57.14%</strong>" in (tmp_path / "out/report.html").read_text("utf-8")
    assert main(["score", out, out]) == 0
    assert "57.14% of 7 words" in capsys.readouterr().out
    assert main(["score", f"{out}/hypotheses.csv", out, "--output", out]) == 1
