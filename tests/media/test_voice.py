"""Finding speech: after loud sounds, in either channel, and in sound without a header."""

import io
from pathlib import Path

import numpy as np
import pytest
import soundfile

import asr
from asr.cli import main
from asr.errors import AsrError
from asr.media.audio import read_audio
from asr.media.channels import separate_voices
from asr.media.raw import is_mpeg
from asr.runs import pipeline

RATE = 8000


def hiss(seconds, level=2e-5):
    return np.random.default_rng(round(1000 * seconds)).normal(0, level, round(seconds * RATE))


def knock():
    return hiss(0.08, 0.4) * np.exp(-np.arange(640) / 200)


@pytest.fixture(scope="module")
def model(hybrid_run):
    return asr.load(hybrid_run).with_search(threshold=0)


@pytest.fixture(scope="module")
def words(tiny_corpus):
    return [take.text for take in tiny_corpus.train[:4]]


@pytest.fixture(scope="module")
def spoken(tiny_corpus):
    """Words with pauses after them, each scaled by its gain."""

    def made(gains=(1, 1, 1, 1), chosen=range(4)):
        takes = (soundfile.read(tiny_corpus.train[index].path)[0] for index in chosen)
        parts = (np.pad(gain * take, (0, 6000)) for gain, take in zip(gains, takes, strict=False))
        joined = np.concatenate([*parts])
        return joined + hiss(len(joined) / RATE)

    return made


@pytest.mark.parametrize("pause", [None, 0.6])
@pytest.mark.parametrize("gains", [(1, 1, 1, 1), (1, 0.03, 0.03, 0.03), (0.03, 1, 0.03, 1), None])
def test_files_arrays_and_streams_give_every_word(pause, gains, model, spoken, words, tmp_path):
    sound = spoken(gains) if gains else np.r_[hiss(0.5), knock(), hiss(1), spoken([0.03] * 4)]
    soundfile.write(tmp_path / "a.wav", sound, RATE, "FLOAT")
    stream = model.stream(RATE, pause)
    for block in np.array_split(sound, 37):
        stream.feed(block)
    found = model.transcribe(tmp_path / "a.wav", pause=pause)
    assert found.text.split() == words
    assert found == model.transcribe(sound, RATE, pause=pause) == stream.finish()


def test_a_click_alone_is_no_word(model):
    assert model.transcribe(np.r_[hiss(1), knock(), hiss(1.1)], RATE).words == []


@pytest.mark.parametrize("gains", [(1, 0.03), (0.03, 1), None])
def test_loud_sound_does_not_hide_quiet_words_of_the_same_sentence(gains, spoken, words):
    dictation = asr.load(Path(__file__).parents[1] / "stored_models/format_1/triphones_ngram")
    sound = spoken(gains or (0.03, 0.03), [2, 3])
    sound = sound if gains else np.r_[hiss(0.5), knock(), hiss(0.5), sound]
    assert dictation.transcribe(sound, RATE).text.split() == words[2:]


def test_a_model_of_whistles_takes_any_sound_for_speech(configure, tmp_path):
    times, rows = np.arange(4000) / RATE, []
    for index in range(12):
        name, hertz = [("low", 700), ("high", 1500)][index % 2]
        whistle = 0.3 * np.hanning(4000) * np.sin(2 * np.pi * (hertz + 5 * index) * times)
        soundfile.write(tmp_path / f"{index}.wav", np.pad(whistle, 2000) + hiss(1, 1e-3), RATE)
        rows.append(f"{index}.wav,{name}\n")
    (tmp_path / "train.csv").write_text("".join(["path,text\n", *rows]))
    settings = "model=gmm_hmm", "data=manifest", f"data.root={tmp_path}", "data.dev_fraction=0"
    notes = pipeline.train(configure(*settings, f"run_dir={tmp_path}/run"))["notes"]
    assert any("any sound for speech" in note for note in notes)
    assert asr.load(tmp_path / "run").transcribe(tmp_path / "1.wav").text == "high"


@pytest.fixture
def call(spoken, tmp_path):
    left, right = spoken(chosen=[0]), 0.05 * spoken(chosen=[2])
    channels = np.c_[np.r_[left, 0 * right], np.r_[0 * left, right]]
    soundfile.write(tmp_path / "call.wav", channels, RATE, "FLOAT")
    return tmp_path / "call.wav"


def test_each_channel_is_heard(call, model, words, capsys):
    first, second = words[::2]
    found = model.transcribe(call)
    assert [(own.channel, own.text) for own in found.sentences] == [(1, first), (2, second)]
    assert "hold different speech" in capsys.readouterr().err
    assert model.transcribe(call, channel="mix").text == found.text == f"{first} {second}"
    assert model.transcribe(call, channel=2).text == second
    assert model.align(call, second, channel=2).words[0].start > 1
    with pytest.raises(AsrError, match="no channel 3: it has 2"):
        model.transcribe(call, channel=3)


def test_channels_on_the_command_line(call, hybrid_run, words, capsys):
    def printed(*options):
        assert main(["transcribe", str(hybrid_run), str(call), "--threshold", "0", *options]) == 0
        return capsys.readouterr().out

    assert printed("--channel", "each") == "".join(f"{call}\t{word}\n" for word in words[::2])
    assert [line.split()[1] for line in printed("--format", "ctm").splitlines()] == ["1", "2"]
    assert '"channel 2 - words"' in printed("--format", "textgrid")


def test_one_voice_in_two_microphones_is_mixed(spoken, tmp_path):
    near = spoken()
    far = 0.1 * np.roll(near, 30) + hiss(len(near) / RATE, 1e-4)
    for other in (far, hiss(len(near) / RATE, 0.01), 0 * near):
        soundfile.write(tmp_path / "a.wav", np.c_[near, other], RATE, "FLOAT")
        assert separate_voices(tmp_path / "a.wav") == []


@pytest.mark.parametrize(
    ("suffix", "rate", "subtype"),
    [
        (".sln", 8000, "PCM_16"),
        (".sln16", 16000, "PCM_16"),
        (".ulaw", 8000, "ULAW"),
        (".alaw", 8000, "ALAW"),
        (".gsm", 8000, "GSM610"),
    ],
)
def test_asterisks_files(suffix, rate, subtype, tmp_path):
    tone = np.r_[[-1 / 32768] * 160, 0.2 * np.sin(np.arange(rate - 160) / 5)]
    soundfile.write(path := tmp_path / f"a{suffix}", tone, rate, subtype, format="RAW")
    found = read_audio(path, rate)
    assert len(found) == rate
    assert np.corrcoef(found, tone)[0, 1] > 0.97
    assert len(read_audio(path, rate, 0.25, 0.75)) == rate // 2


@pytest.mark.parametrize("seed", range(12))
def test_other_raw_sound_is_never_taken_for_mpeg(seed, tmp_path):
    random = np.random.default_rng(seed)
    samples = np.r_[-1 - seed % 3, random.normal(0, 10 ** random.uniform(0, 3.5), 16000)]
    (path := tmp_path / "a.raw").write_bytes(samples.astype("<i2").tobytes())
    with pytest.raises(AsrError, match="rate and encoding"):
        read_audio(path, RATE)


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 24000, 44100, 48000])
def test_every_mp3_is_known(rate):
    soundfile.write(file := io.BytesIO(), np.sin(np.arange(rate) / 9) / 2, rate, format="MP3")
    assert is_mpeg(file.getvalue())
    assert is_mpeg(file.getvalue()[100:])


def test_raw_sound_is_read_as_told(spoken, words, hybrid_run, tmp_path, capsys):
    soundfile.write(path := tmp_path / "a.bin", spoken(), RATE, "PCM_16", "BIG", "RAW")
    options = "--rate", "8000", "--encoding", "s16be", "--threshold", "0"
    assert main(["transcribe", str(hybrid_run), str(path), *options]) == 0
    assert capsys.readouterr().out.split()[1:] == words
