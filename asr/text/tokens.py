"""The words of a transcript, in any language."""

import re
import unicodedata

FREE_TEXT = "..."  # in a grammar, the word that stands for one or more of any words

_PUNCTUATION = '.,;:!?"“”„«»‹›()…¿¡—–'
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("’‘ʼ´`′", "'")
    | dict.fromkeys("‐‑", "-")
    | dict.fromkeys("\xad\u200b\u2060\ufeff")
)
_CONTROL = re.compile(
    "\x1b\\[[0-?]*[ -/]*[@-~]|[\x00-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\u202a-\u202e]"
)
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
EVENT = re.compile(r"\[[^\[\]\n]+\]|<[^<>\s][^<>\n]*>|\{[^{}\n]+\}")
_SENTENCE_MARKS = re.compile(r"(?i)</?s>|<sil>|<eps>")
_BREAK = re.compile(r"\s+|[—…]|-{2,}|\.{2,}|(?<=[^\W\d])[,;](?=[^\W\d])")
_ELIDED = re.compile("(?i)'(em|tis|twas|till?|cause|bout|n'?|t[áôa]|\\d0s)")
_PRICE = re.compile(r"(?<![\w$€£])([A-Za-z]{0,2}[$€£]) (?=\d)")


def plain(text: str) -> str:
    """With one kind of apostrophe and hyphen, composed accents, and nothing invisible."""
    if not (text.isascii() and text.isprintable()):
        text = _CONTROL.sub("", _STRAY_BYTES.sub(_decoded, text))
    return unicodedata.normalize("NFC", text.translate(_TYPOGRAPHY))


def _decoded(found: re.Match[str]) -> str:
    """An argument's bytes that the locale could not read."""
    data = found[0].encode(errors="surrogateescape")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("windows-1252", "replace")


def is_event(word: str) -> bool:
    """Whether it marks a sound that is no word, as `[noise]` and `<unk>` do."""
    return bool(EVENT.fullmatch(word))


def bare_words(text: str) -> list[str]:
    """Split at white space, and drop the punctuation around words. Case is kept."""
    text = _SENTENCE_MARKS.sub(" ", plain(text))
    text = EVENT.sub(lambda found: f" {'_'.join(found[0].split())} ", text)
    words, quotes, has_closing = [], 0, "'" in text and re.search(r"'(?!\w)", text)
    for token in _BREAK.split(_PRICE.sub(r"\1", text)):
        word = token.strip(_PUNCTUATION)
        word = f"0{token.rstrip(_PUNCTUATION)}" if re.match(r"\.\d", token) else word
        # An apostrophe at an edge is a quotation mark if it has a fellow, unlike that of 'em.
        if word.startswith("'") and has_closing and not _ELIDED.fullmatch(word):
            word, quotes = word[1:], quotes + 1
        if word.endswith("'") and quotes:
            word, quotes = word[:-1], quotes - 1
        if (word := word.strip(_PUNCTUATION)).strip("-'*"):
            words.append(word)
    return words
