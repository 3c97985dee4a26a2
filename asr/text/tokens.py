"""The words of a transcript."""

import unicodedata

_PUNCTUATION = '.,;:!?"“”„«»()…¿¡—–'


def bare_words(text: str) -> list[str]:
    """Split at white space, and drop the punctuation around words. Case is kept."""
    words = (word.strip(_PUNCTUATION) for word in unicodedata.normalize("NFC", text).split())
    return [word for word in words if word.strip("-")]
