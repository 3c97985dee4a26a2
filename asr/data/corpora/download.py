"""Downloading a corpus from an archive whose content is pinned."""

import hashlib
import http.client
import math
import re
import tempfile
import time
import urllib.error
import urllib.request
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import soundfile

from asr.data.corpora.once import make_once
from asr.errors import AsrError, is_full_disk
from asr.support.progress import track

MAX_BYTES = 1 << 32  # of an archive, packed or unpacked
_MEGABYTE = 1 << 20
_WAITS = (0.25, 1.0, 3.0)  # seconds before each further try


@dataclass(frozen=True)
class Archive:
    """A ZIP file. Hosts rebuild theirs, so the checksum is of the content, not of the bytes."""

    url: str
    checked: tuple[str, ...]  # glob patterns of the files that the checksum covers
    sha256: str  # as `fingerprint` computes it


def download(
    archive: Archive, folder: Path, prepare: Callable[[Path, Path], None], timeout: float = 30.0
) -> None:
    """Make `folder` from `archive`, unless it already has content.

    Args:
        prepare: called with the unpacked archive (inside its top folder, if it has just one)
            and an empty folder to fill, which becomes `folder`.
        timeout: seconds that the server may stay silent.
    """

    def fill(scratch: Path) -> None:
        packed = scratch.with_name(f".{folder.name}.part")  # a later run goes on with it
        with tempfile.TemporaryDirectory(prefix=".download-", dir=scratch.parent) as name:
            try:
                _fetch(archive.url, packed, timeout)
                unpacked = _unpack(
                    packed.rename(Path(name) / "archive.zip"), Path(name) / "unpacked"
                )
                if (found := fingerprint(unpacked, archive.checked)) != archive.sha256:
                    raise AsrError(f"its content has SHA-256 {found}, not {archive.sha256}")
            except (OSError, http.client.HTTPException, AsrError) as error:
                if isinstance(error, AsrError):
                    packed.unlink(missing_ok=True)
                raise AsrError(
                    f"Cannot download {archive.url}: {getattr(error, 'reason', error)}. "
                    "To place the corpus by hand, fetch and unpack that archive elsewhere, and "
                    f"copy {' and '.join(archive.checked)} into {folder}, keeping the subfolders."
                ) from error
            prepare(unpacked, scratch)

    make_once(folder, fill)


def fingerprint(folder: Path, patterns: tuple[str, ...]) -> str:
    """SHA-256 over the sorted names and contents of files.

    A recording counts by its rate and samples, and as `.wav`, so a FLAC copy has the same sum.
    """
    found = {path.relative_to(folder).as_posix() for glob in patterns for path in folder.glob(glob)}
    files = sorted((re.sub(r"\.flac$", ".wav", file), file) for file in found)
    digest = hashlib.sha256()
    for name, file in files:
        content = _samples(folder, file) if name.endswith(".wav") else (folder / file).read_bytes()
        digest.update(f"{name}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()


def _samples(folder: Path, name: str) -> bytes:
    try:
        samples, rate = soundfile.read(folder / name, dtype="int16")
    except soundfile.LibsndfileError as error:
        raise AsrError(f"{name} is not audio") from error
    return f"{rate}\0".encode() + samples.astype("<i2").tobytes()


def _fetch(url: str, path: Path, timeout: float) -> None:
    """Go on from where a broken connection stopped, until it fails several times in a row."""
    waits = iter(_WAITS)
    while True:
        had = path.stat().st_size if path.exists() else 0
        try:
            return _fetch_from(had, url, path, timeout)
        except (OSError, http.client.HTTPException) as error:
            status = error.code if isinstance(error, urllib.error.HTTPError) else 500
            if status == 416 and had:  # the archive has become shorter
                path.unlink()
                continue
            waits = iter(_WAITS) if path.exists() and path.stat().st_size > had else waits
            is_final = (status < 500 and status not in (408, 429)) or is_full_disk(error)
            if is_final or (wait := next(waits, None)) is None:
                raise
            time.sleep(wait)


def _fetch_from(first: int, url: str, path: Path, timeout: float) -> None:
    request = urllib.request.Request(url, headers={"Range": f"bytes={first}-"} if first else {})
    with (
        urllib.request.urlopen(request, timeout=timeout) as response,
        path.open("ab" if response.status == 206 else "wb") as file,
    ):
        length = response.headers.get("Content-Length", "")
        total = math.ceil(int(length) / _MEGABYTE) if length.isdecimal() else None
        blocks = iter(lambda: response.read(_MEGABYTE), b"")
        for block in track(blocks, "Downloading (MB)", total):
            if file.tell() + len(block) > MAX_BYTES:
                raise AsrError(f"it has over {MAX_BYTES:,} bytes")
            file.write(block)
        if getattr(response, "length", None):
            raise ConnectionError("the connection closed before the end")


def _unpack(path: Path, folder: Path) -> Path:
    folder.mkdir()
    try:
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                member = PureWindowsPath(name)  # understands both kinds of slash
                if member.anchor or ".." in member.parts:
                    raise AsrError(f"its member {name!r} points outside the archive")
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise AsrError(f"it unpacks to over {MAX_BYTES:,} bytes")
            archive.extractall(folder)  # makes no links, and stops at the declared sizes
    # A RuntimeError is a password or an unknown compression.
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise AsrError("what arrived is not a complete ZIP file") from error
    entries = list(folder.iterdir())
    return entries[0] if len(entries) == 1 and entries[0].is_dir() else folder
