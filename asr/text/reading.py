"""The one place that decodes users' text files."""

import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path

from asr.errors import AsrError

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


def read_text(path: str | Path) -> str:
    """Read UTF-8, UTF-16, UTF-32 or Windows-1252, gzipped or not, as NFC with Unix line ends."""
    try:
        data = Path(path).read_bytes()
        if data.startswith(b"\x1f\x8b"):
            data = gzip.decompress(data)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise AsrError(f"Cannot read {path}: its gzip data is damaged or cut short.") from error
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
    return unicodedata.normalize("NFC", _LINE_END.sub("\n", text))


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
