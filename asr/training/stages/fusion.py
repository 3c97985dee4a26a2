"""The stage that learns, on noisy dev data, how far to trust the sound."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from asr.data.augmentation import Noise
from asr.data.utterance import Utterance
from asr.decoding.continuous import OnePass
from asr.decoding.decision_fusion import DecisionFusion
from asr.decoding.isolated import IsolatedWords
from asr.errors import AsrError
from asr.features.cache import Example
from asr.hmm import viterbi
from asr.hmm.graph import compile_sentence
from asr.media.noise import Level, decibels
from asr.models.fusion.multi_stream import MultiStream
from asr.models.fusion.stream_weights import Gate, SnrWeights
from asr.recognition.recognizer import Recognizer
from asr.scoring.error_rates import Result, score
from asr.training.moments import sample
from asr.training.neural.backpropagation import Dataset, Shuffled
from asr.training.neural.gradient import NetworkTraining, Optimisation
from asr.training.noise_trials import Trial, examples_in_turn
from asr.training.reliability import learn_reliability
from asr.training.run import Run
from asr.training.stages.decoder import connect_words
from asr.training.stages.language import LanguageOptions
from asr.training.stages.lips import FusionKind

Trials = list[tuple[Utterance, Trial]]

_DEV_FRAMES = 40_000
_STEPS, _COARSE = 40, 4  # weights are fortieths, of which every fourth is tried first
_SMOOTHING = 3.0  # steps; a dev set has too few errors to place a sharp minimum
_GATE_FRAMES, _GATE_TRAINING = 4000, Optimisation(8, batch_size=256, learning_rate=0.02)


def weigh_streams(
    recognizer: Recognizer,
    run: Run,
    lm: LanguageOptions,
    kind: FusionKind = "synchronous",
    snrs: Sequence[Level] = ("clean",),
    noise: str = "white",
    weight: float | None = None,
) -> Recognizer:
    """Tune the sound's weight at each of `snrs`, or learn it, unless `weight` is given."""
    fusion = recognizer.hmm_parts()[1]
    if not isinstance(fusion, MultiStream):
        raise AsrError("Fusion needs a stage before it that adds lips to the sound.")
    if kind == "decision":
        if not isinstance(recognizer.decoder, OnePass):  # it needs the language as a graph
            undecided = recognizer.replace(decoder=IsolatedWords())
            recognizer = connect_words(undecided, run, lm, "one_pass", task=recognizer.task)
        if not isinstance(recognizer.decoder, OnePass):
            raise AsrError("Decision fusion needs a grammar or a bigram.")
        recognizer = recognizer.replace(decoder=DecisionFusion(**recognizer.decoder.arguments()))
    if weight is not None or kind == "features":
        return recognizer
    if not run.dev or not snrs:
        run.journal.note("With no dev video or no SNR to tune on, sound and lips count equally.")
        return recognizer

    source = Noise(noise, [example.utterance for example in run.train], run.seed)
    dev = sample(run.dev, _DEV_FRAMES)
    noisy = {snr: [source.applied_to(utterance, snr) for utterance, _ in dev] for snr in snrs}
    levels = sorted(noisy, key=decibels)
    if kind == "reliability":
        return recognizer.replace(acoustic=learn_reliability(recognizer, run, dev, source, levels))
    trials = (_trials(recognizer.eval(), noisy[snr]) for snr in levels)
    if kind == "gate":
        gate = _trained_gate([_labelled_frames(at_level) for at_level in trials], run)
        return recognizer.replace(acoustic=fusion.replace(weights=gate))

    clarities, weights = np.array([(_clarity(each), _best_weight(each)) for each in trials]).T
    # Clearer sound never deserves less trust, so a dip is chance.
    weights = (np.maximum.accumulate(weights) + np.minimum.accumulate(weights[::-1])[::-1]) / 2
    table = SnrWeights(levels, clarities.round(2).tolist(), weights.round(4).tolist())
    pairs = (f"{snr}: {weight:g}" for snr, weight in zip(levels, table.weights, strict=True))
    run.journal.say(f"  the sound's weight at each SNR is {', '.join(pairs)}")
    return recognizer.replace(acoustic=fusion.replace(weights=table))


def _trials(recognizer: Recognizer, utterances: list[Utterance]) -> Trials:
    found = examples_in_turn(recognizer.front_end, utterances)
    return [(e.utterance, Trial(recognizer, e.frames)) for e in found if isinstance(e, Example)]


def _clarity(trials: Trials) -> float:
    return float(np.median([float(trial.scores.clarity.mean()) for _, trial in trials]))


def _best_weight(trials: Trials) -> float:
    steps, errors = np.arange(_STEPS + 1), dict[int, float]()
    near = np.exp(-0.5 * ((steps[:, None] - steps) / _SMOOTHING) ** 2)

    def best_after(tried: range) -> int:
        for step in {*tried} & {*range(_STEPS + 1)} - errors.keys():
            results = (Result("", u.text, trial.text(step / _STEPS)) for u, trial in trials)
            errors[step] = score(results).wer
        known = sorted(errors)
        curve = near @ np.interp(steps, known, [errors[step] for step in known]) / near.sum(1)
        ties = np.flatnonzero(curve <= curve.min() + 1e-3)
        return int(ties[len(ties) // 2])

    rough = best_after(range(0, _STEPS + 1, _COARSE))
    return best_after(range(rough - _COARSE + 1, rough + _COARSE)) / _STEPS


def _labelled_frames(trials: Trials) -> tuple[Tensor, Tensor]:
    """Random rows of both streams' scores and the clarity, and their aligned units."""
    rows, labels = [], []
    for utterance, trial in trials:
        if all(word in trial.hmms.lexicon for word in utterance.words):
            graph = trial.hmms.weighted(compile_sentence(utterance.words, trial.hmms))
            fused = trial.fusion.fused(trial.scores, trial.fusion.weight(trial.scores))
            path = viterbi(fused, torch.tensor([fused.shape[1]]), graph)
            if path.score.isfinite():
                rows.append(torch.cat(trial.scores[:3], 2)[0])
                labels.append(path.units[0])
    if not rows:
        raise AsrError("A gate needs dev recordings whose words all occur in training.")
    chosen = torch.randperm(sum(map(len, rows)))[:_GATE_FRAMES]
    return torch.cat(rows)[chosen], torch.cat(labels)[chosen]


def _trained_gate(data: list[tuple[Tensor, Tensor]], run: Run) -> Gate:
    rows, labels = (torch.cat(column) for column in zip(*data, strict=True))
    batches, gated = Shuffled(Dataset(rows, labels), _GATE_TRAINING.batch_size, len(rows)), _Gated()
    run.fit(NetworkTraining(gated, _GATE_TRAINING), _GATE_TRAINING.epochs, batches)
    return gated.gate


class _Gated(nn.Module):
    """Fused scores as logits. Their sharpness is learned apart, or it would bias the weight."""

    def __init__(self) -> None:
        super().__init__()
        self.gate, self.log_sharpness = Gate(), nn.Parameter(torch.zeros(()))

    def logits(self, rows: Tensor) -> Tensor:
        heard, seen = rows[:, :-1].chunk(2, 1)
        return self.log_sharpness.exp() * seen.lerp(heard, self.gate(heard, seen, rows[:, -1:]))
