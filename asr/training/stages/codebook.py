"""The semicontinuous recipe of the FEUP thesis: seed one codebook, then train and double it."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from asr.data.readers.word_labels import LabelFolder, WordLabel, read_word_labels
from asr.errors import AsrError, listing
from asr.features.cache import Example
from asr.hmm.estimable import reestimated
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.hmm.transitions import Transitions
from asr.models.gaussian.gaussians import Gaussians
from asr.models.gaussian.shared_mixtures import SharedMixtures
from asr.recognition.recognizer import Recognizer
from asr.scoring.error_rates import Result, score
from asr.tasks.calculator import unaccented
from asr.training.batches import Alignment, Batches, align
from asr.training.gaussian.em import ExpectationMaximisation
from asr.training.journal import Journal
from asr.training.moments import sample
from asr.training.run import Run
from asr.training.stages.decoder import connect_words
from asr.training.stages.generative import reestimate
from asr.training.stages.language import LanguageOptions
from asr.training.stages.start import (
    labelled_frames,
    spread_over,
    start_from_activity,
    states_of_words,
)
from asr.training.stages.topology import CLICK_STATES, has_click

_SEED_FRAMES, _DEV_FRAMES = 200_000, 40_000
_CLICK_LABELS = ("click", "<click>")
_TREE_ITERATIONS = 10


def seed_codebook(
    recognizer: Recognizer,
    run: Run,
    labels: str | None = None,
    depth: int = 6,
    variance_floor: float = 0.01,
    floor: float = 1e-5,
) -> Recognizer:
    """Start from word times, or from the alignments of a flat start where there are none.

    Args:
        labels: a folder with a file of word times for some of the recordings.
        depth: of the tree whose leaves are the first Gaussians.
        floor: for the mixture weights.
    """
    if (hmms := recognizer.hmms) is None:
        raise AsrError("A codebook needs a stage before it that makes the HMMs.")
    examples = sample(run.train, _SEED_FRAMES)
    seeds = list(_labelled(examples, Path(str(labels)), recognizer, run)) if labels else []
    heard = {word for example, _ in seeds for word in example.utterance.words}
    if missing := [word for word in hmms.words if word not in heard]:
        if labels:
            run.journal.note(f"{labels} has no times for {listing(missing)}, so the start is flat.")
        aligner = reestimate(
            start_from_activity(recognizer, run, variance_floor), run, iterations=4
        )
        seeds = align(aligner, Batches(examples, hmms, run), run)
    else:
        _count_transitions(hmms, [units for _, units in seeds])
    frames, units = labelled_frames(seeds, hmms)

    mean, deviation = frames.mean(0), frames.std(0).clamp(min=1e-4)
    scaled = (frames - mean) / deviation
    leaves = [leaf * deviation + mean for leaf in _leaves(scaled, depth)]
    means = torch.stack([leaf.mean(0) for leaf in leaves])
    least = variance_floor * deviation**2
    variances = torch.stack([leaf.var(0, correction=0) for leaf in leaves]).maximum(least)
    nearest = torch.cdist(scaled, (means - mean) / deviation).argmin(1)
    counts = torch.zeros(hmms.num_units, len(leaves))
    counts.index_put_([units, nearest], torch.ones(()), accumulate=True)
    weights = reestimated(torch.zeros_like(counts).log_softmax(1), counts, floor)
    pools = torch.zeros(hmms.num_units, dtype=torch.int64)
    gaussians = Gaussians(means[None], variances[None], least)
    return recognizer.replace(acoustic=SharedMixtures(gaussians, pools, weights, floor))


def _labelled(
    examples: list[Example], folder: Path, recognizer: Recognizer, run: Run
) -> Iterator[Alignment]:
    files, front_end, hmms = LabelFolder(folder.expanduser()), recognizer.front_end, recognizer.hmms
    assert hmms is not None
    for example in examples:
        try:
            if (path := files.file_of(example.utterance.path)) and (
                words := read_word_labels(path)
            ):
                times = front_end.centres(example.start, len(example.frames))
                yield Alignment(example, _equal_spans(words, times, hmms, path))
        except AsrError as error:
            run.journal.note(f"Not used for seeding: {error}")


def _equal_spans(words: list[WordLabel], times: np.ndarray, hmms: HmmSet, path: Path) -> Tensor:
    """The unit at each time, with each word's frames shared equally among its states."""
    # The thesis's labels have no accents.
    spellings = {form(word): word for form in (unaccented, str.casefold) for word in hmms.lexicon}
    silence = hmms.units_of(SILENCE)
    units = torch.full((len(times),), silence[0])
    for word, start, end in words:
        if word.casefold() in spellings:
            states = states_of_words([spellings[word.casefold()]], hmms)
        elif word.casefold() in _CLICK_LABELS:
            states = [*silence[-CLICK_STATES:]] if has_click(hmms) else [silence[0]]
        else:
            raise AsrError(f"{path} has the word {word!r}, which no transcript has.")
        first, last = np.searchsorted(times, [start, end]).tolist()
        spread_over(units[first:last], states)
    return units


def _count_transitions(hmms: HmmSet, paths: list[Tensor]) -> None:
    """Each state stays as often as it did in the paths. Its other moves share the rest."""
    if hmms.tying is not None:
        return
    before, after = (
        torch.cat([path[part] for path in paths]) for part in (slice(-1), slice(1, None))
    )
    stays = before[before == after].bincount(minlength=hmms.num_units) + 1
    leaves = before[before != after].bincount(minlength=hmms.num_units) + 1
    transitions = Transitions(hmms)
    others = transitions.log_transitions.isfinite().sum(1) - 1
    transitions.reset()
    transitions.counts += (leaves / others)[:, None]
    own = torch.cat([torch.arange(size) for size in hmms.sizes])
    transitions.counts[torch.arange(len(own)), own] = stays.double()
    transitions.update()


def _leaves(frames: Tensor, depth: int) -> list[Tensor]:
    """Divide (frames, dims) by 2-means, and each half again."""
    if depth <= 0 or len(frames) < 4:
        return [frames]
    widest = frames[:, frames.var(0).argmax()]
    side = widest > widest.mean()
    for _ in range(_TREE_ITERATIONS):
        if side.all() or not side.any():
            return [frames]
        halves = frames[~side], frames[side]
        side = torch.cdist(frames, torch.stack([half.mean(0) for half in halves])).argmin(1) > 0
    return [leaf for half in halves for leaf in _leaves(half, depth - 1)]


def double_codebook(
    recognizer: Recognizer,
    run: Run,
    lm: LanguageOptions,
    size: int = 512,
    iterations: int = 2,
    rounds: int = 3,
) -> Recognizer:
    """Viterbi training. Each size gets rounds of `iterations` while the dev WER falls."""
    if min(size, iterations, rounds) < 1:
        raise AsrError(f"size {size}, iterations {iterations} and rounds {rounds} must be above 0.")
    hmms, acoustic = recognizer.generative_parts()
    batches, dev = Batches.for_training(hmms, run), sample(run.dev, _DEV_FRAMES)
    while True:
        best = np.inf
        for _ in range(rounds):
            trained = copy.deepcopy((hmms, acoustic))
            run.fit(ExpectationMaximisation(*trained, run.journal, "viterbi"), iterations, batches)
            if dev:
                wer = _dev_wer(
                    recognizer.replace(hmms=trained[0], acoustic=trained[1]), dev, lm, run
                )
                if wer >= best:
                    break
                best = wer
            hmms, acoustic = trained
        if acoustic.components >= size:
            return recognizer.replace(hmms=hmms, acoustic=acoustic)
        acoustic = acoustic.split(size)


def _dev_wer(recognizer: Recognizer, dev: list[Example], lm: LanguageOptions, run: Run) -> float:
    quiet = replace(run, dev=dev[:20], journal=Journal())
    decoding = connect_words(recognizer, quiet, lm, word_penalty=0.0, lm_scale=1.0, rejection=None)
    results = []
    for utterance, frames in dev:
        found = decoding.decoder(frames, *decoding.hmm_parts())
        heard = " ".join(word.label for best in found[:1] for word in best.words)
        results.append(Result("", utterance.text, heard))
    run.journal.log("dev_wer", wer := score(results).wer)
    return wer
