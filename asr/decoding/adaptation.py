"""Fitting an acoustic model to one speaker, from transcripts or from its own guesses."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, cast

import torch
from torch import Tensor

from asr.decoding.base import Decoder
from asr.decoding.continuous import forced
from asr.decoding.hypothesis import Span
from asr.decoding.phones import PhonesToWords
from asr.errors import AsrError
from asr.hmm import viterbi
from asr.hmm.graph import compile_sentence
from asr.hmm.hmm_set import HmmSet
from asr.models.adapting import fine_tuned, map_means
from asr.models.base import AcousticModel
from asr.models.ensemble import Ensemble
from asr.models.gaussian import fmllr
from asr.models.gaussian.fmllr import AlignedFrames, DiagonalMixtures
from asr.models.gaussian.gaussians import FullGaussians
from asr.models.gaussian.transformed import Transformed, affine
from asr.support.devices import CPU, copied_to
from asr.support.parts import Part, modules_of

LEAST_SECONDS = 1.0  # of speech; less leaves a model as it is

_PIECE_FRAMES = 1500  # longer recordings are aligned in pieces


class Speech(NamedTuple):
    frames: Tensor  # (frames, dims)
    words: Sequence[str] = ()  # none if they are unknown
    spoken: tuple[int, int] | None = None  # the first loud frame, and the one after the last


class Adaptation(Part):
    """How a recogniser adapts: Gaussians by fMLLR and then MAP, a network by fine-tuning.

    Args:
        canonical: Gaussians trained on adapted frames. The recogniser's own model makes the first
            pass. Then these replace it, or join it if it is a network.
        passes: of decoding or aligning, each with the model that the one before adapted.
        transform_prior: frames of imagined evidence for leaving the frames as they are.
        mean_prior: the same for each Gaussian's mean. None keeps the means.
        silence_weight: how much a frame of silence counts in the transform.
        epochs: of fine-tuning. None keeps a network as it is.
        weights: of a network's scores and of the Gaussians' that join it.
        by_speaker: whether evaluation adapts to each speaker that the manifest names.
        by_file: whether each recording is decoded again, after adapting to it alone.
    """

    def __init__(
        self,
        canonical: Transformed | None = None,
        passes: int = 2,
        transform_prior: float = 200.0,
        mean_prior: float | None = 20.0,
        silence_weight: float = 0.1,
        epochs: int | None = 4,
        learning_rate: float = 3e-4,
        weights: Sequence[float] = (0.6, 0.15),
        by_speaker: bool = False,
        by_file: bool = False,
    ) -> None:
        self.canonical, self.passes, self.by_speaker = canonical, passes, by_speaker
        self.transform_prior, self.mean_prior = transform_prior, mean_prior
        self.silence_weight, self.epochs, self.learning_rate = silence_weight, epochs, learning_rate
        self.weights, self.by_file = list(weights), by_file
        for name, value in self.arguments().items():
            if type(value) in (int, float) and not value > 0:
                raise AsrError(f"Adaptation needs {name} above 0, not {value}.")
        if len(weights) != 2 or min(weights) < 0 or not any(weights):
            raise AsrError(f"Adaptation needs two weights, for network and Gaussians: {weights}.")

    @torch.no_grad()
    def __call__(
        self,
        speech: Sequence[Speech],
        hmms: HmmSet | None,
        acoustic: AcousticModel | None,
        decoder: Decoder,
        hop: float,
    ) -> AcousticModel | None:
        """The model for this speaker, or None if there is too little speech to learn from."""
        if hmms is None or acoustic is None or modules_of(decoder):
            raise AsrError(
                f"Cannot adapt a {type(decoder).__name__} decoder, which has models of its own."
            )
        trained = self.canonical and cast(DiagonalMixtures, self.canonical.inner)
        if trained and len(trained.log_weights) != hmms.num_units:
            raise AsrError("Cannot adapt: the units changed after speaker-adaptive training.")
        start = self.canonical or acoustic
        start = start if _is_network(start) else as_transformed(start)
        if self.canonical and _is_network(acoustic):
            start = Ensemble([acoustic, start], self.weights)
        spelled = hmms.with_words([word for each in speech for word in each.words])
        silent = torch.tensor(hmms.is_silent)
        has_transform = any(isinstance(part, Transformed) for part in start.modules())
        for left in reversed(range(self.passes if has_transform else 1)):
            labelled = [
                part
                for frames, words, _ in speech
                if len(frames)
                for piece in _pieces(frames, words, spelled if words else hmms, acoustic, decoder)
                for part in aligned(piece, spelled, acoustic)
            ]
            if sum(int((~silent[part.units]).sum()) for part in labelled) < LEAST_SECONDS / hop:
                return None
            acoustic = self._fitted(start, labelled, hmms, is_last=not left)
        return acoustic

    def for_file(
        self, frames: Tensor, hmms: HmmSet, acoustic: AcousticModel, decoder: Decoder, hop: float
    ) -> AcousticModel | None:
        own = self([Speech(frames)], hmms, copied_to(acoustic, CPU), decoder, hop)
        return own and own.eval()

    def _fitted(
        self, model: AcousticModel, speech: list[AlignedFrames], hmms: HmmSet, is_last: bool
    ) -> AcousticModel:
        """Means and networks could learn a wrong guess by heart, so they wait for the last."""
        if isinstance(model, Ensemble):
            members = cast(Iterable[AcousticModel], model.models)
            return model.replace(models=[self._fitted(m, speech, hmms, is_last) for m in members])
        if not isinstance(model, Transformed):
            if is_last and self.epochs:
                return fine_tuned(model, speech, self.epochs, self.learning_rate)
            return model
        inner, seen = cast(DiagonalMixtures, model.inner), projected(model, speech)
        matrix, prior = fmllr.identity(len(model.matrix)), fmllr.expected(inner)
        for _ in range(2):  # the second shares the frames among the components better
            matrix = self.transform(inner, seen, hmms, matrix, prior)
        if is_last and self.mean_prior:
            moved = seen._replace(frames=affine(matrix, seen.frames))
            inner = map_means(inner, moved, self.mean_prior)
        return model.followed_by(matrix).replace(inner=inner)

    def transform(
        self,
        model: DiagonalMixtures,
        speech: AlignedFrames,
        hmms: HmmSet,
        previous: Tensor,
        prior: fmllr.Statistics,
    ) -> Tensor:
        """The speaker's fMLLR matrix. The prior keeps it near the identity with little speech."""
        silent = torch.tensor(hmms.is_silent)[speech.units]
        weights = speech.weights * torch.where(silent, self.silence_weight, 1.0)
        statistics = fmllr.observed(model, speech._replace(weights=weights), previous)
        return fmllr.best_transform(statistics.plus(prior, self.transform_prior))


def _is_network(model: AcousticModel) -> bool:
    return any(True for _ in model.parameters())


def as_transformed(model: AcousticModel) -> Transformed:
    """The same model, with a transform to adapt. Refuses all but diagonal Gaussian mixtures."""
    inner = model.inner if isinstance(model, Transformed) else model
    if not isinstance(inner, DiagonalMixtures):
        raise AsrError(
            f"Cannot adapt a {type(inner).__name__} model: only Gaussian mixtures in one stream, "
            "and hybrid networks, can be adapted."
        )
    if isinstance(inner.gaussians, FullGaussians):
        raise AsrError("Cannot adapt Gaussians with full covariances, only diagonal ones.")
    if isinstance(model, Transformed):
        return model
    return Transformed(inner, fmllr.identity(len(inner.gaussians.centre)))


def projected(model: Transformed, utterances: Sequence[AlignedFrames]) -> AlignedFrames:
    """All the frames, as the inner model sees them."""
    return fmllr.joined(u._replace(frames=model.transformed(u.frames[None])[0]) for u in utterances)


def _pieces(
    frames: Tensor, words: Sequence[str], hmms: HmmSet, acoustic: AcousticModel, decoder: Decoder
) -> Iterator[Speech]:
    """The recording with its known or guessed words, cut between words if it is long."""
    if words and len(frames) <= _PIECE_FRAMES:
        yield Speech(frames, words)
        return
    if not words and isinstance(decoder, PhonesToWords) and decoder.converter is None:
        raise AsrError("Cannot adapt a recogniser of phones without transcripts.")
    found = (forced(words) if words else decoder)(frames, hmms, acoustic)
    start, spans = 0, list[Span]()
    for span in found[0].words if found else []:
        if spans and span.end - start > _PIECE_FRAMES:
            cut = (spans[-1].end + span.start) // 2
            yield Speech(frames[start:cut], [s.label for s in spans])
            start, spans = cut, []
        spans.append(span)
    if spans:
        yield Speech(frames[start:], [s.label for s in spans])


def aligned(speech: Speech, hmms: HmmSet, acoustic: AcousticModel) -> Iterator[AlignedFrames]:
    """The frames with their units, or nothing if the words do not fit."""
    frames = speech.frames
    graph, used = hmms.weighted(compile_sentence(speech.words, hmms)).compacted()
    path = viterbi(acoustic(frames[None], used), torch.tensor([len(frames)]), graph)
    if path.score.isfinite():
        yield AlignedFrames(frames, used[path.units[0]], torch.ones(len(frames)))
