"""Portuguese number words, Brazilian or European."""

import re
from functools import lru_cache

from num2words import num2words

SINGLE_WORDS = (*range(20), *range(20, 100, 10), *range(100, 1001, 100))  # said in one word
_MAX_DIGITS = 15  # longer numbers are codes
_FEMININE_NOUN = re.compile(
    r"(?!(?:cora|cal|arrasta)ç)\w+(?:ções|ção|dades?|gens|gem|ências?|âncias?|turas?)$"
    r"|(?:hora|pessoa|semana|casa|vaga|empresa|criança|página|tonelada|libra|escola|família"
    r"|vítima|morte|parte|noite|década|etapa|fase|testemunha|parcela|conta|obra|peça|sala|linha"
    r"|loja|área|questõe|sessõe|prisõe|milha|polegada|medalha|partida|vitória|derrota|cadeira"
    r"|proposta|medida|denúncia|arma|coisa|palavra|nota|caixa|mulhere|veze|filha|menina|ligaçõe"
    r")s?$|(?:vez|mulher)$"
)


def is_feminine(word: str) -> bool:
    """Whether `word` is one of the feminine nouns that often follow a number."""
    return bool(_FEMININE_NOUN.match(word.lower()))


@lru_cache(maxsize=65536)
def cardinal(number: int, language: str, feminine: bool = False) -> str:
    words = _spell(number, language, "cardinal")
    if language == "pt-br":
        words = words.replace("catorze", "quatorze")
    if feminine:
        # Millions are masculine nouns themselves: "dois milhões e duas mil pessoas".
        words = re.sub(
            r"\b(um|dois|\w+entos)\b(?!.*il[hi](?:ão|ões))",
            lambda word: {"um": "uma", "dois": "duas"}.get(word[0], word[0][:-2] + "as"),
            words,
        )
    return words


def ordinal(number: int, language: str, ending: str = "o") -> str:
    """`ending` is o, a, os or as."""
    return re.sub(r"o\b", ending, _spell(number, language, "ordinal")) or "zero"


@lru_cache(maxsize=65536)
def numeral(written: str, language: str, feminine: bool = False) -> str:
    """Read digits, with points between thousands and a decimal comma."""
    if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?", written):
        written = written.replace(".", "")
    return " ".join(
        {",": "vírgula", ".": "ponto"}.get(part) or _digits(part, language, feminine)
        for part in re.split(r"([.,])", written)
    )


def _digits(digits: str, language: str, feminine: bool) -> str:
    if len(digits) > _MAX_DIGITS:
        return " ".join(cardinal(int(digit), language) for digit in digits)
    zeros = ["zero"] * (len(digits) - len(digits.lstrip("0")))
    return " ".join([*zeros, cardinal(int(digits), language, feminine)] if int(digits) else zeros)


def _spell(number: int, language: str, kind: str) -> str:
    words: str = num2words(number, lang="pt_BR" if language == "pt-br" else "pt", to=kind)
    return words.replace(",", "")
