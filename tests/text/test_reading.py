import gzip
import unicodedata

import pytest

from asr.errors import AsrError
from asr.text.reading import read_text

TEXT = "três opções\n“não”\n"
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize(
    "data",
    [
        *((mark + TEXT).encode(encoding) for encoding in UNICODE for mark in ("", "\ufeff")),
        *(TEXT.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n")),
        TEXT.encode("cp1252"),
        gzip.compress(TEXT.encode("utf-16"), mtime=0),
        unicodedata.normalize("NFD", TEXT).encode(),
    ],
)
def test_every_spelling_gives_the_same_text(tmp_path, data):
    (tmp_path / "a.txt").write_bytes(data)
    assert read_text(tmp_path / "a.txt") == TEXT


def test_windows_1252_that_is_partly_valid_utf8_by_accident(tmp_path):
    text = "“AMANHÃ” não é opção"
    (tmp_path / "a.txt").write_bytes(text.encode("cp1252"))
    assert read_text(tmp_path / "a.txt") == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (TEXT.encode() + b"\xe9", "line 3: not valid utf-8"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "gzip"),
        (b"PK\x03\x04 a spreadsheet", "not a text file"),
        (None, "No such file"),
    ],
)
def test_errors_name_the_file_and_the_cause(tmp_path, data, cause):
    if data:
        (tmp_path / "a.txt").write_bytes(data)
    with pytest.raises(AsrError, match=rf"a\.txt.*{cause}"):
        read_text(tmp_path / "a.txt")


def test_gzip_that_expands_beyond_any_text_is_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"a" * 2**20) * 200)
    with pytest.raises(AsrError, match="unpacks to over"):
        read_text(tmp_path / "a.gz")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a").open("wb") as file:
        file.truncate(2**31 + 1)
    with pytest.raises(AsrError, match="the limit for a text file"):
        read_text(tmp_path / "a")
