"""Audio as people record it: other containers, odd levels, long files and lying headers."""

import io
import os
import random
import socket
import subprocess
import sys
import threading
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile
import soxr

import asr
from asr.errors import AsrError
from asr.media import audio
from asr.media.audio import audio_blocks, duration_of, read_audio, sample_rate_of
from asr.media.containers import stream_starts

CONTAINERS = {  # format, codec, rate and perhaps the picture's codec
    "m4a": ("ipod", "aac", 44100),
    "lossless m4a": ("ipod", "alac", 16000),
    "bare aac": ("adts", "aac", 16000),
    "opus": ("opus", "libopus", 48000),
    "webm": ("webm", "libopus", 48000),
    "wma": ("asf", "wmav2", 44100),
    "mp4": ("mp4", "aac", 48000, "mpeg4"),
    "mov": ("mov", "pcm_s24le", 48000, "mpeg4"),
    "avi": ("avi", "pcm_s16le", 22050, "mpeg4"),
    "mpeg": ("mpeg", "mp2", 44100, "mpeg1video"),
}


def encode(path, samples, form, codec, rate, picture=None, delay=0.0, lost=(0, 0)):
    """Write (samples,) or (samples, 2). The sound starts after `delay` s and lacks `lost`."""
    planes = np.ascontiguousarray(np.atleast_2d(samples.T), np.float32)
    layout = "mono" if len(planes) == 1 else "stereo"
    with av.open(str(path), "w", format=form) as container:
        track = container.add_stream(codec, rate, layout=layout)
        track.codec_context.bit_rate = 64000
        if picture:
            video = container.add_stream(picture, 25, width=32, height=32)
            for index in range(5):
                frame = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), "rgb24")
                frame.pts = index
                container.mux(video.encode(frame))
            container.mux(video.encode(None))
        frame = av.AudioFrame.from_ndarray(planes, "fltp", layout)
        frame.sample_rate, frame.time_base, frame.pts = rate, Fraction(1, rate), round(delay * rate)
        for packet in [*track.encode(frame), *track.encode(None)]:
            if not lost[0] <= (packet.pts or 0) * packet.time_base < lost[1]:
                container.mux(packet)
    return path


def sweep(seconds, rate):
    time = np.arange(round(seconds * rate)) / rate
    return 0.3 * np.sin(2 * np.pi * (200 + 60 * time) * time)


def rms(samples):
    return np.sqrt(np.mean(np.square(samples)))


def wav_bytes(samples, rate=8000, subtype="PCM_16", form="WAV"):
    soundfile.write(file := io.BytesIO(), samples, rate, subtype, format=form)
    return bytearray(file.getvalue())


def plain(change=lambda x: x, subtype="PCM_16", form="WAV", rate=8000):
    def write(path, samples):
        resampled = soxr.resample(samples, 8000, rate)
        path.write_bytes(wav_bytes(change(resampled), rate, subtype, form))

    return write


def contained(form, codec, rate, *picture):
    return lambda path, x: encode(path, soxr.resample(x, 8000, rate), form, codec, rate, *picture)


def with_length(length):
    def write(path, samples):
        data = wav_bytes(samples)
        data[4:8] = data[40:44] = length.to_bytes(4, "little")
        path.write_bytes(data)

    return write


def hiss(samples):
    return np.random.default_rng(0).normal(0, 0.03 * samples.std(), len(samples))


FORMS = {name: contained(*settings) for name, settings in CONTAINERS.items()} | {
    "sphere": plain(form="NIST"),
    "µ-law sphere": plain(subtype="ULAW", form="NIST"),
    **{s: plain(subtype=s) for s in ("PCM_U8", "PCM_24", "PCM_32", "FLOAT", "ULAW", "ALAW")},
    **{f"length {n}": with_length(n) for n in (0, 36, 0x7FFFFFFF, 0xFFFFFFFF)},
    "right channel": plain(lambda x: np.stack([0 * x, x], 1), rate=44100),
    "hiss on the left": plain(lambda x: np.stack([hiss(x), x], 1), rate=44100),
    "quiet": plain(lambda x: x * 0.01 / np.abs(x).max()),
    "very quiet": plain(lambda x: x * 1e-6, "FLOAT"),
    "floats as large as integers": plain(lambda x: x * 32768, "FLOAT"),
    "offset": plain(lambda x: x / 2 + 0.3),
    "quiet, offset and resampled": plain(lambda x: x / 20 + 0.3, rate=44100),
    "digital silence": plain(lambda x: np.pad(x, 40000)),
    "digital silence, resampled": plain(lambda x: np.pad(x, 100000), rate=22050),
    "offset within digital silence": plain(lambda x: np.pad(x / 2 + 0.1, 16000)),
}


@pytest.fixture(scope="module")
def recognizer(train_tiny):
    return asr.load(train_tiny("model=gmm_hmm")[0] / "model")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_words_of_the_clean_file(recognizer, tiny_corpus, tmp_path, form):
    for utterance in tiny_corpus.test[:8]:
        FORMS[form](tmp_path / "a.mp3", soundfile.read(utterance.path)[0])
        assert recognizer.transcribe(utterance.path).text == utterance.text
        assert recognizer.transcribe(tmp_path / "a.mp3").text == utterance.text


@pytest.mark.parametrize("name", CONTAINERS)
def test_spans_and_blocks_agree_with_the_whole(tmp_path, name):
    rate = CONTAINERS[name][2]
    path = encode(tmp_path / "a", np.outer(sweep(6, rate), [0, 1]), *CONTAINERS[name])
    whole = read_audio(path, 8000)
    assert sample_rate_of(path) == rate
    assert duration_of(path) == pytest.approx(len(whole) / 8000, abs=1e-3)
    assert duration_of(path) == pytest.approx(6, abs=0.15)
    assert rms(whole) == pytest.approx(0.3 / 2**0.5, rel=0.1)
    assert rms(read_audio(path, 8000, 4.5, 5.5) - whole[36000:44000]) < 0.005
    np.testing.assert_array_equal(np.concatenate([*audio_blocks(path, 8000)]), whole)
    with pytest.raises(AsrError, match=r"lasts only [56]"):
        read_audio(path, 8000, 9.0)


@pytest.mark.parametrize("rate", [8000, 11025, 48000])
def test_blocks_are_short_and_equal_resampling_at_once(tmp_path, rate):
    soundfile.write(tmp_path / "a.wav", sweep(17, rate), rate, "FLOAT")
    blocks = list(audio_blocks(tmp_path / "a.wav", 16000))
    assert all(block.dtype == np.float32 and 0 < len(block) < 7 * 16000 for block in blocks)
    expected = soxr.resample(sweep(17, rate), rate, 16000)
    np.testing.assert_allclose(np.concatenate(blocks), expected, atol=1e-3)


def test_a_speaker_who_says_little_keeps_their_channel(tmp_path):
    channels = np.zeros((60 * 8000, 2))
    channels[: 30 * 8000, 0], channels[-4000:, 1] = sweep(30, 8000), sweep(0.5, 8000) / 2
    soundfile.write(tmp_path / "a.wav", channels, 8000)
    assert rms(read_audio(tmp_path / "a.wav", 8000)[-4000:]) > 0.05


@pytest.mark.parametrize(
    ("form", "codec"), [("matroska", "pcm_s16le"), ("mp4", "aac"), ("webm", "libopus")]
)
def test_starts_put_a_sound_at_its_time(tmp_path, form, codec):
    samples = np.pad(sweep(0.2, 48000), 24000)
    picture = "libvpx" if form == "webm" else "mpeg4"
    path = encode(tmp_path / "a", samples, form, codec, 48000, picture, delay=0.4)
    starts = stream_starts(path)
    onset = np.flatnonzero(np.abs(read_audio(path, 16000)) > 0.1)[0] / 16000
    assert starts["audio"] + onset - starts["video"] == pytest.approx(0.9, abs=0.003)
    assert stream_starts(encode(path, samples, form, codec, 48000)).keys() == {"audio"}


def test_lost_packets_leave_later_sounds_on_time(tmp_path):
    path = encode(tmp_path / "a", sweep(3, 48000), "webm", "libopus", 48000, lost=(1, 2))
    samples = read_audio(path, 8000)
    assert len(samples) / 8000 == pytest.approx(3, abs=0.01)
    assert rms(samples[8800:15200]) < 0.01 < 0.15 < rms(samples[16800:])


@pytest.mark.parametrize("tail", [b"LIST\xd0\x07\0\0" + bytes(2000), b"ID3" + b"x" * 2000, b"\0\0"])
def test_what_follows_the_samples_of_a_wav_file_is_not_sound(tmp_path, tail):
    (tmp_path / "a.wav").write_bytes(wav_bytes(sweep(1, 8000)) + tail)
    assert len(read_audio(tmp_path / "a.wav", 8000)) == 8000


@pytest.mark.skipif(os.name == "nt", reason="needs a named pipe")
@pytest.mark.parametrize("form", ["length 0", "m4a"])
def test_a_pipe_reads_like_a_file(tmp_path, form):
    FORMS[form](tmp_path / "a", sweep(1, 8000))
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[(tmp_path / "a").read_bytes()]).start()
    np.testing.assert_array_equal(read_audio(pipe, 8000), read_audio(tmp_path / "a", 8000))


def test_playlists_and_urls_open_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    encode(tmp_path / "a.aac", sweep(1, 16000), "adts", "aac", 16000)
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.aac"
        hls = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n"
        lists = {"a.m3u8": hls.format("a.aac"), "b.m3u8": hls.format(url)}
        lists["c.mp4"] = "ffconcat version 1.0\nfile a.aac\n"
        for name, text in lists.items():
            (tmp_path / name).write_text(text)
        for name in [*lists, url, "concat:a.aac", "file:a.aac"]:
            for read in (duration_of, stream_starts):
                with pytest.raises(AsrError, match="Cannot read"):
                    read(name)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_recording_that_declares_no_length_is_stopped_at_the_limit(tmp_path, monkeypatch):
    data = wav_bytes(sweep(5, 8000), form="FLAC")
    data[22:26] = bytes(4)
    (tmp_path / "a").write_bytes(data)
    monkeypatch.setattr(audio, "MAX_HOURS_AT_ONCE", 0.001)
    assert duration_of(tmp_path / "a") == 5
    assert len(read_audio(tmp_path / "a", 8000, 2, 5)) == 24000
    with pytest.raises(AsrError, match=r"over 0\.001 hours"):
        read_audio(tmp_path / "a", 8000)


CAPPED = """
import resource, sys
import av
from asr.media.audio import audio_blocks, read_audio
from asr.errors import AsrError

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 150_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
print(sum(map(len, audio_blocks(sys.argv[1], 16000))))
for path in sys.argv[2:]:
    try:
        print(len(read_audio(path, 16000)))
    except AsrError as error:
        print(error)
"""


def patched(data, changes):
    for place, value in changes.items():
        data[place : place + len(value)] = value
    return data


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_long_files_and_false_headers_under_a_cap_on_memory_and_time(tmp_path):
    second = sweep(1, 8000)
    for name, hours in {"hour": 1, "day": 25}.items():  # sparse files, with no length given
        with (tmp_path / name).open("wb") as file:
            file.write(patched(wav_bytes(second), {40: bytes(4)}))
            file.truncate(44 + hours * 3600 * 16000)
    mp4 = bytearray(encode(tmp_path / "a", second, "mp4", "aac", 8000).read_bytes())
    lies = {
        "at 1 Hz": patched(wav_bytes(second), {24: b"\1\0\0\0"}),
        "at 2,000,000,000 Hz": patched(wav_bytes(second), {24: (2 * 10**9).to_bytes(4, "little")}),
        "1000 channel": patched(wav_bytes(second), {22: (1000).to_bytes(2, "little")}),
        "149.1 hours": patched(wav_bytes(second, form="FLAC"), {22: b"\xff" * 4}),
        "Cannot read": patched(mp4.copy(), {mp4.index(b"stsz") + 12: b"\x0f\xff\xff\xff"}),
    }
    rng, damaged = random.Random(0), []
    for form in ("m4a", "webm", "avi", "mpeg", "sphere", "length 0"):
        FORMS[form](tmp_path / "a", second[:2000])
        data = (tmp_path / "a").read_bytes()
        damaged += [data[: rng.randrange(len(data))] for _ in range(3)]
        for _ in range(15):
            places = [rng.randrange(rng.choice([64, len(data)])) for _ in range(4)]
            damaged.append(patched(bytearray(data), {p: rng.randbytes(2) for p in places}))
    paths = [tmp_path / str(index) for index in range(len(lies) + len(damaged))]
    for path, data in zip(paths, [*lies.values(), *damaged], strict=True):
        path.write_bytes(data)

    command = [sys.executable, "-c", CAPPED, tmp_path / "hour", tmp_path / "day", *paths]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)

    assert "Traceback" not in done.stderr
    hour, day, *others = done.stdout.splitlines()
    assert (done.returncode, int(hour), len(others)) == (0, 3600 * 16000, len(paths))
    assert "25.0 hours" in day
    for cause, line in zip(lies, others, strict=False):
        assert cause in line


def test_tags_that_are_not_utf8_do_not_matter(tmp_path):
    encode(path := tmp_path / "old.m4a", sweep(1, 16000), "ipod", "alac", 16000)
    expected, content = read_audio(path, 16000), path.read_bytes()
    assert b"SoundHandler" in content
    path.write_bytes(content.replace(b"Lavf", b"L\xe3vf").replace(b"SoundH", b"S\xf3undH"))
    np.testing.assert_array_equal(read_audio(path, 16000), expected)
