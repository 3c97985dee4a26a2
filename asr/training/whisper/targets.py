"""The tokens that Whisper is taught: a transcript's words, as it would write them itself.

Plain transcripts would make it unlearn its capitals, punctuation and digits.
"""

from collections.abc import Sequence
from typing import NamedTuple

from asr.data.utterance import Utterance
from asr.decoding.whisper.grammar_search import BEAM, GrammarSearch
from asr.decoding.whisper.heard import SAMPLE_RATE
from asr.decoding.whisper.model import Whisper
from asr.decoding.whisper.tree import Tokens, TokenTree
from asr.decoding.whisper.writing import Writing
from asr.errors import AsrError
from asr.features.framing import sound_of
from asr.text.grammar.word_graph import WordGraph
from asr.text.tokens import is_event
from asr.text.unspaced import joined
from asr.training import ranks
from asr.training.run import Run

_WIDTHS = 3, 12  # sequences of tokens; the words are given, so the first nearly always does
_TAIL = 0.2  # seconds of silence that the encoder adds to a clip


class Target(NamedTuple):
    utterance: Utterance
    prompt: Tokens
    tokens: Tokens  # with the end


def most_samples(whisper: Whisper) -> int:
    return round((whisper.seconds - _TAIL) * SAMPLE_RATE)


def target_of(utterance: Utterance, whisper: Whisper, language: str | None) -> Target:
    samples, vocabulary = sound_of(utterance, SAMPLE_RATE), whisper.vocabulary
    if not whisper.encoder.width <= len(samples) <= most_samples(whisper):
        raise AsrError(
            f"{utterance} lasts {len(samples) / SAMPLE_RATE:.2f} s, but Whisper is tuned on "
            f"{whisper.encoder.window:g} to {most_samples(whisper) / SAMPLE_RATE:g} s at a time."
        )
    if not (words := [word for word in utterance.words if not is_event(word)]):
        raise AsrError(f"{utterance} has only noises in its transcript.")
    prompt = vocabulary.prompt(language)
    plain = *vocabulary.tokens([" " + joined(words)])[0], vocabulary.end
    if len(plain) > (longest := whisper.longest - len(prompt) + 1):
        raise AsrError(
            f"{utterance} has a transcript of {len(plain)} tokens, but Whisper writes {longest}."
        )
    writing = Writing(WordGraph.sentence(words), vocabulary, language)
    tree = TokenTree(whisper.steps(samples))
    for width in _WIDTHS:
        if paths := GrammarSearch(tree, prompt, writing, BEAM, width)(longest):
            return Target(utterance, prompt, paths[0].tokens)
    return Target(utterance, prompt, plain)  # every path led into digits that mean other words


def targets_of(
    utterances: Sequence[Utterance], whisper: Whisper, language: str | None, run: Run
) -> list[Target]:
    """Of those that can be learned from. The others are noted."""

    def outcome(utterance: Utterance) -> Target | str:
        try:
            return target_of(utterance, whisper, language)
        except AsrError as error:
            return str(error)

    found = ranks.mapped(outcome, utterances, "Writing", run.device)
    for utterance, own in zip(utterances, found, strict=True):
        if isinstance(own, str):
            run.skip(utterance, own)
    return [own for own in found if isinstance(own, Target)]
