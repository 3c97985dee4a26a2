import os
from argparse import ArgumentParser, Namespace
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from asr.commands import add_lexicon, add_model, add_sound, opened, raw_form
from asr.commands.tiers import add_tiers
from asr.data.readers import transcripts
from asr.data.readers.folders import transcript_file
from asr.data.readers.layouts import LIST_SUFFIXES, read_utterances
from asr.data.readers.textgrids import TierChoice
from asr.data.sources import sound_file
from asr.data.utterance import Turn, Utterance
from asr.errors import AsrError, complain, listing
from asr.formats.cues import as_typed
from asr.formats.timings import SUFFIXES, as_ctm, as_json, as_srt, as_textgrid, as_vtt, part_of
from asr.media import RECORDING_SUFFIXES
from asr.media.audio import duration_of
from asr.recognition.transcript import Transcript, Word
from asr.support.files import output_names, recording_ids, write_text
from asr.support.progress import track

if TYPE_CHECKING:
    from asr.recognition.recognizer import Recognizer

_STRICT = "If they were all spoken, add --strict."
_DOCUMENTS = ("textgrid", "srt", "vtt")  # which hold all the turns of one recording
_Aligned = Sequence[tuple[Utterance, Transcript]]


def add_options(parser: ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="a recording, or with no TEXT a corpus")
    add("text", metavar="TEXT", nargs="?", help="what is said, or the file that holds it")
    add_lexicon(parser)
    add_tiers(parser)
    add("--strict", action="store_true", help="all the words are spoken, and nothing else is")
    add("--format", choices=["json", "ctm", "phone-ctm", *_DOCUMENTS], default="json")
    add("--output", metavar="DIR", type=Path, help="write a file for each recording there")
    add_sound(parser, "N|mix")


def run(options: Namespace) -> int:
    utterances = [replace(u, raw=raw_form(options)) for u in _utterances(options)]
    groups = _grouped(utterances) if options.format in _DOCUMENTS else [[u] for u in utterances]
    paths = [group[0].path for group in groups]
    targets = _targets(paths, options)
    recognizer = opened(options.model_dir, options)
    recognizer = recognizer.with_lexicon(options.lexicon) if options.lexicon else recognizer
    words = [word for utterance in utterances for word in recognizer.words_in(utterance.text)]
    if recognizer.hmms and (guessed := recognizer.guessed(words)):
        complain(f"Pronounced by rule: {listing(guessed)}.")
    if (part := part_of(recognizer.hmms)) == "letter" and options.format == "phone-ctm":
        complain("This model has no phones, so these are the times of letters.")
    status, ids = 0, recording_ids(paths)
    for group, target, name in zip(track(groups, "Aligning"), targets, ids, strict=True):
        aligned = [(u, found) for u in group if (found := _aligned(recognizer, u, options))]
        status |= len(aligned) < len(group)
        try:
            if aligned and target:
                write_text(target, _formatted(aligned, name, options.format, part))
            elif aligned:
                print(_formatted(aligned, name, options.format, part), end="", flush=True)
        except AsrError as error:
            complain(error)
            status = 1
    return status


def _utterances(options: Namespace) -> list[Utterance]:
    file, text, choice = options.file, options.text, TierChoice(options.tier)
    if text is None:
        if file.is_dir() or file.suffix.lower() in LIST_SUFFIXES:
            return read_utterances(file, options.tier)
        if not (beside := transcript_file(file, choice)):
            raise AsrError(f"Give the words spoken in {file}, or a .csv manifest in its place.")
        text = str(beside)
    # A file that is missing must not be taken for a word.
    suffix = os.path.splitext(text)[1].lower()  # noqa: PTH122 (it may be a chapter)
    is_file = os.path.isfile(text) and (bool(suffix) or os.sep in text)  # noqa: PTH113
    turns = [Turn(text)]
    if is_file or suffix in (*transcripts.SUFFIXES, *LIST_SUFFIXES, *RECORDING_SUFFIXES):
        turns = transcripts.read_turns(Path(text), choice)
        choice.tell()
    if suffix != ".textgrid" or not turns:  # subtitles are aligned because their times are wrong
        turns = [Turn(" ".join(turn.text for turn in turns))]
    return [Utterance(file, *turn, listed_as=str(file)) for turn in turns]


def _grouped(utterances: Iterable[Utterance]) -> list[list[Utterance]]:
    by_recording = defaultdict(list)
    for utterance in utterances:
        by_recording[utterance.path].append(utterance)
    return [*by_recording.values()]


def _targets(paths: list[Path], options: Namespace) -> Sequence[Path | None]:
    """A file for each. Documents keep their recordings' folders if their names would clash."""
    if not options.output:
        if options.format in _DOCUMENTS and len(paths) > 1:
            raise AsrError(
                f"One {options.format} holds one recording, so several need --output DIR."
            )
        return [None] * len(paths)
    names = output_names(paths)
    if options.format in _DOCUMENTS and names != [path.stem for path in paths]:
        top = os.path.commonpath([path.absolute().parent for path in paths])
        nested = [path.absolute().relative_to(top).with_suffix("") for path in paths]
        uses = Counter(str(path).casefold() for path in nested)
        pairs = zip(nested, names, strict=True)
        names = [str(p if uses[str(p).casefold()] == 1 else p.with_name(n)) for p, n in pairs]
    targets = [options.output / f"{name}.{SUFFIXES[options.format]}" for name in names]
    for path, target in zip(paths, targets, strict=True):
        source = options.text or transcript_file(path, TierChoice(options.tier))
        if source and target.exists() and os.path.realpath(source) == os.path.realpath(target):
            raise AsrError(f"{target} is the transcript, and would be lost. Choose a new --output.")
    return targets


def _aligned(recognizer: "Recognizer", own: Utterance, options: Namespace) -> Transcript | None:
    """Whatever went wrong is told."""
    rate, encoding = own.raw or (None, None)
    try:
        found = recognizer.align(
            *(own.path, own.text, own.start, own.end, options.strict),
            channel=options.channel or own.channel,
            sample_rate=rate,
            encoding=encoding,
        )
    except AsrError as error:
        complain(error)
        return None
    if found.skipped:
        stretches = [f"{each.start:.1f} to {each.end:.1f} s" for each in found.skipped]
        complain(f"{own}: passed over {listing(stretches, 6)}, which the transcript lacks.")
    if missing := [word.word for word in found.words if word.missing]:
        complain(f"{own}: not heard, so given no time: {listing(missing)}. {_STRICT}")
    return found


def _formatted(aligned: _Aligned, name: str, form: str, part: str) -> str:
    utterance, found = aligned[0]
    if form == "json":
        extra = {"skipped": [*map(asdict, found.skipped)]}
        speaker = {"speaker": utterance.speaker} if utterance.speaker else {}
        return as_json(utterance.listed_as, found.words, {**speaker, **extra}, part) + "\n"
    if form == "textgrid":
        return as_textgrid(_by_speaker(aligned), duration_of(sound_file(utterance)), part)
    if form in _DOCUMENTS:
        typed = [(u, replace(own, words=as_typed(own.words, u.text))) for u, own in aligned]
        return (as_srt if form == "srt" else as_vtt)(_by_speaker(typed))
    return as_ctm(name, _heard(found), form == "phone-ctm", utterance.channel or 1)


def _heard(found: Transcript) -> list[Word]:
    return [word for word in found.words if not word.missing]


def _by_speaker(aligned: _Aligned) -> dict[str, list[Word]]:
    """A tier has one word at a time, so a turn that overlaps its speaker's last gets another."""
    voices: dict[str, list[Word]] = {}
    turns = [(u, words) for u, found in aligned if (words := _heard(found))]
    for utterance, words in sorted(turns, key=lambda turn: turn[1][0].start):
        name = utterance.speaker or (f"channel {utterance.channel}" if utterance.channel else "")
        for number in count(1):
            own = voices.setdefault(name if number == 1 else f"{name} {number}".strip(), [])
            if not own or round(own[-1].end - words[0].start, 2) <= 0.01:
                own += words
                break
    return voices
