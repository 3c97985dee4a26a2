"""The words of a transcript, in any language."""

import re
import unicodedata
from collections.abc import Callable, Iterator

from asr.text.unspaced import UNSPACED, divided, lacks_spaces

FREE_TEXT = "..."  # in a grammar, the word that stands for one or more of any words

IsListed = Callable[[str], bool]  # whether a lexicon has a word

# Unicode's punctuation is no part of a word, but for these: signs that are said, and what joins
# words, marks events or stands for a letter. ASCII's is then left with the following.
_KEPT = "#%&*/@\\§‰‱٪'-_[]{}׳"
_ASCII_PUNCTUATION = '.,;:!?"()'
_WITHIN_WORDS = "·‧״־՚՛՜՞՟་"  # as in Catalan's col·legi
_MAYBE_PUNCTUATION = re.compile(r"[^\w\s\x00-\x7f]")
_MOST_MARKS = 3  # at one edge of a listed word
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
_BREAK = re.compile(
    r"\s+|[—…]|-{2,}|\.{2,}|(?<=[^\W\d])[,;](?=[^\W\d])"
    rf"|(?<={UNSPACED.pattern})[{_ASCII_PUNCTUATION}]|[{_ASCII_PUNCTUATION}](?={UNSPACED.pattern})"
)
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


def bare_words(text: str, is_listed: IsListed | None = None) -> list[str]:
    """Split at white space and punctuation, which is dropped unless a listed word has it.

    Case is kept.
    """
    text = _SENTENCE_MARKS.sub(" ", plain(text))
    text = EVENT.sub(lambda found: f" {'_'.join(found[0].split())} ", text)
    words, quotes, has_closing = [], 0, "'" in text and re.search(r"'(?!\w)", text)
    for token, is_whole in _tokens(_PRICE.sub(r"\1", text), is_listed):
        if is_whole:
            words.append(token)
            continue
        word = f"0{token}" if re.match(r"\.\d", token) else token
        word = word.strip(_ASCII_PUNCTUATION + _WITHIN_WORDS)
        # An apostrophe at an edge is a quotation mark if it has a fellow, unlike that of 'em.
        if word.startswith("'") and has_closing and not _ELIDED.fullmatch(word):
            word, quotes = word[1:], quotes + 1
        if word.endswith("'") and quotes:
            word, quotes = word[:-1], quotes - 1
        if (word := word.strip(_ASCII_PUNCTUATION)).strip("-'*"):
            words.append(word)
    return words


def divided_words(text: str, is_listed: IsListed | None = None) -> list[str]:
    """The same, with Chinese and Japanese divided into words if the text has not done so."""
    words = bare_words(text, is_listed)
    if not lacks_spaces(text):
        return words
    parts = ([w] if is_event(w) else divided(w, is_listed or (lambda _: False)) for w in words)
    return [word for own in parts for word in own]


def _tokens(text: str, is_listed: IsListed | None) -> Iterator[tuple[str, bool]]:
    """Each with whether it is a word as it stands."""
    for token in text.split():
        if token.isalnum() or is_event(token):
            yield token, True
        elif is_listed and (listed := _as_listed(token, is_listed)):
            yield listed, True
        else:
            for part in _BREAK.split(_MAYBE_PUNCTUATION.sub(_spaced, token)):
                yield part, False


def _is_punctuation(character: str) -> bool:
    is_kept = unicodedata.normalize("NFKC", character) in _KEPT
    return unicodedata.category(character)[0] == "P" and not is_kept


def _spaced(found: re.Match[str]) -> str:
    """A space in place of punctuation, unless it may be within a word or a number."""
    around = found.string[max(found.start() - 1, 0) : found.end() + 1]
    is_inner = found[0] in _WITHIN_WORDS or re.fullmatch(r"\d[^、。]\d", around)
    return " " if _is_punctuation(found[0]) and not is_inner else found[0]


def _as_listed(token: str, is_listed: IsListed) -> str | None:
    """The longest listed word that has some of its punctuation, as `ko:` has of `(ko:),`."""
    inner = [index for index, own in enumerate(token) if not _is_punctuation(own)]
    if not inner or not any(map(_is_punctuation, token)):
        return None
    first, last = inner[0], inner[-1] + 1
    starts, ends = (
        range(max(first - _MOST_MARKS, 0), first + 1),
        range(last, last + _MOST_MARKS + 1),
    )
    for word in sorted((token[a:b] for a in starts for b in ends), key=len, reverse=True):
        # CMU's dictionary lists "in." for inch, but a sentence that ends in "in" is likelier.
        ends_sentence = word.endswith(".") and "." not in word[:-1] and is_listed(word[:-1])
        if any(map(_is_punctuation, word)) and is_listed(word) and not ends_sentence:
            return word
    return None
