"""Models to and from HTK's files, through `asr htk`."""

import random
import re
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.stats import norm

import asr
from asr.cli import main
from asr.data.readers.layouts import read_utterances
from asr.data.readers.manifest import write_manifest
from asr.decoding.continuous import Language, OnePass
from asr.errors import AsrError
from asr.formats.htk.front_end import HtkFrontEnd
from asr.formats.htk.labels import read_labels, words_of
from asr.formats.htk.mmf_reading import read_mmf
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.models.gaussian.gaussians import FullGaussians, Gaussians
from asr.models.gaussian.mixtures import GaussianMixtures
from asr.recognition.recognizer import Recognizer
from asr.text.grammar.word_pairs import word_loop

MACROS = """~o <STREAMINFO> 1 2 <VecSize> 2<NULLD><MFCC_D_K><DIAGC>
~v "varFloor1" <VARIANCE> 2 0.01 0.02
~v unit <Variance> 2 1.0 1.0
~u "origin" <MEAN> 2 0 0
~m "wide" ~u "origin" <VARIANCE> 2 4.0e+00 9 <GCONST> 7.26
~t "T" <TRANSP> 3
 0 1 0
 0 0.75 0.25
 0 0 0
"""
HMMDEFS = """~s "silst" ~m "wide"
~h "sil" <BEGINHMM> <NUMSTATES> 5
<STATE> 2 ~m "wide" <STATE> 3 ~s "silst" <STATE> 4 ~m "wide"
<TRANSP> 5  0 1 0 0 0  0 .5 .3 .2 0  0 0 .5 .5 0  0 .2 0 .5 .3  0 0 0 0 0 <ENDHMM>
~h "sp" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 ~s "silst" <TRANSP> 3 0 .3 .7 0 .5 .5 0 0 0 <ENDHMM>
~h "a~+b" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <NUMMIXES> 3
<MIXTURE> 1 0.25 <MEAN> 2 5 6 ~v "unit"
<MIXTURE> 3 0.75 ~m "wide"
~t "T" <ENDHMM>
~h "a~-b" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 2 -5 1 ~v "unit" ~t "T" <ENDHMM>
~h b <BeginHMM> <NumStates> 3 <State> 2 <MEAN> 2 9 9 ~v "unit" ~t "T" <EndHMM>
"""
FILES = {
    "macros": MACROS,
    "hmmdefs": HMMDEFS,
    "tiedlist": "sil\nsp\na~+b\na~-b\nb\nb+a~ a~-b\n",
    "dict": "SENT-START [] sil\nSILENCE sil\nÃB a~ b sp\nÃB a~ b sil\nB b sp\nZ z sp\n",
    "config": "TARGETKIND = MFCC\nSOURCERATE = 1250\nNUMCEPS = 1\n",
}
IMPORT = "htk import macros hmmdefs --list tiedlist --dictionary dict --config config --output m"


@pytest.fixture
def run_import(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(old="", new=""):
        for name, text in FILES.items():
            (tmp_path / name).write_text(text.replace(old, new), "latin-1")
        return main(IMPORT.split())

    return run


def test_a_model_as_htk_writes_it(run_import, capsys):
    assert run_import() == 0
    assert capsys.readouterr().err == "asr: Left out, because a phone has no model: Z (z).\n"
    hmms, acoustic = asr.load("m").hmm_parts()
    assert hmms.lexicon == {"B": [["b"]], "ÃB": [["a~", "b"]]}
    assert (hmms.cross_word, hmms.pause_probability) == (False, pytest.approx(0.15))
    assert np.exp(hmms.log_transitions[2]).tolist() == pytest.approx([0.2, 0, 0.5, 0.3])
    frame = np.array([4.0, 5.0])
    scores = acoustic(torch.tensor(frame).float()[None, None])[0, 0].exp()
    wide, near, far = norm.pdf(frame, 0, [2, 3]), norm.pdf(frame, [5, 6]), norm.pdf(frame, [-5, 1])
    for context, expected in [
        (("a~", SILENCE, "b"), 0.25 * near.prod() + 0.75 * wide.prod()),
        (("b", "a~", SILENCE), far.prod()),
        (("b", SILENCE, "a~"), far.prod()),  # through the tied list
        (("b", "b", "a~"), far.prod()),  # not listed, so by its right side
        (("b", SILENCE, SILENCE), norm.pdf(frame, 9).prod()),
    ]:
        assert scores[hmms.units_of(*context)].item() == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<STREAMINFO> 1 2", "<STREAMINFO> 2 1 1", "macros, line 1: several streams"),
        ("<NUMMIXES> 3", "<NUMMIXES> 3 <TMIX>", "hmmdefs, line 6: tied-mixture"),
        ("<NUMSTATES> 5", "<NUMSTATES> 2000000000", "a number from 1 to 10,000"),
        ("<TRANSP> 3\n", "<TRANSP> 9999\n", "expected 99,980,001 finite numbers"),
        ("<MEAN> 2 9 9", "<MEAN> 2 9 nan", "line 11: expected 2 finite"),
        ("2 1.0 1.0", "2 1.0 0", "not positive"),
        ('~t "T" <TRANSP>', '~t "U" <TRANSP>', "~t 'T' is not defined"),
        (" 0 1 0\n", " 0 .5 .5\n", "can be skipped"),
        ("<EndHMM>", "", "not the end of the file"),
        ("NUMCEPS = 1", "", "take 2 values of MFCC_D, but the features have 24"),
        ("SOURCERATE = 1250", "", "--sample-rate"),
        ("b+a~ a~-b", "b+a~ c", "MMF lacks: c"),
        ("sil\nsp\n", "sp\n", "--silence"),
    ],
)
def test_what_cannot_be_imported_is_named(run_import, tmp_path, capsys, old, new, cause):
    assert run_import(old, new) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "m").exists()


def test_a_damaged_mmf_is_read_or_refused_but_never_crashes(tmp_path):
    rng, tokens, refused = random.Random(0), (MACROS + HMMDEFS).split(), 0
    for _ in range(300):
        damaged = list(tokens)
        damaged[rng.randrange(len(tokens))] = rng.choice([*tokens, "", "<", '"', "-1", "1e99"])
        (tmp_path / "mmf").write_text(" ".join(damaged))
        try:
            read_mmf([tmp_path / "mmf"])
        except AsrError:
            refused += 1
    assert 200 < refused < 300


def random_recognizer(context, is_full=False, positions=1):
    names, sizes = [SILENCE, "a", "b-c", "sp"], [3, 2, 3, 1]
    tying = None
    if context:
        tying = torch.randint(2, (9, 4, 4, positions)) + 2 * torch.arange(9).view(-1, 1, 1, 1)
        tying[:3] = tying[:3, :1, :1, :1].clone()
        tying = tying.unique(return_inverse=True)[1].int()
    lexicon = {"d'água": [["a", "b-c", "a"], ["sp"]], "pé": [["b-c", "sp"]], "2": [["a"]]}
    table = (torch.tensor(left_to_right(sizes)) + torch.randn(9, 4)).log_softmax(1)
    options = {"tying": tying, "cross_word": context == "across", "pause_probability": 0.2}
    hmms = HmmSet(lexicon, names, sizes, table, **options)
    shape = hmms.num_units, 2, 3
    means, variances, floor = torch.randn(shape), torch.rand(shape) + 0.5, torch.full((3,), 0.1)
    gaussians = Gaussians(means, variances, floor)
    if is_full:
        gaussians = FullGaussians(means, variances.diag_embed() + 0.2, floor)
    log_weights = torch.randn(shape[:2])
    log_weights[0, 1] = -torch.inf
    front_end = HtkFrontEnd(11025, {"TARGETKIND": "MFCC_E", "NUMCEPS": 2, "USEPOWER": True})
    decoder = OnePass(Language.of(word_loop(lexicon)), lm_scale=0.1, n_best=3)
    return Recognizer(
        front_end, decoder, hmms, GaussianMixtures(gaussians, log_weights.log_softmax(1))
    )


@pytest.mark.parametrize(
    ("context", "is_full"), [(None, False), ("within", False), ("across", False), ("across", True)]
)
def test_export_then_import_gives_the_same_scores(tmp_path, monkeypatch, context, is_full):
    monkeypatch.chdir(tmp_path)
    original = random_recognizer(context, is_full)
    original.save("original")
    assert main(["htk", "export", "original", "--output", ".htk"]) == 0
    files = ".htk/hmmdefs --list .htk/tiedlist --dictionary .htk/dict --config .htk/config"
    assert main(f"htk import {files} --lm-scale 0.1 --output copy".split()) == 0
    copy = asr.load("copy").with_search(n_best=3)
    assert "SOURCEFORMAT = WAV" in Path(".htk/config").read_text()
    assert copy.front_end.config.pop("SOURCERATE") == 1e7 / original.sample_rate
    assert copy.front_end.arguments() == original.front_end.arguments()
    frames = 2 * torch.randn(60, 3)
    ours, theirs = (r.decoder(frames, r.hmms, r.acoustic) for r in (original, copy))
    assert [h.score for h in theirs] == pytest.approx([h.score for h in ours], abs=1e-3)
    assert [(w.label, w.end) for w in theirs[0].words] == [(w.label, w.end) for w in ours[0].words]


def test_what_htk_cannot_say_is_refused(tmp_path, hybrid_run, capsys):
    random_recognizer("within", positions=4).save(tmp_path / "m")
    for model, cause in [(tmp_path / "m", "context.positions=false"), (hybrid_run, "not a ")]:
        assert main(["htk", "export", str(model), "--output", str(tmp_path / "out")]) == 1
        assert cause in capsys.readouterr().err
    assert main(["htk", "export", str(hybrid_run), "--output", str(tmp_path / "m")]) == 1
    assert "already exists" in capsys.readouterr().err


@pytest.mark.parametrize("recipe", ["model=gmm_hmm", "experiment=htk language=pt-br"])
def test_a_trained_model_goes_to_htk_and_back(train_tiny, tiny_corpus, monkeypatch, recipe):
    folder, metrics = train_tiny(*recipe.split(), "model.em.components=2")
    assert metrics["test"]["wer"] < 20
    monkeypatch.chdir(folder)
    assert main(["htk", "export", "model", "--output", "htk"]) == 0
    files = "htk/hmmdefs --list htk/tiedlist --dictionary htk/dict"
    assert main(f"htk import {files} --like model --output copy".split()) == 0
    original, copy = asr.load("model"), asr.load("copy")
    for utterance in tiny_corpus.test:
        ours, theirs = original.transcribe(utterance.path), copy.transcribe(utterance.path)
        assert (theirs.text, theirs.score) == (ours.text, pytest.approx(ours.score, abs=0.05))

    write_manifest("test.csv", tiny_corpus.test)
    assert main(["htk", "labels", "test.csv", "--model", "copy", "--output", "labels"]) == 0
    assert main(["htk", "manifest", "labels", "--output", "again.csv"]) == 0
    said = [(u.path, u.text) for u in tiny_corpus.test]
    assert [(u.path, u.text) for u in read_utterances("again.csv")] == said
    aligned = read_labels("labels/aligned.mlf")
    assert [words_of(labels) for labels in aligned.values()] == [[text] for _, text in said]
    assert all(re.fullmatch(r"\*/.+\.lab", pattern) for pattern in aligned)
