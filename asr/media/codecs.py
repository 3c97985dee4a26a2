"""Passing audio through a telephone codec and back."""

import io
from dataclasses import dataclass
from typing import Literal

import av
import numpy as np
import soundfile
import soxr
from numpy import ndarray

CodecName = Literal["mulaw", "gsm", "g723_1", "opus"]

_RATE = 8000
_SOUNDFILE_SUBTYPES = {"mulaw": "ULAW", "gsm": "GSM610"}
# Encoder, decoder, bits a second, and samples by which the output lags.
_FFMPEG_CODECS = {"g723_1": ("g723_1", "g723_1", 6300, 60), "opus": ("libopus", "libopus", 6000, 0)}
_TAIL = 480  # samples of silence that flush a codec's look-ahead


@dataclass(frozen=True)
class Codec:
    """G.711 µ-law at 64 kbit/s, GSM 6.10 at 13, G.723.1 at 6.3 or Opus at 6, all at 8 kHz."""

    name: CodecName

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        narrow = soxr.resample(samples, sample_rate, _RATE).clip(-1, 1)
        pcm = np.pad((32767 * narrow).round().astype(np.int16), (0, _TAIL))
        decoded = (
            self._by_soundfile(pcm) if self.name in _SOUNDFILE_SUBTYPES else self._by_ffmpeg(pcm)
        )
        return soxr.resample(decoded, _RATE, sample_rate)[: len(samples)]

    def _by_soundfile(self, pcm: ndarray) -> ndarray:
        encoded = io.BytesIO()
        soundfile.write(encoded, pcm, _RATE, _SOUNDFILE_SUBTYPES[self.name], format="WAV")
        encoded.seek(0)
        with soundfile.SoundFile(encoded) as sound:
            return sound.read(len(pcm), dtype="float32")

    def _by_ffmpeg(self, pcm: ndarray) -> ndarray:
        encoder_name, decoder_name, bit_rate, lag = _FFMPEG_CODECS[self.name]
        encoder = av.AudioCodecContext.create(encoder_name, "w")
        decoder = av.AudioCodecContext.create(decoder_name, "r")
        assert isinstance(encoder, av.AudioCodecContext)
        assert isinstance(decoder, av.AudioCodecContext)
        encoder.sample_rate, encoder.layout, encoder.format = _RATE, "mono", "s16"
        encoder.bit_rate = bit_rate
        frame = av.AudioFrame.from_ndarray(pcm[None], "s16", "mono")
        frame.sample_rate, frame.pts = _RATE, 0
        # Only the bytes: the side data counts samples to skip at a rate that is not the decoder's.
        packets = [av.Packet(bytes(own)) for part in (frame, None) for own in encoder.encode(part)]
        decoder.sample_rate, decoder.layout, decoder.extradata = _RATE, "mono", encoder.extradata
        frames = [frame for packet in packets for frame in decoder.decode(packet)]
        decoded = np.concatenate([frame.to_ndarray()[0] for frame in frames]).astype(np.float32)
        return soxr.resample(decoded / 32768, frames[0].sample_rate, _RATE)[lag:]
