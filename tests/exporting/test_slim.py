"""An exported model of each family, in an environment that has only the slim package."""

import json
import os
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

import numpy as np
import pytest
import soundfile
import transformers

import asr
from asr.cli import main

pytestmark = pytest.mark.runtime

GRAMMAR = "public <a> = (sim | não) {answer} | quatro {n=4} | centro-oeste | nasce (1..4) {n};"
STREAM = """
import sys, asr, soundfile
samples, rate = soundfile.read(sys.argv[2], dtype="float32")
model = asr.load(sys.argv[1]).with_grammar(["sim", "não"]).with_search(threshold=0.01)
stream = model.stream(rate, wake="centro-oeste")
print(*(own.text for i in range(0, len(samples), 800) for own in stream.feed(samples[i : i + 800])))
"""


@pytest.fixture(scope="module")
def slim(tmp_path_factory):
    """Run one of its programs, far from this source."""
    place = {"cwd": tmp_path_factory.mktemp("elsewhere"), "env": os.environ | {"PYTHONPATH": ""}}

    def run(program, *arguments, status=0, start=subprocess.run):
        command = [Path(os.environ["ASR_RUNTIME"], "bin", program), *arguments]
        done = start(command, **place, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        assert done.returncode in (status, None), done.stderr
        return done

    return run


@pytest.fixture(scope="module")
def triphones(stored, export):
    return export(stored("triphones_ngram"), "--precision", "float32")


def answers(printed):
    """Of each recording, the words and their times."""
    found = [json.loads(line)["words"] for line in printed.splitlines()]
    times = [word[edge] for words in found for word in words for edge in ("start", "end")]
    return [[word["word"] for word in words] for words in found], times


@pytest.fixture
def assert_same(slim, tiny_corpus, capsys):
    def compare(original, exported, *options, trust=()):
        files = [str(utterance.path) for utterance in tiny_corpus.test[:4]]
        options = *files, "--format", "json", "--threshold", "0", *map(str, options)
        capsys.readouterr()
        assert main(["transcribe", str(original), *options, *trust]) == 0
        words, times = answers(capsys.readouterr().out)
        found = answers(slim("asr", "transcribe", exported, *options).stdout)
        assert all(words)
        assert found[0] == words
        assert found[1] == pytest.approx(times, abs=0.021)

    return compare


def test_it_has_no_pytorch_and_says_how_to_get_it(slim, stored, tiny_corpus):
    assert "No module named 'torch'" in slim("python", "-c", "import torch", status=1).stderr
    model, sound = stored("few_shot"), tiny_corpus.test[0].path
    for command in (["train"], ["export", model, "--output", "x"], ["transcribe", model, sound]):
        said = slim("asr", *command, status=1).stderr
        assert "pip install ." in said
        assert "Traceback" not in said


def test_gaussians_under_an_ngram_and_a_new_grammar(stored, triphones, assert_same, tmp_path):
    (grammar := tmp_path / "g.jsgf").write_text(GRAMMAR, "utf-8")
    (words := tmp_path / "words.txt").write_text("Sinta\n")
    for options in ([], ["--grammar", grammar], ["--words", words]):
        assert_same(stored("triphones_ngram"), triphones, *options)


def test_it_aligns_and_wakes(slim, triphones, tiny_corpus, tmp_path):
    takes = {utterance.text: utterance.path for utterance in tiny_corpus.train[:4]}
    (found,), _ = answers(slim("asr", "align", triphones, takes["sim"], "sim").stdout)
    assert found == ["sim"]
    said = (soundfile.read(takes[word])[0] for word in ("não", "centro-oeste", "sim"))
    sound = np.concatenate([np.pad(own, (0, 8000)) for own in said])
    sound += np.random.default_rng(0).normal(0, 1e-3, len(sound))
    soundfile.write(tmp_path / "a.wav", sound, 8000)
    assert slim("python", "-c", STREAM, triphones, tmp_path / "a.wav").stdout == "sim\n"


def test_it_serves(slim, triphones, tiny_corpus):
    spoken = tiny_corpus.train[0]
    head = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.wav"\r\n\r\n'
    body = head + spoken.path.read_bytes() + b"\r\n--x--\r\n"
    with slim("asr", "serve", triphones, "--port", "0", start=subprocess.Popen) as server:
        try:
            (address,) = re.findall(r"http://127\.0\.0\.1:\d+", server.stderr.readline())
            kind = {"Content-Type": "multipart/form-data; boundary=x"}
            request = urllib.request.Request(f"{address}/v1/audio/transcriptions", body, kind)
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as got:
                assert json.load(got)["text"] == spoken.text
        finally:
            server.kill()


@pytest.mark.parametrize("name", ["words_hybrid", "few_shot", "wav2vec2_tdnn", "fbank_blstm"])
def test_hybrids_prototypes_and_encoders(name, stored, export, assert_same):
    assert_same(stored(name), export(stored(name), "--precision", "float32", "--check", 2))


def test_a_ctc_model(export, assert_same, tmp_path):
    sizes = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2}
    sizes |= {"intermediate_size": 16, "conv_dim": [8] * 7, "num_conv_pos_embeddings": 8}
    config = transformers.Wav2Vec2Config(**sizes, vocab_size=6, initializer_range=0.5)
    transformers.Wav2Vec2ForCTC(config).save_pretrained(tmp_path)
    tokens = {token: index for index, token in enumerate(["<pad>", "<unk>", *"|sim"])}
    (tmp_path / "vocab.json").write_text(json.dumps(tokens))
    transformers.Wav2Vec2CTCTokenizer(str(tmp_path / "vocab.json")).save_pretrained(tmp_path)
    assert_same(tmp_path, export(tmp_path, "--precision", "float32", "--check", 2))


def test_a_users_network_needs_neither_its_code_nor_trust(
    train_tiny, export, assert_same, monkeypatch
):
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path(__file__).parents[2] / "examples")])
    quick = "model.train.optimisation.epochs=1", "model.train.optimisation.examples_per_epoch=3000"
    own = "model=hybrid", "model.augment=null", "model.network._target_=conformer.Net"
    run, trust = train_tiny(*own, *quick)[0], ("--trust", "conformer")
    assert_same(run, export(run, "--precision", "float32", *trust), trust=trust)


def test_whisper_in_int8_as_a_second_pass_and_alone(slim, triphones, export, tmp_path):
    whisper = export("hf:openai/whisper-tiny", "--language", "pt", "--check", 3)
    assert asr.load(whisper).is_exported
    sound, grammar = tmp_path / "a.wav", tmp_path / "g.jsgf"
    assert main(["say", "sim, bom dia, quatro", str(sound)]) == 0
    grammar.write_text("public <a> = sim ... {free} quatro | não;", "utf-8")
    options = sound, "--grammar", grammar, "--format", "json", "--threshold", "0"
    for model in ([whisper], [triphones, "--second-pass", whisper]):
        found = json.loads(slim("asr", "transcribe", *model, *options).stdout)
        assert re.fullmatch(r"sim \w.* quatro", found["text"])
        assert found["slots"]["free"] in found["text"]
