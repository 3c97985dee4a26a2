"""Sound without a header, and telling it from MPEG audio, which has none either."""

from typing import Any

from asr.errors import AsrError

# FFmpeg's names, and libsndfile's.
ENCODINGS = {
    **{"s16le": "PCM_16", "s16be": "PCM_16", "s24le": "PCM_24", "s32le": "PCM_32"},
    **{"f32le": "FLOAT", "u8": "PCM_U8", "s8": "PCM_S8"},
    **{"ulaw": "ULAW", "alaw": "ALAW", "gsm": "GSM610"},
}
ADVICE = (
    "If it is raw sound, give its rate and encoding, as in `asr transcribe --rate 8000 --encoding "
    "s16le`, or name it as Asterisk does: .sln, .sln16, .ulaw, .alaw or .gsm."
)
HEADERS = (b"RIFF", b"RIFX", b"RF64", b"fLaC", b"OggS", b"FORM", b".snd", b"NIST_1A", b"caff")

_FRAMES_IN_A_ROW = 4
_MPEG_RATES = (44_100, 48_000, 32_000)
# In units of 8 kbit/s, by whether it is MPEG-1, and by layer.
_BIT_RATES = {
    (True, 3): (4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40),
    (True, 2): (4, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48),
    (False, 3): (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20),
    (False, 2): (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20),
}


def raw_options(rate: int, encoding: str) -> dict[str, Any]:
    """For `soundfile.SoundFile`."""
    if encoding not in ENCODINGS:
        raise AsrError(f"There is no encoding {encoding!r}. Use {', '.join(ENCODINGS)}.")
    order = "BIG" if encoding.endswith("be") else "LITTLE" if encoding.endswith("le") else "FILE"
    options = {"format": "RAW", "subtype": ENCODINGS[encoding], "endian": order}
    return options | {"samplerate": rate, "channels": 1}


def is_mpeg(head: bytes) -> bool:
    """Whether frames follow one another. Any two samples may look like the start of one."""
    start = -1
    while (start := head.find(b"\xff", start + 1)) >= 0:
        place, count = start, 0
        while (size := _frame_size(head[place : place + 3])) and head[place + 1] == head[start + 1]:
            place, count = place + size, count + 1
            if count == _FRAMES_IN_A_ROW or (not start and place == len(head)):
                return True
    return False


def _frame_size(header: bytes) -> int:
    """0 if it is no frame's. Layer I is left out: nobody uses it, and silence looks like it."""
    if len(header) < 3 or header[0] != 0xFF or header[1] < 0xE0:
        return 0
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    bit_rate, rate, padding = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version == 1 or layer in (1, 4) or bit_rate in (0, 15) or rate == 3:
        return 0
    samples = 576 if layer == 3 and version != 3 else 1152
    hertz = _MPEG_RATES[rate] >> min(3 - version, 2)
    return samples * 1000 * _BIT_RATES[version == 3, layer][bit_rate - 1] // hertz + padding
