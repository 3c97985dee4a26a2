"""The columns of a list of recordings: their usual names, and the utterance that a row gives."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from asr.data.readers.seconds import SecondsReader
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain, listing

# Where a table has several names of one column, the first here is used.
NAMES = {
    "path": "path file_name audio_filepath audio_path file_path filepath filename wav_filename "
    "audio_file wav_path wav audio file recording caminho arquivo ficheiro",
    "text": "text transcription transcript sentence normalized_text words label word "
    "texto transcricao frase palavra",
    "speaker": "speaker speaker_id speakerid spk_id spk client_id speaker_name "
    "locutor falante orador",
    "start": "start start_time starttime start_s start_sec start_seconds begin begin_time "
    "offset inicio",
    "end": "end end_time endtime end_s end_sec end_seconds stop stop_time fim",
    "video": "video video_path",
    "channel": "channel canal",
    "duration": "duration duracao",
}
Row = dict[str, str]  # by the keys of NAMES

_SUMMARY = re.compile(r"(?i)(grand |sub-?)?tota(l|ls|is)\b.*|(sum|soma|average|mean|m[eé]dia):?")


def roles(titles: Sequence[str]) -> list[str]:
    """What each column is for, or "" if nothing."""
    keys = [*map(key_of, titles)]
    found = [""] * len(keys)
    for role, names in NAMES.items():
        if name := next((name for name in names.split() if name in keys), None):
            found[keys.index(name)] = role
    if "duration" in found and ("start" not in found or "end" in found):
        found[found.index("duration")] = ""  # that of the whole recording, and often rounded
    return found


def key_of(title: str) -> str:
    bare = unicodedata.normalize("NFKD", title[:100]).encode("ascii", "ignore").decode()
    return re.sub(r"[\s-]+", "_", re.sub(r"\((s|sec|seconds)\)", "", bare.lower()).strip(' \t"'))


def name_unused(path: str | Path, titles: Sequence[str]) -> None:
    pairs = zip(titles, roles(titles), strict=True)
    if unused := [repr(title[:40]) for title, role in pairs if key_of(title) and not role]:
        complain(f"{path}: these columns are not used: {listing(unused)}.")


def utterances_of(
    path: str | Path, numbered: Iterable[tuple[int, Row]], locate: Callable[[str], Path]
) -> list[Utterance]:
    """From rows, each after the number of its line."""
    rows = []
    for number, row in numbered:
        if _is_summary(row):
            complain(f"{path}, line {number} sums up the others, and is left out.")
        else:
            rows.append((number, row))
    times = (row.get(name, "") for _, row in rows for name in ("start", "end", "duration"))
    seconds, utterances = SecondsReader(times), []
    for number, row in rows:
        try:
            utterances.append(_utterance(row, locate, seconds))
        except AsrError as error:
            raise AsrError(f"{path}, line {number}: {error}") from None
    return utterances


def _is_summary(row: Row) -> bool:
    listed = row.get("path") or row.get("video")
    cells = [listed] if listed else row.values()
    return any(_SUMMARY.fullmatch(cell) and not re.search(r"/|\.[A-Za-z]", cell) for cell in cells)


def _utterance(row: Row, locate: Callable[[str], Path], seconds: SecondsReader) -> Utterance:
    if not (listed := row.get("path") or row.get("video")):
        raise AsrError("the path is empty.")
    start, end, length = (seconds.read(row.get(n, ""), n) for n in ("start", "end", "duration"))
    end = end if start is None or length is None else start + length
    start = start or 0.0
    if end is not None and end <= start:
        raise AsrError(f"the end ({end:g} s) is not after the start ({start:g} s).")
    text, speaker = (" ".join(row.get(name, "").split()) for name in ("text", "speaker"))
    video = locate(row["video"]) if row.get("video") else None
    channel = _channel(row.get("channel", ""))
    return Utterance(
        locate(listed), text, speaker, start, end, listed, video=video, channel=channel
    )


def _channel(cell: str) -> int | None:
    """Anything else, such as `phone` or the 0 of a mono file, chooses none."""
    sides = {"a": 1, "left": 1, "b": 2, "right": 2}
    return int(cell) or None if re.fullmatch("[0-9]{1,2}", cell) else sides.get(cell.lower())
