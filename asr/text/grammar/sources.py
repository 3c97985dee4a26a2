"""What is needed of a grammar's file before its format is known."""

import re
from pathlib import Path

from asr.errors import AsrError
from asr.text.reading import read_text

SECTION = re.compile(r"\[([\w.:-]+)\][ \t]*(?:[#;].*)?$", re.MULTILINE)  # of an INI file


def read_source(path: Path) -> str:
    """Read a grammar's text, unless its header declares a code page that would be garbled."""
    text = read_text(path)
    data = path.read_bytes() if path.is_file() else b""
    header = re.match(rb"\s*#JSGF +[\w.]+ +([\w-]+)", data)
    if header and not re.search(rb"(?i)utf|ascii|1252|latin.?1$|8859.15?$", header[1]):
        try:
            data.decode()
        except UnicodeDecodeError:
            raise AsrError(
                f"{path}, line 1: cannot read {header[1].decode()} text. Save it in UTF-8."
            ) from None
    return text
