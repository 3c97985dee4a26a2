"""The `data` part of a config."""

import inspect
import re
from collections import Counter
from dataclasses import replace
from functools import cache

from omegaconf import DictConfig, OmegaConf

from asr.data.splits import k_fold
from asr.data.splits import leave_out as without_speaker
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError, complaints
from asr.hmm.speller import folded
from asr.media.codecs import Codec, CodecName
from asr.tasks.catalogue import grammar_named
from asr.text.normalisation import normalise as normalised
from asr.text.pronunciation.lexicon import read_lexicon
from asr.text.tokens import EVENT, IsListed, is_event
from asr.text.transcripts import corpus_words, spoken_words
from asr.training.settings import build


def load_corpus(config: DictConfig, lexicon: str | None = None) -> Corpus:
    """Read the corpus, and apply the options that every corpus has."""
    options = tuple(inspect.signature(prepared).parameters)[1:]
    with complaints() as notes:
        corpus = build(config, "data", without=(*options, "dev_fraction"))
    others = tuple(str(key) for key in config if key not in options)
    prepare = build(config, "data", others, _target_=f"{__name__}.prepared", _partial_=True)
    return replace(
        prepare(corpus, is_listed=_listed_in(lexicon)), notes=tuple(dict.fromkeys(notes))
    )


def _listed_in(lexicon: str | None) -> IsListed:
    @cache  # most corpora never ask
    def words() -> set[str]:
        with complaints():  # the stages make them again
            return {*map(folded, read_lexicon(str(lexicon)))} if lexicon else set()

    return lambda word: folded(word) in words()


def as_spoken(corpus: Corpus, config: DictConfig) -> Corpus:
    """With quantities and symbols written out, unless they are labels or have entries."""
    texts = {utterance.text for utterance in (*corpus.train, *corpus.dev, *corpus.test)}
    words = {text: [word for word in text.split() if not is_event(word)] for text in texts}
    language, are_labels = config.get("language"), max(map(len, words.values())) <= 1
    if are_labels and not (language or config.get("lexicon")):  # whole words' silence takes noises
        return _with_words(corpus, {text: own or text.split() for text, own in words.items()})
    if are_labels or not language or config.get("units") == "words":
        return corpus
    with complaints():  # the stages make them again
        listed = {*read_lexicon(str(config.lexicon))} if config.get("lexicon") else set()
        if grammar := OmegaConf.select(config, "lm.grammar"):
            listed |= {*grammar_named(str(grammar), language).words}
    known = {*map(folded, listed)}
    spoken = {text: spoken_words(text, language, lambda w: folded(w) in known) for text in texts}
    return _with_words(corpus, spoken)


def prepared(
    corpus: Corpus,
    leave_out: str | int | None = None,
    train_codec: CodecName | None = None,
    test_codec: CodecName | None = None,
    normalise: str | None = None,
    folds: int | None = None,
    fold: int | None = None,
    is_listed: IsListed = lambda _: False,
) -> Corpus:
    texts = [utterance.text for utterance in (*corpus.train, *corpus.dev, *corpus.test)]
    said = {text: _normalised(text, normalise) for text in {*texts}}
    words = corpus_words([said[text] for text in texts], is_listed)
    corpus = _with_words(corpus, {text: words[own] for text, own in said.items()})
    if (folds is None) != (fold is None):
        raise AsrError("Cross-validation needs both settings, as in data.folds=4 data.fold=all.")
    if folds is not None and fold is not None:
        if leave_out is not None:
            raise AsrError("data.fold and data.leave_out both choose the test set. Give only one.")
        corpus = k_fold(corpus, folds, fold)
    if leave_out is not None:
        corpus = without_speaker(corpus, leave_out)
    train, dev = _through(train_codec, corpus.train), _through(train_codec, corpus.dev)
    return replace(corpus, train=train, dev=dev, test=_through(test_codec, corpus.test))


def _normalised(text: str, language: str | None) -> str:
    if not language:
        return text
    parts = re.split(f"({EVENT.pattern})", text)
    return " ".join(p if is_event(p) else normalised(p, language) for p in parts)


def _with_words(corpus: Corpus, words: dict[str, list[str]]) -> Corpus:
    """Each transcript becomes its words, in the case that they have most often in training."""
    splits = corpus.train, corpus.dev, corpus.test
    counts = Counter(word for utterance in corpus.train for word in words[utterance.text])
    usual = {word.casefold(): word for word, _ in reversed(counts.most_common())}
    clean = {text: " ".join(usual.get(w.casefold(), w) for w in words[text]) for text in words}
    train, dev, test = ([replace(u, text=clean[u.text]) for u in part] for part in splits)
    return replace(corpus, train=train, dev=dev, test=test)


def _through(codec: CodecName | None, utterances: list[Utterance]) -> list[Utterance]:
    return [replace(u, effects=(*u.effects, Codec(codec))) if codec else u for u in utterances]
