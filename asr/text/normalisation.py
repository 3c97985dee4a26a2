"""Written text as the words that a reader would say."""

import re
import unicodedata
from functools import cache, lru_cache

from asr.text import english
from asr.text.languages import espeak_code
from asr.text.quantities import spell_quantities
from asr.text.tokens import bare_words, plain
from asr.text.unspaced import joined, lacks_spaces

_PORTUGUESE = {"pt-br": "pt-br", "pt": "pt-pt"}  # by espeak-ng's code
_ABBREVIATIONS = {
    "sr": "senhor", "sra": "senhora", "srs": "senhores", "sras": "senhoras", "srta": "senhorita",
    "dr": "doutor", "dra": "doutora", "drs": "doutores", "prof": "professor",
    "profa": "professora", "profª": "professora", "srª": "senhora", "drª": "doutora",
    "exmo": "excelentíssimo", "exma": "excelentíssima", "av": "avenida", "pág": "página",
    "págs": "páginas", "séc": "século", "etc": "etcétera", "ltda": "limitada", "jr": "júnior",
    "nº": "número", "km": "quilômetros", "kg": "quilos", "vs": "versus", "sta": "santa",
    "sto": "santo",
    "eng": "engenheiro", "dep": "deputado", "obs": "observação",
}  # fmt: skip
_SYMBOLS = {
    **{"%": "por cento", "&": "e", "+": "mais", "@": "arroba", "§": "parágrafo", "=": "igual"},
    **{"R$": "reais", "$": "dólares", "€": "euros", "£": "libras"},
}
_ROMAN = {"I": 1, "V": 5, "X": 10}

_SIGN = re.compile(r"[\d%&+@§=$€£°]")
_PRICE = re.compile(r"([A-Za-z]{0,2}[$€£])(\d.*)")
_DIGIT = re.compile(r"\d")
_CENTURY = re.compile(r"([Ss]éc(?:ulos?|\.)) ([IVX]+)\b")
_INITIALS = re.compile(r"(?<![\w.])(?:[^\W\d_]\.){2,}(?:[^\W\d_]\b)?")
_WORD = re.compile(r"[^ '-]+(?:['-][^ '-]+)*")
_SENTENCE_END = re.compile(r"""[.!?…]["”’»)]*\s+(?=["“‘«(]?(\w))""")
_STOP = re.compile("(?<=[。！？｡।॥؟۔።։។။])")  # of scripts in which nothing else ends so
_SHORTENED = {*_ABBREVIATIONS, "art", "tel", "mr", "mrs", "ms", "st"}
# The accents that the 1990 agreement dropped: idéia, jóia, vôo, vêem, freqüente.
_OLD_ACCENT = re.compile(
    r"[éóôêü](?:(?<=[éó])(?=i(?!s?\b))|(?<=ô)(?=os?\b)|(?<=ê)(?=em\b)|(?<=[gq]ü))"
)
_PORTUGUESE_WORD = re.compile(r"[a-zàáâãçéêíóôõúü'-]+")
_STUTTER = re.compile(r"(.)\1\1")
_LONGEST_WORD = 40


def split_sentences(line: str) -> list[str]:
    """Split before a capital that follows a full stop, but not an initial or an abbreviation."""
    sentences, start = [], 0
    for end in _SENTENCE_END.finditer(line):
        before = re.split(r"\W", line[max(end.start() - 8, 0) : end.start()])[-1].lower()
        shortened = before in _SHORTENED or (len(before) == 1 and before.isalpha())
        if end[1].isupper() and not (shortened and end[0][0] == "."):
            sentences.append(line[start : end.end()])
            start = end.end()
    return [part for own in (*sentences, line[start:]) for part in _STOP.split(own) if part]


def spelling_key(text: str, language: str | None) -> str:
    """What two spellings share if only case, or Portuguese's spelling reform, sets them apart."""
    if not _variety(language):
        return text.lower()
    return _OLD_ACCENT.sub(lambda old: unicodedata.normalize("NFD", old[0])[0], text.lower())


def is_word(word: str, language: str | None) -> bool:
    """Whether it looks like a word of the language, and not like a code or a slip."""
    word = word.lower()
    if _variety(language) and (not _PORTUGUESE_WORD.fullmatch(word) or _STUTTER.search(word)):
        return False
    return len(word) <= _LONGEST_WORD and _bare(word) == word and not _DIGIT.search(word)


@cache
def _variety(language: str | None) -> str | None:
    return _PORTUGUESE.get(espeak_code(language or ""))


def _is_english(language: str | None) -> bool:
    return re.split("[-_]", (language or "").lower())[0] == "en"


def is_written_form(word: str, language: str | None) -> bool:
    """Whether the language's rules write it out: a number, a symbol or an abbreviation."""
    if _is_english(language):
        return bool(_SIGN.search(word)) or word.lower() in english.ABBREVIATIONS
    return bool(_variety(language) and (_SIGN.search(word) or word.lower() in _ABBREVIATIONS))


def normalise(text: str, language: str = "pt-br") -> str:
    """Lower-case and drop punctuation. Portuguese and English also write out numbers and symbols.

    Hyphens and apostrophes inside words stay, and an acronym stays one word.
    """
    text = plain(text)
    if _is_english(language):
        text = english.spell_numbers(text) if _DIGIT.search(text) else text
        return " ".join(filter(None, map(_english, text.split())))
    if not (variety := _variety(language)):
        spell = _bare if language == "letters" else _for_espeak
        said = " ".join(filter(None, map(spell, text.split())))
        return joined(said.split()) if lacks_spaces(text) else said
    if "éc" in text:
        text = _CENTURY.sub(lambda match: f"{match[1]} {_roman(match[2])}", text)
    if _DIGIT.search(text):
        text = spell_quantities(" ".join(text.split()), variety)
    text = " ".join(filter(None, map(_portuguese, text.split())))
    return text.replace("quilômetro", "quilómetro") if variety == "pt-pt" else text


@lru_cache(maxsize=1 << 18)
def _english(token: str) -> str:
    for symbol, words in english.SYMBOLS.items() if not token.isalpha() else ():
        token = token.replace(symbol, f" {words} ")
    return " ".join(english.ABBREVIATIONS.get(word, word) for word in _bare(token).split())


def _for_espeak(token: str) -> str:
    """It reads numbers and symbols by its language's own rules, but a price only in its order."""
    if not _SIGN.search(token):
        return _bare(token)
    return " ".join(_PRICE.sub(r"\2 \1", word).lower() for word in bare_words(token))


@lru_cache(maxsize=1 << 18)
def _portuguese(token: str) -> str:
    word = token.strip('.,;:!?"“”()').lower()
    if word.isalpha() and word not in ("art", "tel"):  # nearly every token
        return _ABBREVIATIONS.get(word, word)
    token = _INITIALS.sub(lambda match: match[0].replace(".", ""), token)
    token = re.sub(r"\b[aA]rt\.", "artigo ", token)
    token = re.sub(r"\b[tT]el\.", "telefone ", token)
    token = re.sub(r"\b[nN]\.?[º°]", "nº ", token)
    # "PMDB-SP" is two acronyms, where "QUINTA-FEIRA" is one word.
    if re.search(r"\b[B-DF-HJ-NP-TV-Z]{2,}\b", token):
        token = token.replace("-", " ")
    for symbol, words in _SYMBOLS.items():
        token = token.replace(symbol, f" {words} ")
    return " ".join(_ABBREVIATIONS.get(word, word) for word in _bare(token).split())


@lru_cache(maxsize=1 << 16)
def _bare(token: str) -> str:
    if token.isalpha():
        return token.lower()
    # Marks are kept because many scripts write their vowels with them.
    kept = (c if c in "'-" or unicodedata.category(c)[0] in "LMN" else " " for c in token.lower())
    return " ".join(_WORD.findall("".join(kept)))


def _roman(numeral: str) -> int:
    values = [_ROMAN[letter] for letter in numeral]
    return sum(-a if a < b else a for a, b in zip(values, [*values[1:], 0], strict=True))
