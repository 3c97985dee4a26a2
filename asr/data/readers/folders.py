"""Corpora with no manifest: transcripts somewhere among the recordings, or a folder for each word.

LibriSpeech, TIMIT, LJSpeech, VCTK and VoxForge all tie a transcript to a recording by its name.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from asr.data.readers.locating import entries, files_under, is_recording, recordings_under
from asr.data.readers.textgrids import TierChoice
from asr.data.readers.transcripts import SUFFIXES, is_timit, read_transcript, read_turns
from asr.data.utterance import Turn, Utterance
from asr.errors import AsrError, complain, listing
from asr.text.reading import numbered_lines

Item = TypeVar("Item")

_LIST = re.compile(r"(?i)(.*[._-])?(trans|transcri\w*|prompts|text|metadata|done\.data)(\.\w+)?")
_ENTRY = re.compile(r'\( *(\S+) +"(.*)" *\)|([^|\t]+)[|\t](.*)|(\S+) (.*)')
_TEXTS = (*SUFFIXES, ".csv", ".tsv", ".json", ".jsonl", ".xml", ".mlf", ".stm", ".ctm", ".trn")
_OTHER_TEXTS = (".trs", ".eaf", ".cha", ".sbv", ".doc", ".docx", ".odt", ".rtf", ".xls", ".xlsx")
_TAKE = re.compile(r"(?i)(_mic\d|\.wav)$")  # VCTK's microphones, and copies of TIMIT
_NO_SPEAKER = re.compile(r"(?i)(wav|flac|audio|clip|recording|sound|ogg|mp3)s?(\d+\w*)?|data|dr\d")
_KINDS = {"trans.txt": "LibriSpeech", "metadata.csv": "LJSpeech", "prompts": "VoxForge"}


class Tree:
    """A folder's recordings, and the files that may hold their words."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.recordings = folder, list[Path]()
        # By the name of their recording, and then by their own folder.
        self._texts: dict[str, dict[Path, list[Path]]] = defaultdict(dict)
        self._others: list[Path] = []
        for path in files_under(folder):
            (self.recordings if is_recording(path) else self._others).append(path)
        for path in self._others:
            if path.suffix.lower() in SUFFIXES and _name(path.stem) in self._namesakes:
                self._texts[_name(path.stem)].setdefault(path.parent, []).append(path)

    @cached_property
    def _listed(self) -> dict[str, dict[Path, tuple[str, str]]]:
        """Likewise, the name of a list that has a line for it, and the words there."""
        found: dict[str, dict[Path, tuple[str, str]]] = defaultdict(dict)
        for path in self._others:
            is_text = path.suffix.lower() in ("", ".txt", ".csv", ".tsv", ".data")
            if _LIST.fullmatch(path.name) and is_text and _name(path.stem) not in self._namesakes:
                for name, text in _entries(path):
                    if name in self._namesakes:
                        found[name].setdefault(path.parent, (path.name, text))
        return found

    @property
    def kind(self) -> str | None:
        """What it is laid out as, or None if no transcript was found."""
        if self._texts:
            text = min(_first(_first(self._texts)), key=lambda path: path.suffix.lower() != ".txt")
            if text.suffix.lower() == ".textgrid":
                return "recordings with TextGrids"
            with suppress(AsrError):  # it is named when it is read
                if text.suffix.lower() != ".lab" and is_timit([s for _, s in numbered_lines(text)]):
                    return "TIMIT"
            is_apart = "txt" in text.relative_to(self.folder).parts
            return "VCTK" if is_apart else "recordings with a transcript for each"
        if not self._listed:
            return None
        name = _first(_first(self._listed))[0].lower()
        return next((k for end, k in _KINDS.items() if name.endswith(end)), "a list of transcripts")

    def utterances(self, choice: TierChoice) -> list[Utterance]:
        """A transcript that cannot be read is named, and leaves its recording without words."""
        kind, takes = self.kind, dict[tuple[Path, str], Path]()
        is_take = kind in ("VCTK", "TIMIT")
        for path in self.recordings:  # of VCTK's two microphones, only the first
            takes.setdefault((path.parent, _name(path.name) if is_take else path.name), path)
        found, failures = [], []
        for path in takes.values():
            try:
                turns = self._turns(path, choice)
            except AsrError as error:
                turns = []
                failures.append(error)
            listed, owner = path.relative_to(self.folder), self._speaker(path, kind)
            # A lone tier may have any name, so the folder's says more.
            is_dialogue = len({turn.speaker for turn in turns}) > 1
            for text, speaker, start, end in turns or [Turn("")]:
                speaker = (speaker or owner) if is_dialogue else (owner or speaker)
                speaker = unicodedata.normalize("NFC", speaker)
                found.append(Utterance(path, text, speaker, start, end, listed.as_posix()))
        if failures and not any(utterance.text for utterance in found):
            raise failures[0]
        for failure in failures:
            complain(failure)
        choice.tell()
        return found

    def _turns(self, recording: Path, choice: TierChoice) -> list[Turn]:
        """Speakers share names such as `001`, so a transcript must lie in their own folders."""
        name, folder = _name(recording.name), recording.parent

        def nearest(homes: Mapping[Path, Item]) -> Item | None:
            if beside := homes.get(folder) or homes.get(folder.parent / "etc"):
                return beside
            rivals = {*self._namesakes[name]} - {folder}
            own = (h for h in homes if all(_shared(h, folder) > _shared(h, r) for r in rivals))
            return homes.get(max(own, key=lambda home: _shared(home, folder), default=folder))

        if texts := nearest(self._texts.get(name, {})):
            return read_turns(_preferred(texts, choice), choice)
        line = nearest(self._listed.get(name, {}))
        return [Turn(line[1])] if line else []

    @cached_property
    def _namesakes(self) -> dict[str, list[Path]]:
        """The folders that have a recording of each name."""
        found = defaultdict(list)
        for path in self.recordings:
            found[_name(path.name)].append(path.parent)
        return found

    def _speaker(self, path: Path, kind: str | None) -> str:
        folders = path.relative_to(self.folder).parent.parts
        if kind == "LibriSpeech" and (numbers := re.fullmatch(r"(\d+)-\d+-\d+", path.stem)):
            return numbers[1]
        if kind == "TIMIT":
            return path.parent.name
        top = next((name for name in folders if not _NO_SPEAKER.fullmatch(name)), "")
        # A session is named after its speaker and its date. Anonymous ones are different people.
        is_session = kind == "VoxForge" and not top.lower().startswith("anonymous")
        return re.sub(r"-\d{8}(-.*)?$", "", top) if is_session else top

    def unread(self) -> list[str]:
        """Files that seem to hold transcripts, though none was understood."""

        def has_words(path: Path) -> bool:
            if _name(path.stem) in self._namesakes or _LIST.fullmatch(path.name):
                return True
            try:
                lines = numbered_lines(path)[:200]
            except AsrError:
                return False
            rows = [re.split(r"""[\s,;|"'<>()]+""", line) for _, line in lines]
            # Speech Commands lists its test recordings, but with nothing beside them.
            return any(
                len(row) > 1
                and any(n in self._namesakes and not n.isalpha() for n in map(_name, row))
                for row in rows
            )

        texts = (p for p in self._others if p.suffix.lower() in (*_TEXTS, *_OTHER_TEXTS, ""))
        return [path.relative_to(self.folder).as_posix() for path in texts if has_words(path)]


def _preferred(texts: list[Path], choice: TierChoice | None) -> Path:
    """Of one recording's transcripts. Whoever names tiers means the TextGrid."""
    order = (".textgrid", *SUFFIXES) if choice and choice.names else SUFFIXES
    return min(texts, key=lambda path: order.index(path.suffix.lower()))


def _first(mapping: Mapping[Any, Item]) -> Item:
    return next(iter(mapping.values()))


def _shared(one: Path, other: Path) -> int:
    """How many names two folders' paths have in common."""
    return len({*one.parts} & {*other.parts})


def _name(file: str) -> str:
    """What a recording and its transcript have in common."""
    name = re.split(r"[/\\]", unicodedata.normalize("NFC", file))[-1]
    name = name.rpartition(".")[0] if is_recording(Path(name)) else name
    return _TAKE.sub("", name).casefold()


def _entries(path: Path) -> Iterator[tuple[str, str]]:
    """Lines of a name and its words. Of LJSpeech's two texts, the second has no digits."""
    for _, line in numbered_lines(path):
        if found := _ENTRY.fullmatch(line):
            name, text = (group for group in found.groups() if group is not None)
            texts = [own for own in text.split("|") if own.strip()] or [""]
            yield _name(name.strip()), " ".join(texts[-1].split())


def transcript_file(recording: Path, choice: TierChoice | None = None) -> Path | None:
    """`NAME.txt` or one of its kind, beside it."""
    ends = (form for end in SUFFIXES for form in (end, end.upper(), end.replace("textg", "TextG")))
    paths = (recording.with_name(s + end) for end in ends for s in (recording.stem, recording.name))
    texts = [path for path in paths if path.is_file()]
    return _preferred(texts, choice) if texts else None


def transcript_beside(recording: Path) -> str:
    return read_transcript(path) if (path := transcript_file(recording)) else ""


def word_folders(folder: Path) -> list[Path]:
    """The subfolders with recordings. A name such as `_noise` is not a word."""
    inner = (path for path in entries(folder) if path.is_dir() and not path.name.startswith("_"))
    return [path for path in inner if any(recordings_under(path))]


def read_word_folders(folder: Path) -> list[Utterance]:
    """`WORD/take.wav`, or `WORD/SPEAKER/take.wav`."""
    if unread := Tree(folder).unread():
        raise AsrError(
            f"{folder} seems to have transcripts in a form that cannot be read: "
            f"{listing(unread, 3)}. List the recordings in a manifest. If its subfolders are the "
            "words, move those files away."
        )
    found = []
    for word in word_folders(folder):
        for path in recordings_under(word):
            listed = path.relative_to(folder)
            text, speaker = (
                unicodedata.normalize("NFC", n) for n in [*listed.parent.parts, ""][:2]
            )
            found.append(Utterance(path, text, speaker, listed_as=listed.as_posix()))
    return found
