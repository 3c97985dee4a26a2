"""Reading an HTK script of recordings, with the MLF or the prompts that lie beside it."""

import re
from collections import defaultdict
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from asr.data.readers.folders import transcript_beside
from asr.data.readers.locating import Recordings, entries, is_recording
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.formats.htk.labels import read_labels, words_of
from asr.formats.htk.lists import read_prompts, read_script

_TRANSCRIPTS = re.compile(r".*\.mlf(\.gz)?|.*prompts(\.txt)?", re.IGNORECASE)
_NOT_WORDS = re.compile(r"phon|fone|mono|tri|align|recout", re.IGNORECASE)


def read_htk_script(script: Path) -> list[Utterance]:
    """A script may name feature files, if recordings of the same names are in its folder."""
    recordings, listed = Recordings(script.parent), read_script(script)
    names = [_name(entry.name) for entry in listed]
    texts = _texts(script, names)
    utterances = []
    for entry, text in zip(listed, texts, strict=True):
        path = recordings.at(entry.source)
        if not is_recording(path):
            found = recordings.called(path.stem)
            found = [other for other in found if other.parent.name == path.parent.name] or found
            if len(found) != 1:
                raise AsrError(
                    f"{script} lists {entry.source}, which is not a recording, and {len(found)} "
                    f"recordings in {script.parent} have its name. List the recordings themselves."
                )
            [path] = found
        text = text or transcript_beside(path)
        utterances.append(Utterance(path, text, listed_as=entry.source))
    if utterances and not any(utterance.text for utterance in utterances):
        raise AsrError(
            f"{script} has no transcripts. Put its words beside it, in words.mlf or prompts.txt."
        )
    return utterances


def _texts(script: Path, names: list[PurePosixPath]) -> list[str]:
    """Each recording's words, on which all the files that have them must agree."""
    files = [path for path in entries(script.parent) if _TRANSCRIPTS.fullmatch(path.name)]
    own = [path for path in files if path.name.lower().startswith(script.stem.lower())]
    for group in (own, files):
        tables = {p: _Transcripts(p) for p in group if not _NOT_WORDS.search(p.name)}
        texts = []
        for name in names:
            found = {p.name: text for p, table in tables.items() if (text := table.of(name))}
            if len({re.sub(r"\W", "", text.casefold()) for text in found.values()}) > 1:
                raise AsrError(
                    f"{' and '.join(found)} in {script.parent} disagree about {name.name}. "
                    f"Name the one with the words {script.stem}.mlf."
                )
            texts.append(next(iter(found.values()), ""))
        if any(texts):
            break
    return texts


class _Transcripts:
    def __init__(self, path: Path) -> None:
        self._path = path
        if ".mlf" in path.name.lower():
            words = {pattern: words_of(labels) for pattern, labels in read_labels(path).items()}
        else:
            words = read_prompts(path)
        self._by_name: dict[str, list[tuple[PurePosixPath, str]]] = defaultdict(list)
        self._wildcards = []
        for pattern, text in ((_name(key), " ".join(value)) for key, value in words.items()):
            if re.search(r".[*?]|^\?|^\*$", pattern.name):
                self._wildcards.append((pattern, text))
            else:
                self._by_name[pattern.name.lstrip("*")].append((pattern, text))

    def of(self, name: PurePosixPath) -> str:
        """Folders count only where names clash, because corpora move and their labels stay."""
        found = self._by_name.get(name.name)
        if not found:
            return next((text for p, text in self._wildcards if fnmatchcase(name.name, p.name)), "")
        for depth in range(2, len(name.parts) + 1):
            if len(found) > 1:
                found = [(p, text) for p, text in found if p.parts[-depth:] == name.parts[-depth:]]
        if len({text for _, text in found}) != 1:
            raise AsrError(f"{self._path} has several entries named {name.name}. Which is {name}?")
        return found[0][1]


def _name(path: str) -> PurePosixPath:
    """Without the extension, which differs between a recording, its features and its labels."""
    return PurePosixPath(re.sub(r"\.[A-Za-z]\w{1,3}$", "", path.replace("\\", "/")))
