import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from torch.testing import assert_close

from asr.cli import main
from asr.data.utterance import Utterance
from asr.features.base import FrontEnd
from asr.features.cache import cached_features
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.spectral import Cepstrum, MelBands

FRONT_END = CepstralFrontEnd(8000, Cepstrum(MelBands()))


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "features"


def frames_of(*arguments):
    return [getattr(found, "frames", found) for found in cached_features(*arguments)]


def test_failures_keep_their_places(noise_file, tmp_path):
    paths = [tmp_path / "gone.wav", noise_file("a.wav", 0.5), noise_file("click.wav", 0.01)]
    gone, good, click = frames_of(FRONT_END, [Utterance(path) for path in paths])
    assert "gone.wav" in str(gone)
    assert good.shape == (48, 13)
    assert "click.wav is too short" in str(click)


def test_an_entry_is_reused_until_the_file_or_the_settings_change(noise_file, monkeypatch):
    utterances = [Utterance(noise_file("a.wav", 0.5))]
    first = frames_of(FRONT_END, utterances)
    with monkeypatch.context() as patch:
        patch.setattr(CepstralFrontEnd, "read", None)
        assert_close(frames_of(FRONT_END, utterances), first)
    assert frames_of(FRONT_END.replace(energy=False), utterances)[0].shape == (48, 12)
    noise_file("a.wav", 1.0)
    assert len(frames_of(FRONT_END, utterances)[0]) == 98


def test_the_least_recently_used_entries_go_but_stay_readable(noise_file, cache, monkeypatch):
    lists = [[Utterance(noise_file(f"{name}.wav", 1.0))] for name in "abc"]
    frames_of(FRONT_END, lists[0])
    (oldest,) = cache.glob("*.st")
    held = frames_of(FRONT_END, lists[1])[0]
    (unused,) = {*cache.glob("*.st")} - {oldest}
    for age, path in enumerate((oldest, unused)):
        os.utime(path, (age, age))
    monkeypatch.setenv("ASR_CACHE_GB", str(2.5 * oldest.stat().st_size / 1e9))
    frames_of(FRONT_END, lists[0])
    frames_of(FRONT_END, lists[2])
    assert (oldest.exists(), unused.exists()) == (True, False)
    assert len([*cache.iterdir()]) == 2 * 2  # with their checksums
    assert_close(held, frames_of(FRONT_END, lists[1])[0])


def test_a_cache_that_cannot_be_written_only_costs_time(noise_file, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ASR_CACHE", str(noise_file("a.wav", 0.5) / "inside a file"))
    assert frames_of(FRONT_END, [Utterance(tmp_path / "a.wav")])[0].shape == (48, 13)
    assert capsys.readouterr().err.count("Cannot write to the cache") == 1


def test_processes_divide_the_shards(noise_file, monkeypatch):
    utterances = [Utterance(noise_file(f"{n}.wav", 0.5), speaker=str(n)) for n in range(6)]
    read, both = [], threading.Barrier(2, timeout=60)

    def counted(self, utterance, cached):
        read.append(utterance)
        if len(read) <= 2:  # passed only while two shards are being made at once
            both.wait()
        return FrontEnd.read(self, utterance)

    monkeypatch.setattr(CepstralFrontEnd, "read", counted)
    with ThreadPoolExecutor(2) as pool:
        assert_close(*pool.map(frames_of, [FRONT_END] * 2, [utterances] * 2))
    assert len(read) == 6


def test_the_command_shows_and_clears_all_but_corpora(noise_file, cache, capsys):
    frames_of(FRONT_END, [Utterance(noise_file("a.wav", 0.5))])
    (corpus := cache.parent / "corpora/fsdd").mkdir(parents=True)
    for arguments, files in (([], "1"), (["clear"], "0")):
        assert main(["cache", *arguments]) == 0
        assert capsys.readouterr().out.splitlines()[1].split()[:2] == ["features", files]
    assert corpus.exists()
