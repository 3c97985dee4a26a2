"""The espeak-ng library: loading it, and asking it for phones."""

import _ctypes
import ctypes
import os
import re
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import takewhile
from pathlib import Path

from asr.errors import AsrError
from asr.text.languages import espeak_code, plain_code

SAMPLE_RATE = 22050

# From espeak-ng's speak_lib.h.
_SYNCHRONOUS, _DONT_EXIT = 2, 0x8000
_UTF8 = 1
_OWN_NAMES, _IPA = ord("_") << 8, ord("_") << 8 | 2  # of phones, with _ between them

_BUFFER_MS = 1000
_MAX_DATA_PATH = 130  # bytes; espeak-ng keeps paths in small fixed buffers
_lock = threading.Lock()

_NOT_PHONES = re.compile(r"\([\w-]+\)|[ˈˌ-]")  # a switch of language, stress and liaison marks
# Letters that no voice has a name for. It says its word for "letter", and then their code points,
# which begin with different digits.
_NAMELESS = "\u1780", "\u2c30", "\ua500"
_ENDING = 4  # phones of that word, whose beginning changes with its stress
_MANDARIN = "cmn"
_HIGH, _FALLING = "5", "51"  # tones 1 and 4, by their pitches


def voice_of(language: str) -> str:
    """espeak-ng's name for a user's code."""
    return code if (code := plain_code(language)) in _voices("lang") else espeak_code(code)


def has_voice(language: str) -> bool:
    if voice_of(language) in _voices("lang"):
        return True
    with fresh_library() as library:  # it also takes some names, such as "german"
        return _select(library, language)


def ipa_phones(texts: Sequence[str], language: str) -> list[list[str]]:
    """The IPA phones of each text, without stress marks. There are none if it is `unreadable`."""
    with _reader(language) as library:
        readings = [_reading(library, text) for text in texts]
        if voice_of(language).startswith(_MANDARIN):
            readings = [_with_falls(library, *pair) for pair in zip(texts, readings, strict=True)]
        unread = _unreadable(library, texts)
    return [[] if t in unread else _phones(own) for t, own in zip(texts, readings, strict=True)]


def unreadable(texts: Sequence[str], language: str) -> set[str]:
    """Those with a letter that it describes in place of reading it, as in "Chinese letter"."""
    with _reader(language) as library:
        return _unreadable(library, texts)


def read_as_foreign(words: Sequence[str], language: str) -> set[str]:
    """Those for which it switches to the rules of another language."""
    if language == "letters":
        return set()
    with _reader(language) as library:
        return {word for word in words if "(" in _reading(library, word)}


def without_fall(phone: str) -> str:
    """A phone of Mandarin's tone 4 as one of tone 1, for models in which the two are merged."""
    return phone.replace(_FALLING, _HIGH)


def _with_falls(library: ctypes.CDLL, text: str, ipa: str) -> str:
    """Its IPA has only the first pitch of each tone, but its own names for phones have all."""
    ends = iter(re.findall(rf"(?<!\d){_HIGH}(\d)", _reading(library, text, _OWN_NAMES)))
    return re.sub(_HIGH, lambda _: _HIGH if next(ends, _HIGH) == _HIGH else _FALLING, ipa)


def _unreadable(library: ctypes.CDLL, texts: Sequence[str]) -> set[str]:
    letters = {own for text in texts if not text.isascii() for own in text if own.isalpha()}
    if not letters:
        return set()
    readings = (_phones(_reading(library, letter)) for letter in _NAMELESS)
    shared = takewhile(lambda phones: len({*phones}) == 1, zip(*readings, strict=False))
    description = " ".join([phone for phone, *_ in shared][-_ENDING:])

    def is_described(text: str) -> bool:
        return f" {description} " in f" {' '.join(_phones(_reading(library, text)))} "

    # A word may sound like "letter", and a letter with no name may still be read in a word.
    described = {own for own in letters if description and not own.isascii() and is_described(own)}
    return {text for text in texts if not described.isdisjoint(text) and is_described(text)}


def _phones(ipa: str) -> list[str]:
    return _NOT_PHONES.sub("", ipa).replace("_", " ").split()


@contextmanager
def _reader(language: str) -> Iterator[ctypes.CDLL]:
    with fresh_library() as library:
        if not _select(library, language):
            raise AsrError(
                f"Unknown language {language!r}. Use pt-br, pt-pt, en-arpabet, "
                "an espeak-ng code such as es, fr or en-us, or letters."
            )
        library.espeak_TextToPhonemes.restype = ctypes.c_char_p
        yield library


def _select(library: ctypes.CDLL, language: str) -> bool:
    """It would also take a variant of a voice, such as m1, which has no language."""
    voice = voice_of(language)
    is_code = re.fullmatch(r"[a-z0-9-]{2,30}", voice) and voice not in _voices("voices")
    return bool(is_code and not library.espeak_SetVoiceByName(voice.encode()))


@cache
def _voices(folder: str) -> set[str]:
    import espeakng_loader

    paths = Path(espeakng_loader.get_data_path(), folder).rglob("*")
    return {path.name.lower() for path in paths if path.is_file()}


def plain_bytes(text: str) -> bytes:
    """UTF-8 without control characters, which end the text or start a command or phonemes."""
    return re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", text).encode()


def _reading(library: ctypes.CDLL, text: str, notation: int = _IPA) -> str:
    data = plain_bytes(text)
    rest = ctypes.c_char_p(data)
    clauses = []
    while rest.value:  # each call reads one clause and moves the pointer past it
        clauses.append(library.espeak_TextToPhonemes(ctypes.byref(rest), _UTF8, notation))
    return b" ".join(filter(None, clauses)).decode()


@contextmanager
def fresh_library() -> Iterator[ctypes.CDLL]:
    """Load espeak-ng and unload it afterwards: nothing else resets its oscillators. Do not nest."""
    import espeakng_loader

    with _lock, ExitStack() as cleanup:
        data = Path(espeakng_loader.get_data_path())
        if len(os.fsencode(data)) > _MAX_DATA_PATH:
            link = Path(cleanup.enter_context(tempfile.TemporaryDirectory())) / data.name
            link.symlink_to(data, target_is_directory=True)
            data = link
        library = ctypes.CDLL(espeakng_loader.get_library_path())
        unload = getattr(_ctypes, "FreeLibrary" if os.name == "nt" else "dlclose")
        cleanup.callback(unload, library._handle)
        rate = library.espeak_Initialize(_SYNCHRONOUS, _BUFFER_MS, os.fsencode(data), _DONT_EXIT)
        if rate != SAMPLE_RATE:
            raise AsrError(f"espeak-ng cannot load {data}. Reinstall espeakng-loader.")
        cleanup.callback(library.espeak_Terminate)
        library.espeak_ng_SetRandSeed(ctypes.c_long(1))
        yield library
