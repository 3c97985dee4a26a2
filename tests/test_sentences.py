"""Training on sentences, then changing the grammar and aligning, as a user would."""

import io
import itertools
import json
import random
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr

import asr
from asr.cli import main
from asr.data.corpora.synthetic import synthesise_corpus
from asr.data.readers.manifest import write_manifest
from asr.media.noise import clatter
from asr.media.synthesis import SAMPLE_RATE, Voice, synthesiser
from asr.runs import pipeline
from asr.text.lm.arpa_writing import write_arpa
from asr.text.lm.building import build_lm

CROSS_WORD = "model.context.cross_word=true model.context.positions=true"
WORDS = ["casa", "mala", "sapo", "pato", "lobo", "bola", "toca", "fila"]


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    draw = random.Random(0)
    sizes = {"train": 120, "dev": 8, "test": 8}
    texts = {
        split: [" ".join(draw.choices(WORDS, k=3)) for _ in range(n)] for split, n in sizes.items()
    }
    texts["test"].append("mato sala")
    made = synthesise_corpus(
        "sentences", texts, {"train": 12, "dev": 2, "test": 1}, share_texts=True
    )
    root = tmp_path_factory.mktemp("sentences")
    for split, utterances in {"train": made.train, "dev": made.dev, "test": made.test[:-1]}.items():
        punctuated = [replace(u, listed_as="", text=u.text.capitalize() + ".") for u in utterances]
        write_manifest(root / f"{split}.csv", punctuated)
    return root, made


@pytest.fixture(scope="module")
def train(corpus, configure, tmp_path_factory):
    def trained(*overrides):
        folder = tmp_path_factory.mktemp("run")
        data = "data=manifest", f"data.root={corpus[0]}", f"run_dir={folder}"
        metrics = pipeline.train(configure(*data, "model.em.components=2", *overrides))
        assert metrics["test"]["wer"] < 15
        return folder, metrics

    return trained


@pytest.fixture(scope="module")
def model(train):
    return str(train("model=gmm_hmm", "language=pt-br")[0] / "model")


@pytest.mark.parametrize(
    "recipe",
    [
        "model=gmm_hmm lm.kind=loop",
        f"model=gmm_hmm language=pt-br {CROSS_WORD} lm.kind=pairs "
        "model.context.pause_probability=0.1",
        f"model=gmm_hmm language=pt-br {CROSS_WORD} lm.order=3 decoder=linear",
        "model=gmm_hmm units=letters decoder=level_building model.context=null",
        "model=discrete_hmm units=syllables language=pt-br model.emissions.family.size=32",
        "model=semicontinuous_hmm language=pt-br model.emissions.family.size=16",
        "model=tied_gmm_hmm language=pt-pt model.emissions.family.size=6",
    ],
)
def test_every_kind_of_unit_and_model_learns_sentences(recipe, train):
    assert train(*recipe.split())[1]["test"]["words"] == 24


def test_the_hybrid_learns_from_a_lexicon_and_lists_what_it_lacks(train, quick_hybrid, tmp_path):
    (tmp_path / "words.dic").write_text("CASA k a z a\nCASA(2) k a s a\nMALA m a l a\n")
    _, metrics = train(*quick_hybrid, "language=pt-br", f"lexicon={tmp_path}/words.dic")
    assert any(
        "pronounced by rule: bola, fila, lobo, pato, sapo, toca." in n for n in metrics["notes"]
    )


@pytest.mark.parametrize("converter", ["null", "dtw", "one_stage"])
def test_phones_are_recognised_and_converted(converter, train, corpus, tmp_path):
    (tmp_path / "list.txt").write_text("\n".join(u.text for u in corpus[1].dev + corpus[1].test))
    options = f"decoder.converter={converter}", f"decoder.sentences={tmp_path}/list.txt"
    recipe = "model=gmm_hmm", "language=pt-br", "decoder=phones", "model.context.cross_word=true"
    folder, metrics = train(*recipe, *options)
    assert metrics["test"]["words"] == (96 if converter == "null" else 24)
    words = asr.load(folder).transcribe(corpus[1].test[0].path).words
    assert all(0 <= a.start < a.end <= b.start for a, b in itertools.pairwise(words))


def test_a_language_model_brings_new_words(model, corpus, tmp_path, capsys):
    (tmp_path / "text.txt").write_text("Mato, sala.\nMato casa.\nLobo bola sala.\nBola 日本.\n")
    write_arpa(tmp_path / "lm.arpa.gz", build_lm([tmp_path / "text.txt"], language="pt-br"))
    path = str(corpus[1].test[-1].path)
    assert main(["transcribe", model, path, "--lm", str(tmp_path / "lm.arpa.gz")]) == 0
    assert capsys.readouterr().out == f"{path}\tmato sala\n"


def test_lattices_rescoring_classes_and_listed_words(model, corpus, tmp_path):
    clip, arpa = corpus[1].test[-1].path, str(tmp_path / "lm.arpa")  # it says "mato sala"
    (tmp_path / "text").write_text(" ".join(WORDS) + "\n@new sala\n")
    (tmp_path / "classes").write_text("@new Mato\n@new Pipa\n")
    files = [str(tmp_path / "text"), "--classes", str(tmp_path / "classes"), "--output", arpa]
    assert main(["lm", "build", *files]) == 0
    options = ["--lm", arpa, "--rescore-lm", arpa, "--format", "slf", "--output", str(tmp_path)]
    assert main(["transcribe", model, str(clip), *options]) == 0
    assert " W=Mato " in (tmp_path / f"{clip.stem}.slf").read_text()

    asr.load(model).with_words(["Mato", "SALA"]).with_search(lattice=True).save(tmp_path / "own")
    found = asr.load(tmp_path / "own").transcribe(clip)
    assert found.lattice.sentences()[0].words == found.text.split() == ["Mato", "SALA"]
    assert all(found.lattice.posterior(w.word, (w.start + w.end) / 2) > 0.5 for w in found.words)
    with pytest.raises(asr.AsrError, match="another n-gram"):
        asr.load(model).with_grammar(WORDS).with_rescoring(arpa)


def test_a_new_grammar_brings_new_words_and_alternatives(model, corpus, tmp_path, capsys):
    (tmp_path / "g.jsgf").write_text("grammar g; public <s> = (mato | lobo) (sala | bola);")
    path = str(corpus[1].test[-1].path)
    options = "--grammar", str(tmp_path / "g.jsgf"), "--n-best", "2", "--rejection", "inf"
    assert main(["transcribe", model, path, *options]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[0] == f"{path}\tmato sala"
    assert len(set(out.splitlines())) == 2
    assert "Pronounced by rule: mato, sala." in err


def test_noise_silence_and_other_speech_are_rejected(model, corpus, noise_file, tmp_path):
    (tmp_path / "g.jsgf").write_text("grammar g; public <s> = fila fila fila fila fila;")
    soundfile.write(tmp_path / "silence.wav", np.zeros(8000), 8000)
    recognizer = asr.load(model).with_grammar(tmp_path / "g.jsgf")
    for path in (noise_file("noise.wav", 2), tmp_path / "silence.wav", corpus[1].test[-1].path):
        assert recognizer.transcribe(path).text == ""


def test_a_long_recording_is_aligned_to_where_its_sentences_are(model, corpus, tmp_path):
    utterances = corpus[1].train[:60]
    pieces = [soundfile.read(u.path)[0] for u in utterances]
    pieces = [piece / np.abs(piece).max() / 2 for piece in pieces]
    soundfile.write(tmp_path / "long.wav", np.concatenate(pieces), 8000)
    edges = np.cumsum([0, *map(len, pieces)]) / 8000
    assert edges[-1] > 61

    words = (
        asr.load(model).align(tmp_path / "long.wav", ", ".join(u.text for u in utterances)).words
    )

    middles = [(word.start + word.end) / 2 for word in words]
    assert (np.searchsorted(edges, middles) - 1).tolist() == np.arange(60).repeat(3).tolist()


@pytest.mark.parametrize("recipe", ["features.normalisation.memory=0.995", "lm.kind=loop"])
def test_a_stream_gives_the_words_of_the_file_whatever_the_chunks(recipe, train, corpus):
    recognizer = asr.load(train("model=gmm_hmm", "language=pt-br", recipe)[0])
    path = corpus[1].test[0].path
    samples, expected = soundfile.read(path, dtype="int16")[0], recognizer.transcribe(path)
    for size in (37, 1600, len(samples)):
        stream, partials = recognizer.stream(), set()
        for first in range(0, len(samples), size):
            stream.feed(samples[first : first + size])
            partials.add(stream.partial if size > 37 else "")
        assert stream.finish() == expected
        assert size != 1600 or any(
            own and f"{expected.text} ".startswith(own + " ") for own in partials - {expected.text}
        )


def spaced(utterances, path):
    """Write the recordings a second apart, and return when each ends."""
    hiss = np.random.default_rng(0).normal(0, 0.002, 8000)
    pieces = [soundfile.read(u.path)[0] for u in utterances]
    pieces = [np.r_[piece / np.abs(piece).max() / 2, hiss] for piece in pieces]
    soundfile.write(path, np.concatenate(pieces), 8000)
    return np.cumsum([*map(len, pieces)]) / 8000


def test_a_long_file_is_cut_at_its_pauses(model, corpus, tmp_path, capsys):
    utterances = corpus[1].train[:30]
    ends = spaced(utterances, tmp_path / "long.wav")
    assert ends[-1] > 60

    result = asr.load(model).transcribe(tmp_path / "long.wav")

    heard = [
        [w.word for w in result.words if end - length < w.end <= end]
        for end, length in zip(ends, np.diff(ends, prepend=0), strict=True)
    ]
    assert sum(words == [*u.words] for words, u in zip(heard, utterances, strict=True)) >= 27
    for form, start in {"srt": "1\n00:00:0", "textgrid": "File type"}.items():
        assert main(["transcribe", model, str(tmp_path / "long.wav"), "--format", form]) == 0
        assert capsys.readouterr().out.startswith(start)


def test_standard_input_gives_a_line_for_each_sentence(
    model, corpus, tmp_path, monkeypatch, capsys
):
    spaced(utterances := corpus[1].train[:3], tmp_path / "three.wav")
    samples = soxr.resample(soundfile.read(tmp_path / "three.wav", dtype="int16")[0], 8000, 22050)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(samples.tobytes() + b"x")))
    assert main(["transcribe", model, "-", "--rate", "22050"]) == 0
    assert capsys.readouterr().out == "".join(f"-\t{u.text}\n" for u in utterances)


def test_a_narrower_band_than_the_models_is_pointed_out(model, corpus, tmp_path, capsys):
    samples = soundfile.read(path := corpus[1].test[0].path)[0]
    soundfile.write(tmp_path / "narrow.wav", soxr.resample(samples, 8000, 4000), 4000)
    assert main(["transcribe", model, str(path), str(tmp_path / "narrow.wav")]) == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert "narrow.wav has no sound above" in warning


def test_align_names_a_failure_and_writes_the_rest(model, corpus, tmp_path, capsys):
    good = replace(corpus[1].test[-1], listed_as="")
    write_manifest(
        tmp_path / "m.csv", [replace(good, path=corpus[1].test[0].path, text="casa " * 60), good]
    )
    assert (
        main(
            [
                "align",
                model,
                str(tmp_path / "m.csv"),
                "--format=textgrid",
                "--strict",
                f"--output={tmp_path}/out",
            ]
        )
        == 1
    )
    assert f"{corpus[1].test[0].path}: its 60 words do not fit" in capsys.readouterr().err
    assert [path.name for path in (tmp_path / "out").iterdir()] == [f"{good.path.stem}.TextGrid"]

    assert main(["align", model, str(good.path), "Mato, sala!"]) == 0
    words = json.loads(capsys.readouterr().out)["words"]
    assert [[phone["phone"] for phone in word["phones"]] for word in words] == [
        [*"matu"],
        [*"sala"],
    ]


def sounds_of(*utterances):
    pieces = [soundfile.read(utterance.path)[0] for utterance in utterances]
    return [piece / np.abs(piece).max() / 2 for piece in pieces]


@pytest.mark.parametrize("kind", ["speech", "notes", "quiet"])
@pytest.mark.parametrize("seconds", [3, 70])
def test_alignment_passes_over_what_the_transcript_lacks(kind, seconds, model, corpus, tmp_path):
    random, said = np.random.default_rng(0), corpus[1].train[:3]
    with synthesiser() as say:
        speech = soxr.resample(say("Ninguém viu este jardim verde.", Voice()), SAMPLE_RATE, 8000)
    other = {"speech": speech, "notes": 0.1 * clatter(random, 24000, 8000), "quiet": np.zeros(1)}
    lead = np.resize(other[kind], 8000 * seconds) + random.normal(0, 0.003, 8000 * seconds)
    own, text = np.concatenate(sounds_of(*said)), " ".join(u.text for u in said)
    soundfile.write(tmp_path / "plain.wav", own, 8000)
    soundfile.write(tmp_path / "led.wav", np.r_[lead, own], 8000)

    plain, led = (
        asr.load(model).align(tmp_path / f"{name}.wav", text) for name in ("plain", "led")
    )

    assert not plain.skipped
    assert [w.start - seconds for w in led.words] == pytest.approx(
        [w.start for w in plain.words], abs=0.1
    )
    assert [(each.start, each.end) for each in led.skipped] == [(0, led.words[0].start)]


def test_words_that_were_never_spoken_are_flagged(model, corpus, tmp_path, capsys):
    first, second = corpus[1].train[:2]
    soundfile.write(path := tmp_path / "two.wav", np.concatenate(sounds_of(first, second)), 8000)
    assert main(["align", model, str(path), f"{first.text} fifi kiki {second.text} isilikisi"]) == 0
    out, err = capsys.readouterr()
    missing = [word for word in json.loads(out)["words"] if word.get("missing")]
    assert [word["word"] for word in missing] == ["fifi", "kiki", "isilikisi"]
    assert all(word["start"] == word["end"] for word in missing)
    assert "not heard, so given no time: fifi, kiki, isilikisi" in err


def test_a_lexicon_adds_words_to_a_trained_model(model, corpus, tmp_path, capsys):
    (tmp_path / "more.dic").write_text("R2D2 m a t u\n")
    (tmp_path / "g.jsgf").write_text("public <call> = (R2D2 | lobo) {who} (sala {in=S} | bola);")
    options = f"--grammar={tmp_path}/g.jsgf", f"--lexicon={tmp_path}/more.dic", "--format=json"
    assert main(["transcribe", model, str(corpus[1].test[-1].path), *options, "--threshold=0"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["intent"], found["slots"]) == ("call", {"who": "R2D2", "in": "S"})


def test_a_whole_word_model_names_the_words_that_it_lacks(hybrid_run, tiny_corpus):
    with pytest.raises(asr.AsrError, match="not trained on talvez"):
        asr.load(hybrid_run).align(tiny_corpus.test[0].path, "SIM talvez")


def test_the_text_commands(tmp_path, capsys):
    (tmp_path / "g.jsgf").write_text("grammar g; public <s> = (a | b) [c];")
    assert main(["g2p", "--language", "pt-br", "abaixo"]) == 0
    assert main(["sentences", str(tmp_path / "g.jsgf"), "--count"]) == 0
    assert capsys.readouterr().out == "abaixo\ta b a j S u\n4\n"
