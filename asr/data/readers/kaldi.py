"""Reading a Kaldi data folder: `wav.scp`, `text`, and perhaps `utt2spk` and `segments`."""

import math
import re
import shlex
from pathlib import Path

from asr.data.readers.locating import Recordings
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.formats.htk.strings import is_marker
from asr.text.reading import numbered_lines

# Commands that only change a file's format or rate. FILE stands for the file.
_SOX_FORMAT = (
    r"( (-t ?\w+|-[rbc] ?[\d.]+k?|-e [\w-]+|-[qRDGLBsux2]|-V\d?"
    r"|--(rate|bits|channels|type|encoding|endian)[ =][\w.-]+|--(ignore-length|norm|no-dither)))*"
)
_SOX_EFFECTS = (
    r"( rate( -[hvmlI])* [\d.]+k?| channels 1| dither| remix (-|1[,-]2|(?P<channel>\d)))*"
)
_FFMPEG_FORMAT = (
    r"( (-(f|ar|ac|ab|acodec|c:a|v|loglevel|sample_fmt) \w+|-(y|vn|nostdin|hide_banner)))*"
)
_CONVERSIONS = (
    r"cat FILE",
    r"flac( -[cdsf]+| --(decode|stdout|silent|totally-silent|force))* FILE( -[cds]+| -o -)*",
    r"sph2pipe( -f ?(wav|rif|sph)| -p| -c ?(?P<channel>[12]))* FILE",
    rf"sox{_SOX_FORMAT} FILE{_SOX_FORMAT} -{_SOX_EFFECTS}",
    rf"ffmpeg{_FFMPEG_FORMAT} -i FILE{_FFMPEG_FORMAT} (-|pipe:1?|/dev/stdout)",
)
_PIPED = re.compile(rf"sox{_SOX_FORMAT} -{_SOX_FORMAT} -{_SOX_EFFECTS}")
_Table = dict[str, tuple[str, str]]  # id: where it is listed, and the rest of its line


def read_kaldi_folder(folder: Path) -> list[Utterance]:
    """No command in `wav.scp` is ever run."""
    sources, texts, speakers, segments = (
        _table(folder / name) for name in ("wav.scp", "text", "utt2spk", "segments")
    )
    recordings = Recordings(folder)
    files = {name: _file(source, where, recordings) for name, (where, source) in sources.items()}
    spans = {name: _span(line, where) for name, (where, line) in segments.items()}
    spans = spans or {name: (name, 0.0, None) for name in sources}
    for name, (where, _) in texts.items():
        if name not in spans:
            raise AsrError(f"{where}: {name} is not in {'segments' if segments else 'wav.scp'}.")
    utterances = []
    for name, (recording, start, end) in spans.items():
        if recording not in files:
            raise AsrError(f"{segments[name][0]}: the recording {recording} is not in wav.scp.")
        text, speaker = (table.get(name, ("", ""))[1] for table in (texts, speakers))
        text = " ".join(word for word in text.split() if not is_marker(word))
        listed, path, channel = files[recording]
        utterances.append(
            Utterance(path, text, speaker, start, end, listed, channel=channel, name=name)
        )
    return utterances


def _table(path: Path) -> _Table:
    table: _Table = {}
    for number, line in numbered_lines(path) if path.exists() else []:
        name, value = [*line.split(maxsplit=1), ""][:2]
        if table.setdefault(name, (f"{path}, line {number}", value))[1] != value:
            raise AsrError(f"{path}, line {number}: {name} is listed twice.")
    return table


def _span(line: str, where: str) -> tuple[str, float, float | None]:
    try:
        recording, *times = line.split()
        start, end = (float(time.replace(",", ".")) for time in times)
    except ValueError:
        raise AsrError(f"{where}: expected an utterance, a recording and two times.") from None
    if not 0 <= start < math.inf or not (end == -1 or start < end < math.inf):
        raise AsrError(f"{where}: the end ({end:g} s) is not after the start ({start:g} s).")
    return recording, start, None if end == -1 else end


def _file(source: str, where: str, recordings: Recordings) -> tuple[str, Path, int | None]:
    """As it is listed, as it is found, and its channel."""
    if not source or re.search(r"\.ark:\d+", source):
        raise AsrError(f"{where}: expected a recording's file. Kaldi's archives are not read.")
    if not source.endswith("|"):
        return source, recordings.at(source.strip('"')), None
    listed, channel = _converted(source[:-1])
    if not listed:
        raise AsrError(
            f"{where}: commands are never run, and {source[:200]!r} does more than convert one "
            "file. Run it yourself, and list the file that it writes."
        )
    return listed, recordings.at(listed), channel


def _converted(line: str) -> tuple[str | None, int | None]:
    """The file that a pipeline merely converts, and the channel that it picks."""
    try:
        first, *later = ([Path(c[0]).name, *c[1:]] for c in map(shlex.split, line.split("|")))
    except (ValueError, IndexError):
        return None, None
    piped = [found for command in later if (found := _PIPED.fullmatch(" ".join(command)))]
    if len(first) < 40 and len(piped) == len(later) and not re.search(r"[;&<>`]|\$\(", line):
        for index, argument in enumerate(first):
            form = " ".join([*first[:index], "FILE", *first[index + 1 :]])
            for conversion in _CONVERSIONS:
                if argument != "-" and (found := re.fullmatch(conversion, form)):
                    channels = (each.groupdict().get("channel") for each in (found, *piped))
                    return argument, next((int(channel) for channel in channels if channel), None)
    return None, None
