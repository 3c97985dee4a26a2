"""Decoding sound and lips apart, and ranking the sentences that either proposes."""

from dataclasses import replace
from typing import Any, NamedTuple

import torch
from torch import Tensor

from asr.decoding.base import Clip
from asr.decoding.continuous import OnePass, forced
from asr.decoding.hypothesis import Hypothesis
from asr.hmm.hmm_set import HmmSet
from asr.models.fusion.multi_stream import MultiStream, StreamScores
from asr.models.scoring import Acoustic
from asr.support.devices import device_of

_PROPOSALS = 10  # sentences from each stream


class Candidate(NamedTuple):
    """A sentence, as aligned with each stream. Both scores include the language's."""

    heard: Hypothesis
    seen: Hypothesis


class DecisionFusion(OnePass):
    """The streams need not agree on any time, but only on the words."""

    keeps_lattices = False

    def search_clip(self, clip: Clip, hmms: Any, acoustic: Any) -> list[Hypothesis]:
        return self(clip.frames, hmms, acoustic)

    @torch.no_grad()
    def __call__(self, frames: Tensor, hmms: HmmSet, acoustic: Acoustic) -> list[Hypothesis]:
        assert isinstance(acoustic, MultiStream)
        scores = acoustic.streams(frames[None].to(device_of(acoustic)))
        return self.ranked(self.candidates(scores, hmms), float(acoustic.weight(scores).mean()))

    def candidates(self, scores: StreamScores, hmms: HmmSet) -> list[Candidate]:
        streams = [[stream[0].detach().cpu().numpy()] for stream in (scores.heard, scores.seen)]
        proposer = self.replace(n_best=max(_PROPOSALS, self.n_best))
        found: dict[tuple[str, ...], Candidate] = {}
        for own, chunks in enumerate(streams):
            for proposal in proposer.sentences(chunks.copy, hmms):
                if (words := tuple(proposal.words)) in found:
                    continue
                aligner = forced(words, self.usual_misfit, self.lm_scale)
                aligned = [h for stream in streams for h in aligner.search(stream.copy, hmms)]
                if len(aligned) == len(streams):
                    language = proposal.score - aligned[own].score
                    found[words] = Candidate(
                        *(replace(h, score=h.score + language) for h in aligned)
                    )
        return list(found.values())

    def ranked(self, candidates: list[Candidate], weight: float) -> list[Hypothesis]:
        """The best first, with the times of the stream that counts more."""
        fused = [
            replace(
                heard if weight >= 0.5 else seen,
                score=weight * heard.score + (1 - weight) * seen.score,
            )
            for heard, seen in candidates
        ]
        return sorted(fused, key=lambda hypothesis: -hypothesis.score)[: self.n_best]
