"""A user's language code, such as pt-br, en-arpabet or cmn, as other programs write it."""

import re
from typing import NamedTuple


class _Codes(NamedTuple):
    espeak: str
    whisper: str
    cldr: str
    home_assistant: str


_LATIN_AMERICA = "419 ar bo cl co cr cu do ec gt hn mx ni pa pe pr py sv us uy ve"
# Every other code is known everywhere by its first part.
_CODES = {
    code: _Codes(*others.split())
    for codes, others in {
        "pt pt-pt pt-ao pt-cv pt-mz": "pt pt pt_PT pt",
        "pt-br": "pt-br pt pt pt-BR",
        "en en-gb en-au en-ie en-nz en-za": "en en en en",
        "en-us en-ca en-arpabet": "en-us en en en",
        "en-in": "en en en_IN en",
        "es es-es": "es es es es",
        " ".join(f"es-{region}" for region in _LATIN_AMERICA.split()): "es-419 es es es",
        "de-ch": "de de de_CH de-CH",
        "fr-be": "fr-be fr fr_BE fr",
        "fr-ch": "fr-ch fr fr_CH fr",
        "nb no": "nb no no nb",
        "cmn zh zh-cn zh-sg zh-hans": "cmn zh zh zh-CN",
        "zh-tw zh-hant": "cmn zh zh_Hant zh-TW",
        "yue zh-hk zh-yue": "yue yue yue zh-HK",
        "sr-latn": "sr sr sr_Latn sr-Latn",
        "he iw": "he he he he",
        "jv jw": "jv jw jv jv",
        "fil tl": "fil tl fil fil",
    }.items()
    for code in codes.split()
}
_OF_SEVERAL_VARIETIES = "en", "es", "pt", "zh"  # so a region that is not above is not guessed
_WHISPERS = (
    "af am ar as az ba be bg bn bo br bs ca cs cy da de el en es et eu fa fi fo fr gl gu ha haw he "
    "hi hr ht hu hy id is it ja jw ka kk km kn ko la lb ln lo lt lv mg mi mk ml mn mr ms mt my ne "
    "nl nn no oc pa pl ps pt ro ru sa sd si sk sl sn so sq sr su sv sw ta te tg th tk tl tr tt uk "
    "ur uz vi yi yo yue zh"
)


def is_language(code: str | None) -> bool:
    """`letters` is a way to spell, and names none."""
    return code not in (None, "", "letters")


def plain_code(code: str) -> str:
    """pt_BR is pt-br."""
    return code.lower().replace("_", "-")


def espeak_code(code: str) -> str:
    """A code with more than a script and a region, such as en-gb-scotland, is its own."""
    if not is_language(code):
        return code
    found = re.fullmatch(r"([a-z]+)(-[a-z]{4})?(-[a-z]{2})?", code := plain_code(code))
    if found and (found[1] not in _OF_SEVERAL_VARIETIES or f"{found[1]}{found[2]}" in _CODES):
        return _codes(code).espeak
    return _CODES[code].espeak if code in _CODES else code


def whisper_code(code: str | None) -> str:
    return _codes(code).whisper


def is_whispers(code: str | None) -> bool:
    """Whether any Whisper knows the language."""
    return whisper_code(code) in _WHISPERS.split()


def cldr_code(code: str | None) -> str:
    return _codes(code).cldr


def home_assistant_code(code: str | None) -> str:
    return _codes(code).home_assistant


def _codes(code: str | None) -> _Codes:
    """English stands in where no language is named."""
    main, *rest = plain_code(str(code) if is_language(code) else "en").split("-")
    return _CODES.get("-".join([main, *rest[:1]])) or _CODES.get(main) or _Codes(*[main] * 4)
