"""Chinese and Japanese, which are written without spaces between words."""

import re
from collections.abc import Callable, Iterable, Iterator

_HAN = "\u3005-\u3007\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_KANA = "\u3041-\u309f\u30a1-\u30fa\u30fc-\u30ff\u31f0-\u31ff\uff66-\uff9f"
_WIDE_MARKS = "\u3001-\u3003\u3008-\u301f\u30fb\uff01-\uff0f\uff1a-\uff1f\uff61-\uff65"
# What belongs to the character before it: voicing marks, and selectors of a glyph.
_ATTACHED = "\u3099\u309a\uff9e\uff9f\ufe00-\ufe0f\U000e0100-\U000e01ef"

UNSPACED = re.compile(f"[{_HAN}{_KANA}]")
# The others are compiled when they are first needed, since such wide ranges take milliseconds.
_IS_HAN = f"[{_HAN}]"
_OTHERS = f"[^{_HAN}{_KANA}]+"
_CHARACTER = f"[{_HAN}{_KANA}][{_ATTACHED}]*|{_OTHERS}"
# Small kana and the mark of length are no sounds of their own, so no word begins with one.
_SMALL_KANA = "ぁぃぅぇぉっゃゅょゎァィゥェォッャュョヮー"
_SYLLABLE = f"[{_HAN}][{_ATTACHED}]*|[{_KANA}][{_ATTACHED}{_SMALL_KANA}]*|{_OTHERS}"
_SPACE = rf"[{_HAN}{_KANA}]\s+[{_HAN}{_KANA}]"
_TOUCHING = rf"(?!\d\d)[\d{_HAN}{_KANA}{_WIDE_MARKS}]{{2}}|.?[{_WIDE_MARKS}].?"
_LONGEST_WORD = 16  # characters that are looked up together


def joined(words: Iterable[str]) -> str:
    """With a space between words, but none where Chinese and Japanese have none."""
    parts: list[str] = []
    for word in words:
        is_spaced = parts and not re.fullmatch(_TOUCHING, parts[-1][-1:] + word[:1])
        parts += [" ", word] if is_spaced else [word]
    return "".join(parts)


def characters(words: Iterable[str]) -> list[str]:
    """The units that are scored: each Chinese or Japanese character, and any other word whole."""
    return [
        part
        for word in words
        for part in (_parts(_CHARACTER, word) if UNSPACED.search(word) else [word])
    ]


def lacks_spaces(text: str) -> bool:
    """Whether it has Chinese or Japanese that its writer did not divide into words."""
    return bool(UNSPACED.search(text) and not re.search(_SPACE, text))


def divided(run: str, is_listed: Callable[[str], bool]) -> Iterator[str]:
    """Into listed words, the longest first, and otherwise Chinese characters and runs of kana."""
    if is_listed(run) or not UNSPACED.search(run):
        yield run
        return
    parts, start, kana = _parts(_SYLLABLE, run), 0, ""
    while start < len(parts):
        ends = range(min(start + _LONGEST_WORD, len(parts)), start, -1)
        end = next((end for end in ends if is_listed("".join(parts[start:end]))), None)
        word, start = "".join(parts[start : end or start + 1]), end or start + 1
        if not end and UNSPACED.match(word) and not re.match(_IS_HAN, word):
            kana += word
        else:
            yield from filter(None, (kana, word))
            kana = ""
    if kana:
        yield kana


def _parts(pattern: str, run: str) -> list[str]:
    """A hyphen or an underscore between characters only joins them."""
    return [part for found in re.findall(pattern, run) if (part := found.strip("-_'"))]
