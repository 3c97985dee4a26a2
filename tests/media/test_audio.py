import av
import numpy as np
import pytest
import soundfile

from asr.errors import AsrError
from asr.media.audio import read_audio, sample_rate_of


def tone(rate=8000, hertz=437):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(rate) / rate)


def assert_close(found, expected, tolerance=1e-3):
    assert (found.dtype, found.shape) == (np.float32, expected.shape)
    assert np.sqrt(np.mean((found - expected) ** 2)) < tolerance


@pytest.mark.parametrize("name", ["a.wav", "a.raw", "a"])
@pytest.mark.parametrize(
    ("container", "subtype", "rate"),
    [
        ("WAV", "PCM_U8", 8000),
        ("WAV", "ULAW", 8000),
        ("WAV", "PCM_24", 44100),
        ("WAV", "DOUBLE", 96000),
        ("FLAC", "PCM_16", 16000),
        ("OGG", "VORBIS", 16000),
        ("OGG", "OPUS", 48000),
        ("MP3", "MPEG_LAYER_III", 44100),
    ],
)
def test_any_format_under_any_name(tmp_path, name, container, subtype, rate):
    path = tmp_path / name
    soundfile.write(path, tone(rate), rate, subtype, format=container)
    assert sample_rate_of(path) == rate
    assert_close(read_audio(path, 8000), tone(), 0.03)
    assert_close(read_audio(path, 8000, 0.5, 0.7), tone()[4000:5600], 0.03)


@pytest.mark.parametrize(
    ("name", "subtype"), [("a.wav", "GSM610"), ("a.flac", None), ("a.ogg", None), ("a.mp3", None)]
)
@pytest.mark.parametrize("start", [0.5, 2.25, 5.5])
def test_a_span_equals_that_part_of_the_whole(tmp_path, name, subtype, start):
    path = tmp_path / name
    soundfile.write(path, np.random.default_rng(0).normal(0, 0.1, 48000), 8000, subtype)
    expected = read_audio(path, 8000)[int(start * 8000) :][:2000]
    assert_close(read_audio(path, 8000, start, start + 0.25), expected)


@pytest.mark.parametrize("gains", [(1, 1), (1, -1), (0, 1), (0, 0, 1, 0, 0, 0), (0, 0)])
def test_speech_survives_any_channel_layout(tmp_path, gains):
    soundfile.write(tmp_path / "a.wav", np.outer(tone(), gains), 8000, "FLOAT")
    assert_close(read_audio(tmp_path / "a.wav", 8000), tone() * max(gains))


def test_channels_with_different_sounds_are_both_kept(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.stack([tone(), tone(hertz=900)], axis=1), 8000)
    amplitudes = np.abs(np.fft.rfft(read_audio(tmp_path / "a.wav", 8000))) / 4000
    assert amplitudes[[437, 900]] == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize("length", [0, 0x7FFFFFFF, 0xFFFFFFFF])
def test_wav_with_a_placeholder_length(tmp_path, length):
    path = tmp_path / "a.wav"
    soundfile.write(path, tone(), 8000)
    data = bytearray(path.read_bytes())
    data[4:8] = data[40:44] = length.to_bytes(4, "little")
    path.write_bytes(data)
    assert_close(read_audio(path, 8000), tone())


def test_flac_of_unknown_length(tmp_path):
    path = tmp_path / "a.flac"
    soundfile.write(path, tone(), 8000)
    data = bytearray(path.read_bytes())
    data[22:26] = bytes(4)
    path.write_bytes(data)
    assert_close(read_audio(path, 8000), tone())


def test_span_must_lie_in_the_file_but_its_end_may_be_rounded_up(tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, tone(), 8000)
    assert_close(read_audio(path, 8000, 0.5, 1.01), tone()[4000:])
    for span in [(1.5, None), (0.5, 2.0)]:
        with pytest.raises(AsrError, match="lasts only 1 s"):
            read_audio(path, 8000, *span)
    with pytest.raises(AsrError, match="not a span"):
        read_audio(path, 8000, 0.5, 0.2)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.mkdir(), "directory"),
        (lambda path: path.touch(), "is empty"),
        (lambda path: path.write_text("not a recording"), "not WAV"),
        (lambda path: soundfile.write(path, np.zeros(0), 8000), "no samples"),
        (lambda path: soundfile.write(path, [0, np.nan], 8000, "FLOAT"), "NaN"),
    ],
)
def test_errors_name_the_file_and_the_cause(tmp_path, make, cause):
    make(tmp_path / "a.wav")
    with pytest.raises(AsrError, match=rf"a\.wav: .*{cause}"):
        read_audio(tmp_path / "a.wav", 8000)


def test_an_opus_file_whose_timestamps_slip_is_read_whole(tmp_path):
    tone = np.sin(np.arange(6 * 16000, dtype=np.float32) * 0.2) / 2
    with av.open(path := tmp_path / "slip.opus", "w") as container:
        track, packets = container.add_stream("libopus", 16000, layout="mono"), []
        frame = av.AudioFrame.from_ndarray(tone[None], "flt", "mono")
        frame.sample_rate, frame.pts = 16000, 0
        packets = [*track.encode(frame), *track.encode(None)]
        for packet in packets[150:]:
            packet.pts = packet.dts = packet.pts - 150
        container.mux(packets)
    with pytest.raises(soundfile.LibsndfileError):
        soundfile.read(path)
    found = read_audio(path, 16000)
    assert len(found) == pytest.approx(len(tone), abs=200)
    assert np.abs(found[1000:95000] - tone[1000:95000]).max() < 0.1
