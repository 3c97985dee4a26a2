"""How HTK spells names, and the words that stand for no speech."""

import re
import unicodedata

# A quote that is never closed is part of the word, as in 'em.
FIELD = r""""(?:\\.|[^"\\\n])*"(?!\S)|'(?:\\.|[^'\\\n])*'(?!\S)|\S+"""
_OCTAL = r"((?:\\[0-3][0-7]{2})+)"
# Elsewhere in a name, a backslash is X-SAMPA's, as in r\{t.
_ESCAPE = re.compile(rf"""{_OCTAL}|\\((?<=^\\)\W|[\\"'.,])""")
_ANY_ESCAPE = re.compile(rf"{_OCTAL}|\\(\W)")
_MARKERS = {
    *("<s>", "</s>", "<sil>", "<eps>", "!sil", "!null", "!enter", "!exit"),
    *("sent-start", "sent-end", "!sent_start", "!sent_end", "start_sil", "end_sil"),
}


def is_marker(word: str) -> bool:
    """Whether a word stands for silence or a sentence's edge. SP in capitals is São Paulo."""
    return is_edge(word) or word in ("sil", "SIL", "sp")


def is_edge(word: str) -> bool:
    """The same for those that can be no word in any language."""
    return word.lower() in _MARKERS


def fields(line: str) -> list[str]:
    """Split at white space, respecting quotes and escapes."""
    return [unquoted(field) for field in re.findall(FIELD, line)]


def unquoted(field: str) -> str:
    is_quoted = len(field) > 1 and field[0] == field[-1] and field[0] in "\"'"
    return unescaped(field[1:-1] if is_quoted else field)


def unescaped(word: str, everywhere: bool = False) -> str:
    """Undo backslashes. Octal escapes are bytes of UTF-8, or else of Latin-1.

    Args:
        everywhere: as in a grammar, whose punctuation needs them.
    """

    def decode(match: re.Match[str]) -> str:
        if match[2]:
            return match[2]
        data = bytes(int(digits, 8) for digits in match[1].split("\\")[1:])
        try:
            return data.decode()
        except UnicodeDecodeError:
            return data.decode("latin-1")

    return unicodedata.normalize("NFC", (_ANY_ESCAPE if everywhere else _ESCAPE).sub(decode, word))


def quoted(word: str) -> str:
    escaped = re.sub(r'["\\]', r"\\\g<0>", word)
    return '"' + re.sub(r"[\x00-\x1f]", lambda match: f"\\{ord(match[0]):03o}", escaped) + '"'


def spelled(word: str) -> str:
    """The word as one field: in quotes if it could be taken for a number or for punctuation."""
    return word if re.fullmatch(r"""[^\s\d"'\\.,;/#\[+-][^\s\\]*""", word) else quoted(word)
