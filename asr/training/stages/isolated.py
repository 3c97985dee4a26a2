"""Stages that train the parts of isolated-word decoders."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from asr.decoding import durations
from asr.decoding.classifiers import (
    MlpRescorer,
    MlpSegmenter,
    Normalisation,
    WordMlp,
    state_means,
    stretched,
)
from asr.decoding.isolated import (
    Combination,
    IsolatedWords,
    Member,
    WordScores,
    speech_states,
    word_graphs,
)
from asr.errors import AsrError
from asr.features.cache import Example
from asr.features.cepstral.endpoints import Combined
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.recognition.recognizer import Recognizer
from asr.support.progress import track
from asr.training.neural.backpropagation import Backpropagation, Dataset, fit_mlp
from asr.training.neural.gradient import Optimisation
from asr.training.recipe import build_stages, run_stages
from asr.training.run import Run

_AUTOMATIC_SHARE = 0.25  # of the acoustic score's size that the duration score is given


def fit_durations(
    recognizer: Recognizer,
    run: Run,
    family: durations.Distribution = "laplace",
    weight: float | Literal["automatic"] = 3.0,
) -> Recognizer:
    """Model how long each state of each word lasts, and add that to the words' scores."""
    hmms, _ = recognizer.hmm_parts()
    counted = speech_states(word_graphs(hmms), hmms)
    seen: list[list[tuple[ndarray, Any]]] = [[] for _ in hmms.words]
    for _, word, found in _first_pass(recognizer, run.train):
        seen[word].append((found.stays[word], found.acoustic[word]))
    statistics, weights = [], []
    for word, pairs in enumerate(seen):
        # A word with no usable recording gets no say.
        stays, scores = map(
            np.array, zip(*pairs or [(counted[word].astype("f4"), 0.0)], strict=True)
        )
        statistics.append(durations.fit(family, stays))
        fitted = (durations.log_density(family, statistics[-1], stays) * counted[word]).sum(1)
        automatic = _AUTOMATIC_SHARE * abs(float((scores / fitted).mean()))
        weights.append(automatic if weight == "automatic" else float(weight))
    model = durations.Durations(family, np.stack(statistics), counted, np.array(weights, "f4"))
    return recognizer.replace(decoder=_word_decoder(recognizer).replace(durations=model))


def word_mlp(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation | Backpropagation,
    frames: int = 80,
    detect_endpoints: bool = True,
    hidden: Sequence[int] = (100,),
    dropout: float = 0.0,
) -> Recognizer:
    """Stretch every word to so many frames, and classify them all at once."""
    if isinstance(front_end := recognizer.front_end, CepstralFrontEnd):
        endpoints = front_end.endpoints or (Combined() if detect_endpoints else None)
        front_end = front_end.replace(frames=frames, endpoints=endpoints)
    words = sorted({_only_word(example) for example in run.train})

    def labelled(examples: list[Example]) -> Iterator[tuple[Tensor, int]]:
        for example in run.examples(front_end, [example.utterance for example in examples]):
            if _only_word(example) in words:
                yield stretched(example.frames, frames), words.index(_only_word(example))

    network = fit_mlp(*_both(labelled, len(words), run), run, optimisation, hidden, dropout)
    return Recognizer(front_end, WordMlp(network, words))


def mlp_rescorer(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation | Backpropagation,
    hidden: Sequence[int] = (),
    separate_durations: bool = False,
    normalisation: Normalisation = "exponential",
) -> Recognizer:
    decoder = MlpRescorer(_word_decoder(recognizer), None, separate_durations, normalisation)
    if separate_durations and decoder.first_pass.durations is None:
        raise AsrError("separate_durations needs a duration model, such as durations=laplace.")

    def labelled(examples: list[Example]) -> Iterator[tuple[Tensor, int]]:
        for frames, word, found in _first_pass(recognizer, examples):
            yield decoder.inputs(found, len(frames)), word

    words = recognizer.hmm_parts()[0].words
    decoder.network = fit_mlp(*_both(labelled, len(words), run), run, optimisation, hidden)
    return recognizer.replace(decoder=decoder)


def mlp_segmenter(
    recognizer: Recognizer,
    run: Run,
    optimisation: Optimisation | Backpropagation,
    hidden: Sequence[int] = (100,),
    dropout: float = 0.0,
    alignments: int | None = 1,
    weighting: Normalisation | None = None,
) -> Recognizer:
    hmms, _ = recognizer.hmm_parts()
    counted = speech_states(word_graphs(hmms), hmms)
    if (counted != counted[0]).any():
        raise AsrError("The segmenter needs the same number of states in every word.")

    def labelled(examples: list[Example]) -> Iterator[tuple[Tensor, int]]:
        for frames, word, found in _first_pass(recognizer, examples):
            yield state_means(frames, found.states[word, None], counted[0])[0], word

    network = fit_mlp(*_both(labelled, len(hmms.words), run), run, optimisation, hidden, dropout)
    return recognizer.replace(
        decoder=MlpSegmenter(_word_decoder(recognizer), network, alignments, weighting)
    )


def combine(
    recognizer: Recognizer, run: Run, recipe: dict[str, Any], streams: Sequence[Sequence[int]]
) -> Recognizer:
    """Train `recipe` once for each list of streams, and average the systems' scores."""
    widths = recognizer.front_end.streams
    blocks = torch.arange(sum(widths)).split(widths)
    if len(streams) < 2 or not all(
        group and {*group} <= {*range(len(widths))} for group in streams
    ):
        raise AsrError(
            f"Combine two or more lists of the streams 0 to {len(widths) - 1}, not {streams}."
        )
    members = []
    for group in streams:
        columns = torch.cat([blocks[index] for index in group])
        train, dev = (
            [replace(e, frames=e.frames[:, columns]) for e in p] for p in (run.train, run.dev)
        )
        member = run_stages(
            build_stages(recipe, "recipe"), recognizer, replace(run, train=train, dev=dev)
        )
        members.append(Member(columns.tolist(), *member.hmm_parts(), _word_decoder(member)))
    return recognizer.replace(decoder=Combination(members))


def _word_decoder(recognizer: Recognizer) -> IsolatedWords:
    if not isinstance(recognizer.decoder, IsolatedWords):
        raise AsrError(
            f"This stage needs decoder=isolated, not {type(recognizer.decoder).__name__}."
        )
    return recognizer.decoder


def _only_word(example: Example) -> str:
    if len(example.utterance.words) != 1:
        raise AsrError(
            f"This model takes one word a recording, but {example.utterance} "
            f"has {example.utterance.text!r}."
        )
    return example.utterance.words[0]


@torch.no_grad()
def _first_pass(
    recognizer: Recognizer, examples: list[Example]
) -> Iterator[tuple[Tensor, int, WordScores]]:
    """The frames, true word and scores of each example that fits its word."""
    decoder, (hmms, acoustic) = _word_decoder(recognizer), recognizer.eval().hmm_parts()
    for example in track(examples, "Scoring"):
        if (word := hmms.word_index.get(_only_word(example))) is not None:
            found = decoder.word_scores(example.frames, hmms, acoustic)
            if np.isfinite(found.total[word]):
                yield example.frames, word, found


def _both(
    labelled: Callable[[list[Example]], Iterator[tuple[Tensor, int]]], classes: int, run: Run
) -> tuple[Dataset, Dataset | None]:
    def stacked(examples: list[Example]) -> Dataset | None:
        if not (pairs := list(labelled(examples))):
            return None
        inputs, words = zip(*pairs, strict=True)
        return Dataset(torch.stack(inputs), torch.eye(classes)[list(words)])

    if (train := stacked(run.train)) is None:
        raise AsrError("No training recording fits its word.")
    return train, stacked(run.dev)
