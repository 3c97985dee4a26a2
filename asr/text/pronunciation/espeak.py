"""The espeak-ng library: loading it, and asking it for phones."""

import _ctypes
import ctypes
import os
import re
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import espeakng_loader

from asr.errors import AsrError

SAMPLE_RATE = 22050

# From espeak-ng's speak_lib.h.
_SYNCHRONOUS, _DONT_EXIT = 2, 0x8000
_UTF8 = 1
_SEPARATED_IPA = ord("_") << 8 | 2

_BUFFER_MS = 1000
_MAX_DATA_PATH = 130  # bytes; espeak-ng keeps paths in small fixed buffers
_lock = threading.Lock()

# Its own "pt-pt" and "en-gb" are not the names of voices.
_VOICES = {"pt-pt": "pt", "en-gb": "en", "fr-fr": "fr", "es-es": "es", "de-de": "de"}
_NOT_PHONES = re.compile(r"\([\w-]+\)|[ˈˌ-]")  # a switch of language, stress and liaison marks


def voice_of(language: str) -> str:
    return "en-us" if language == "en-arpabet" else _VOICES.get(language, language)


def ipa_phones(texts: Sequence[str], language: str) -> list[list[str]]:
    """The IPA phones of each text, without stress marks."""
    return [_NOT_PHONES.sub("", ipa).replace("_", " ").split() for ipa in _read(texts, language)]


def read_as_foreign(words: Sequence[str], language: str) -> set[str]:
    """Those for which it switches to the rules of another language."""
    if language == "letters":
        return set()
    return {word for word, ipa in zip(words, _read(words, language), strict=True) if "(" in ipa}


def _read(texts: Sequence[str], language: str) -> list[str]:
    voice = voice_of(language)
    with fresh_library() as library:
        if not re.fullmatch(r"[a-z0-9-]{2,30}", voice) or library.espeak_SetVoiceByName(
            voice.encode()
        ):
            raise AsrError(
                f"Unknown language {language!r}. Use pt-br, pt-pt, en-arpabet, "
                "an espeak-ng code such as es, fr or en-us, or letters."
            )
        library.espeak_TextToPhonemes.restype = ctypes.c_char_p
        return [_ipa_of(library, text) for text in texts]


def plain_bytes(text: str) -> bytes:
    """UTF-8 without control characters, which end the text or start a command or phonemes."""
    return re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", text).encode()


def _ipa_of(library: ctypes.CDLL, text: str) -> str:
    data = plain_bytes(text)
    rest = ctypes.c_char_p(data)
    clauses = []
    while rest.value:  # each call reads one clause and moves the pointer past it
        clauses.append(library.espeak_TextToPhonemes(ctypes.byref(rest), _UTF8, _SEPARATED_IPA))
    return b" ".join(filter(None, clauses)).decode()


@contextmanager
def fresh_library() -> Iterator[ctypes.CDLL]:
    """Load espeak-ng and unload it afterwards: nothing else resets its oscillators. Do not nest."""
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
