"""The `data` part of a config."""

import inspect
from collections import Counter
from dataclasses import replace

from omegaconf import DictConfig

from asr.data.splits import k_fold
from asr.data.splits import leave_out as without_speaker
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError
from asr.media.codecs import Codec, CodecName
from asr.text.normalisation import normalise as normalised
from asr.text.tokens import bare_words
from asr.training.settings import build


def load_corpus(config: DictConfig) -> Corpus:
    """Read the corpus, and apply the options that every corpus has."""
    options = tuple(inspect.signature(prepared).parameters)[1:]
    corpus = build(config, "data", without=(*options, "dev_fraction"))
    others = tuple(str(key) for key in config if key not in options)
    return build(config, "data", others, _target_=f"{__name__}.prepared", _partial_=True)(corpus)


def prepared(
    corpus: Corpus,
    leave_out: str | int | None = None,
    train_codec: CodecName | None = None,
    test_codec: CodecName | None = None,
    normalise: str | None = None,
    folds: int | None = None,
    fold: int | None = None,
) -> Corpus:
    corpus = _spelled_alike(corpus, normalise)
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


def _spelled_alike(corpus: Corpus, language: str | None) -> Corpus:
    """Drop punctuation, and give each word the case that it has most often in training."""
    splits = {"train": corpus.train, "dev": corpus.dev, "test": corpus.test}
    texts = {u.text for utterances in splits.values() for u in utterances}
    words = {text: bare_words(normalised(text, language) if language else text) for text in texts}
    counts = Counter(word for utterance in corpus.train for word in words[utterance.text])
    usual = {word.casefold(): word for word, _ in reversed(counts.most_common())}
    clean = {text: " ".join(usual.get(w.casefold(), w) for w in words[text]) for text in texts}
    train, dev, test = ([replace(u, text=clean[u.text]) for u in part] for part in splits.values())
    return replace(corpus, train=train, dev=dev, test=test)


def _through(codec: CodecName | None, utterances: list[Utterance]) -> list[Utterance]:
    return [replace(u, effects=(*u.effects, Codec(codec))) if codec else u for u in utterances]
