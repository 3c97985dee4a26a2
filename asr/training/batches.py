"""Batches of utterances with the graphs of their transcripts."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import fields, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import torch
from torch import Tensor

from asr.compiled import in_parallel
from asr.data.batching import by_length, pad_frames
from asr.errors import AsrError
from asr.features.cache import Example
from asr.hmm import viterbi
from asr.hmm.compiler import compile_sentence, min_frames
from asr.hmm.graph import LabelledGraph
from asr.hmm.hmm_set import HmmSet
from asr.progress import track
from asr.recognizer import Recognizer
from asr.training import ranks
from asr.training.run import Run

_BATCH_FRAMES, _SPARSE_BATCH_FRAMES = 6000, 1500
_SHARED_GRAPH_FRAMES = 600  # a transcript with so many frames gets batches of its own
_KEPT_VALUES = 16_000_000  # a smaller corpus stays padded in memory between epochs

Words = tuple[str, ...]
Compiled = tuple[LabelledGraph, int]  # and the fewest frames that it takes

_compiled: WeakKeyDictionary[HmmSet, dict[Words, Compiled]] = WeakKeyDictionary()


class Batch(NamedTuple):
    frames: Tensor  # (batch, frames, dims)
    lengths: Tensor  # (batch,)
    graph: LabelledGraph  # one for each utterance, or one for all; its units index `units`
    units: Tensor  # (units,) those that the graphs use

    def at(self, rows: slice) -> "Batch":
        graph = self.graph
        if len(graph.units) > 1:
            graph = replace(graph, **{f.name: getattr(graph, f.name)[rows] for f in fields(graph)})
        return Batch(self.frames[rows], self.lengths[rows], graph, self.units)

    def to(self, device: torch.device) -> "Batch":
        if self.frames.device == device:
            return self
        frames, lengths, units = (t.to(device) for t in (self.frames, self.lengths, self.units))
        return Batch(frames, lengths, self.graph.to(device), units)


class Batches:
    """The examples that fit their transcripts, grouped so that a batch uses few units."""

    def __init__(
        self, examples: Sequence[Example], hmms: HmmSet, run: Run, frames: int | None = None
    ) -> None:
        if frames is None:  # every frame is scored by the units of every sentence in its batch
            is_sparse = hmms.tying is not None and run.device.type == "cpu"
            frames = _SPARSE_BATCH_FRAMES if is_sparse else _BATCH_FRAMES
        by_transcript = defaultdict(list)
        for example in examples:
            by_transcript[example.utterance.words].append(example)
        graphs = _graphs(by_transcript.keys(), hmms)
        pools: list[list[Example]] = [[]]
        for words, (_, needed) in graphs.items():
            fitting = _long_enough(by_transcript[words], needed, run)
            if sum(example.frames.shape[0] for example in fitting) >= _SHARED_GRAPH_FRAMES:
                pools.append(fitting)
            else:
                pools[0] += fitting

        self.groups = [
            [pool[index] for index in indices]
            for pool in pools
            for indices in by_length([example.frames.shape[0] for example in pool], frames)
        ]
        is_small = sum(e.frames.numel() for group in self.groups for e in group) <= _KEPT_VALUES
        self._padded: dict[int, tuple[Tensor, Tensor]] | None = {} if is_small else None
        self.graphs = []
        for group in self.groups:
            transcripts = [example.utterance.words for example in group]
            distinct = transcripts if len(set(transcripts)) > 1 else transcripts[:1]
            self.graphs.append(LabelledGraph.stack([graphs[w][0] for w in distinct]).compacted())

    @staticmethod
    def for_training(hmms: HmmSet, run: Run) -> "Batches":
        batches = Batches(run.train, hmms, run)
        if not batches:
            raise AsrError("Every training recording is too short for its transcript.")
        return batches

    def __len__(self) -> int:
        return len(self.groups)

    def __iter__(self) -> Iterator[Batch]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> Batch:
        kept = {} if self._padded is None else self._padded
        if index not in kept:
            kept[index] = pad_frames([example.frames for example in self.groups[index]])
        return Batch(*kept[index], *self.graphs[index])


def _graphs(transcripts: Collection[Words], hmms: HmmSet) -> dict[Words, Compiled]:
    """Those that can be spelled. Stages that keep the HMMs share them, as compiling is slow."""
    if hmms not in _compiled:
        _compiled.clear()
    known = _compiled.setdefault(hmms, {})
    new = [words for words in transcripts if words not in known]
    hmms = hmms.with_words([w for words in new for w in words], skip_unknown=True)  # as in dev data
    for words in new:
        if all(word in hmms.lexicon for word in words):
            graph = compile_sentence(words, hmms)
            known[words] = graph, min_frames(graph)
    return {words: known[words] for words in transcripts if words in known}


def _long_enough(examples: list[Example], needed: int, run: Run) -> list[Example]:
    for utterance, frames in examples:
        if frames.shape[0] < needed:
            run.skip(
                utterance,
                f"{utterance} is too short for its transcript {utterance.text!r}, which needs "
                f"{needed} frames: it has {len(frames)}.",
            )
    return [example for example in examples if example.frames.shape[0] >= needed]


class Alignment(NamedTuple):
    example: Example
    units: Tensor  # (frames,) int64


class Alignments(NamedTuple):
    train: list[Alignment]
    dev: list[Alignment]


def align(recognizer: Recognizer, batches: Batches, run: Run) -> list[Alignment]:
    """Find the best unit for each frame, given the transcripts."""
    return [
        Alignment(example, graph.units[row, graph.target[row, arcs]])
        for example, graph, row, arcs in best_paths(recognizer, batches, run)
    ]


@torch.no_grad()
def best_paths(
    recognizer: Recognizer, batches: Batches, run: Run
) -> Iterator[tuple[Example, LabelledGraph, int, Tensor]]:
    """Each example, a batch of graphs, its row there, and the (frames,) arcs into its frames."""
    hmms, acoustic = recognizer.to(run.device).eval().hmm_parts()

    def best_arcs(index: int) -> Tensor:
        frames, lengths, graph, units = batches[index].to(run.device)
        return viterbi(acoustic(frames, units), lengths, hmms.weighted(graph)).arcs.cpu()

    own = ranks.own(len(batches))
    results = track(in_parallel(best_arcs, own, run.device), "Aligning", len(own))
    found = dict(zip(own, results, strict=True))
    recognizer.cpu()
    for index, paths in sorted(ranks.merged(found).items()):
        graph, units = batches.graphs[index]
        graph = replace(graph, units=units[graph.units])
        for row, example in enumerate(batches.groups[index]):
            yield example, graph, row % len(graph.units), paths[row, : len(example.frames)]
