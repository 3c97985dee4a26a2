"""Portuguese numbers as running text has them, Brazilian or European."""

import re
from functools import lru_cache

from asr.text.numbers import MAX_DIGITS, spelled

SINGLE_WORDS = (*range(20), *range(20, 100, 10), *range(100, 1001, 100))  # said in one word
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
    words = spelled(number, language, "cardinal-feminine" if feminine else "cardinal-masculine")
    if language == "pt-br":
        return words.replace("catorze", "quatorze")
    return re.sub("^um (?=mil )", "", words)  # "mil milhões"


def ordinal(number: int, language: str, ending: str = "o") -> str:
    """`ending` is o, a, os or as."""
    return (
        re.sub(r"o\b", ending, spelled(number, language, "ordinal-masculine")) if number else "zero"
    )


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
    if len(digits) > MAX_DIGITS:
        return " ".join(cardinal(int(digit), language) for digit in digits)
    zeros = ["zero"] * (len(digits) - len(digits.lstrip("0")))
    return " ".join([*zeros, cardinal(int(digits), language, feminine)] if int(digits) else zeros)
