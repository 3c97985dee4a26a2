"""Guessing Whisper's next tokens from a first pass's words, so that one step checks several."""

from collections.abc import Sequence

from asr.decoding.whisper.free_search import Draft
from asr.decoding.whisper.tree import Tokens
from asr.decoding.whisper.vocabulary import Vocabulary

_AHEAD = 5  # tokens; with the last one they make six rows, which a CPU multiplies in one go
_DRIFT = 8  # tokens, by which the two passes may be out of step


def draft_of(words: Sequence[str], vocabulary: Vocabulary) -> Draft:
    (expected,) = vocabulary.tokens([f" {' '.join(words).capitalize()}."])
    places = [place for place, token in enumerate(expected) if vocabulary.is_spoken(token)]
    pieces = [vocabulary.piece(expected[place]).casefold() for place in places]

    def draft(tokens: Tokens) -> Tokens:
        said = [vocabulary.piece(t).casefold() for t in tokens if vocabulary.is_spoken(t)]
        near = range(max(1, len(said) - _DRIFT), min(len(said) + _DRIFT, len(pieces)) + 1)
        same = (end for end in near if pieces[end - 1 : end] == said[-1:])
        end = min(same, key=lambda end: abs(end - len(said)), default=min(len(said), len(pieces)))
        if tokens and vocabulary.is_spoken(tokens[-1]) and end:
            return expected[places[end - 1] + 1 :][:_AHEAD]
        ahead = expected[places[end] :][:_AHEAD] if end < len(places) else ()
        if tokens and ahead and vocabulary.piece(tokens[-1]).endswith((".", "?", "!")):
            (ahead,) = vocabulary.tokens([" " + vocabulary.text(ahead).strip().capitalize()])
        return ahead[:_AHEAD]

    return draft
