"""A user's language code, such as pt-br, en-arpabet or cmn, as other programs write it."""

from typing import NamedTuple


class _Codes(NamedTuple):
    whisper: str
    cldr: str
    home_assistant: str


# Every other code is known everywhere by its first part.
_CODES = {
    code: _Codes(*others.split())
    for codes, others in {
        "pt pt-pt": "pt pt_PT pt",
        "pt-br": "pt pt pt-BR",
        "en-in": "en en_IN en",
        "de-ch": "de de_CH de-CH",
        "fr-be": "fr fr_BE fr",
        "fr-ch": "fr fr_CH fr",
        "nb no": "no no nb",
        "cmn zh": "zh zh zh-CN",
        "zh-tw zh-hant": "zh zh_Hant zh-TW",
        "yue zh-hk": "yue yue zh-HK",
        "sr-latn": "sr sr_Latn sr-Latn",
        "he iw": "he he he",
        "jv jw": "jw jv jv",
        "fil tl": "tl fil fil",
    }.items()
    for code in codes.split()
}


def is_language(code: str | None) -> bool:
    """`letters` is a way to spell, and names none."""
    return code not in (None, "", "letters")


def whisper_code(code: str | None) -> str:
    return _codes(code).whisper


def cldr_code(code: str | None) -> str:
    return _codes(code).cldr


def home_assistant_code(code: str | None) -> str:
    return _codes(code).home_assistant


def _codes(code: str | None) -> _Codes:
    """English stands in where no language is named."""
    main, *rest = (str(code) if is_language(code) else "en").lower().replace("_", "-").split("-")
    return _CODES.get("-".join([main, *rest[:1]])) or _CODES.get(main) or _Codes(main, main, main)
