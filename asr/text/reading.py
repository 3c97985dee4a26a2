"""The one place that decodes users' text files."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import zlib
from pathlib import Path
from typing import Any

from asr.errors import AsrError

MAX_BYTES = 1 << 31
MAX_EXPANSION = 100  # of a compressed file; prose and n-grams expand 3 to 5 times
_SMALL = 1 << 26  # bytes that any compressed file may expand to
_BLOCK = 1 << 20
_PACKED: dict[re.Pattern[bytes], Any] = {
    re.compile(b"\x1f\x8b"): gzip,
    re.compile(rb"BZh\d(1AY&SY|\x17rE8P)"): bz2,
    re.compile(b"\xfd7zXZ"): lzma,
}

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_LINE_END = re.compile("\r*\n|[\r\x85\u2028\u2029]")
_BINARY = re.compile("[\x00-\x08]")
_ADVICE = "Save it as plain text or CSV in UTF-8."


def read_text(path: str | Path, short_lines: bool = False) -> str:
    """Read UTF-8, UTF-16, UTF-32 or Windows-1252, compressed or not, as NFC with Unix line ends.

    Args:
        short_lines: it is a list or a table, so a line of megabytes shows that it is not.
    """
    too_long = (
        f"{path} has a line of over {_BLOCK:,} bytes, so it is no list or table." * short_lines
    )
    too_large = f"{path} has over {MAX_BYTES:,} bytes, the limit for a text file."
    try:
        if Path(path).stat().st_size > MAX_BYTES:
            raise AsrError(too_large)
        with Path(path).open("rb") as file:  # a pipe has no size until it is read
            data = _at_most(file, MAX_BYTES, too_large, too_long)
        if packer := next((own for mark, own in _PACKED.items() if mark.match(data)), None):
            limit = min(MAX_BYTES, max(_SMALL, MAX_EXPANSION * len(data)))
            cause = f"{path} unpacks to over {limit:,} bytes, the limit for its size."
            try:
                with packer.open(io.BytesIO(data)) as packed:
                    data = _at_most(packed, limit, cause, too_long)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise AsrError(
                    f"Cannot read {path}: its {packer.__name__} data is damaged or cut short."
                ) from error
    except OSError as error:
        raise AsrError(f"Cannot read {path}: {error.strerror or error}.") from error

    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding).count("\n") + 1
        raise AsrError(f"{path}, line {line}: not valid {encoding} text. {_ADVICE}") from error
    if _BINARY.search(text):
        raise AsrError(f"{path} is not a text file. {_ADVICE}")
    # Joined files have marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if any(end in text for end in "\r\x85\u2028\u2029"):  # far quicker than the pattern
        text = _LINE_END.sub("\n", text)
    return unicodedata.normalize("NFC", text)


def numbered_lines(path: str | Path) -> list[tuple[int, str]]:
    """The lines that are not blank, stripped, each after its number."""
    lines = enumerate(read_text(path, short_lines=True).split("\n"), start=1)
    return [(number, line.strip()) for number, line in lines if line.strip()]


def _at_most(file: io.BufferedIOBase, limit: int, too_large: str, too_long: str) -> bytes:
    blocks, size = [], 0
    while block := file.read(_BLOCK):
        if (size := size + len(block)) > limit:
            raise AsrError(too_large)
        if too_long and len(block) == _BLOCK and b"\n" not in block and b"\r" not in block:
            raise AsrError(too_long)
        blocks.append(block)
    return b"".join(blocks)


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding

    # Without a mark, wide encodings show in where the zero bytes of ASCII characters fall.
    head = data[:4096]
    if len(head) >= 4 and not any(head[3::4]) and not any(head[2::4]):
        return "utf-32-le"
    if len(head) >= 4 and not any(head[0::4]) and not any(head[1::4]):
        return "utf-32-be"
    if head.count(0) > len(head) // 20:
        return "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"

    # Windows-1252 forms a UTF-8 sequence only by rare accident. A file with many of them is
    # damaged UTF-8, and decoding it as anything else would garble every accent.
    valid = data.decode("utf-8", errors="ignore")
    num_invalid = len(data) - len(valid.encode())
    num_sequences = len(valid) - len(valid.encode("ascii", errors="ignore"))
    return "utf-8" if num_invalid <= 2 * num_sequences else "windows-1252"
