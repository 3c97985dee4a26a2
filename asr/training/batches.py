"""Batches of utterances with the graphs of their transcripts."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import torch
from torch import Tensor

from asr.data.batching import by_length, pad_frames
from asr.errors import AsrError
from asr.features.cache import Example
from asr.hmm import viterbi
from asr.hmm.graph import LabelledGraph
from asr.hmm.hmm_set import HmmSet
from asr.recognition.recognizer import Recognizer
from asr.support.devices import CPU, in_halves, memory_of, placed
from asr.training import ranks
from asr.training.graphs import Graphs
from asr.training.run import Run

Result = TypeVar("Result")

_BATCH_FRAMES, _SPARSE_BATCH_FRAMES, _DEVICE_FRAMES = 6000, 1500, 200_000
_SHARED_GRAPH_FRAMES = 600  # on the CPU, a transcript with so many frames gets batches of its own
_KEPT_VALUES = 16_000_000  # so many of the batches' values stay in memory between epochs
_MEMORY_SHARE = 0.5  # of an accelerator's
_WHOLE = slice(None)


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
    """The examples that fit their transcripts, by length. A batch is built when it is asked for.

    On the CPU they are small, and grouped to use few units. On an accelerator they fill its memory.
    """

    def __init__(
        self, examples: Sequence[Example], hmms: HmmSet, run: Run, frames: int | None = None
    ) -> None:
        by_transcript = defaultdict(list)
        for example in examples:
            by_transcript[example.utterance.words].append(example)
        self.graphs, pools = Graphs(hmms, [*by_transcript]), [list[Example]()]
        for words in filter(self.graphs.__contains__, by_transcript):
            own = by_transcript[words]
            fitting = _long_enough(
                own, self.graphs.needed(words, min(len(e.frames) for e in own)), run
            )
            if run.device == CPU and sum(len(e.frames) for e in fitting) >= _SHARED_GRAPH_FRAMES:
                pools.append(fitting)
            else:
                pools[0] += fitting
        if frames is None and run.device == CPU:
            # Every frame is scored by the units of every sentence in its batch.
            frames = _BATCH_FRAMES if hmms.tying is None else _SPARSE_BATCH_FRAMES
        frames = frames or self._filling(pools[0], run)
        self.groups = [
            [pool[index] for index in indices]
            for pool in pools
            for indices in by_length([example.frames.shape[0] for example in pool], frames)
        ]
        self._kept: dict[int, Batch] = {}
        self._room = _KEPT_VALUES

    def _filling(self, examples: Sequence[Example], run: Run) -> int:
        """Frames whose scores, trellis and activations fit the device, with some for each rank."""
        states = max((self.graphs.states(e.utterance.words) for e in examples), default=0)
        dims = examples[0].frames.shape[1] if examples else 0
        values = 4 * self.graphs.hmms.num_units + 10 * states + 16 * dims + 1000
        memory = min(ranks.merged({ranks.index(): memory_of(run.device)}).values())
        share = 1.5 * sum(len(e.frames) for e in examples) / ranks.count()
        return int(min(_MEMORY_SHARE * memory / (4 * values), _DEVICE_FRAMES, share))

    @staticmethod
    def for_training(hmms: HmmSet, run: Run) -> "Batches":
        batches = Batches(run.train, hmms, run)
        if not batches:
            raise AsrError("Every training recording is too short for its transcript.")
        return batches

    def __len__(self) -> int:
        return len(self.groups)

    def __iter__(self) -> Iterator[Batch]:
        """For a network's fit, in which the ranks divide each batch."""
        return map(self.share, range(len(self)))

    def __getitem__(self, index: int) -> Batch:
        return self.part(index, _WHOLE)

    def share(self, index: int) -> Any:
        return ranks.share_of(partial(self.part, index), len(self.groups[index]))

    def part(self, index: int, rows: slice) -> Batch:
        is_whole = len(group := self.groups[index][rows]) == len(self.groups[index])
        if is_whole and index in self._kept:
            return self._kept[index]
        transcripts = [example.utterance.words for example in group]
        distinct = transcripts if len(set(transcripts)) > 1 else transcripts[:1]
        graph, units = LabelledGraph.stack([self.graphs[words] for words in distinct]).compacted()
        batch = Batch(*pad_frames([example.frames for example in group]), graph, units)
        if is_whole and self._room > 0:
            self._room -= batch.frames.numel() + 14 * graph.weight.numel()
            self._kept[index] = batch
        return batch

    def fitting(self, index: int, work: Callable[[Batch], Result]) -> list[Result]:
        """The work on a batch, or on each of its parts if the device runs out of memory."""
        return in_halves(
            lambda rows: work(self.part(index, slice(rows[0], rows[-1] + 1))),
            range(len(self.groups[index])),
        )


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
    found = along_best_paths(recognizer, batches, run, lambda graph: graph.units)
    return [Alignment(*pair) for pair in found]


@torch.no_grad()
def along_best_paths(
    recognizer: Recognizer, batches: Batches, run: Run, labels: Callable[[LabelledGraph], Tensor]
) -> list[tuple[Example, Tensor]]:
    """Each example, with its frames' (frames, ...) labels, given a graph's (batch, states, ...)."""
    hmms, acoustic = recognizer.eval().hmm_parts()

    def labelled(batch: Batch) -> list[Tensor]:
        frames, lengths, graph, units = batch._replace(graph=hmms.weighted(batch.graph)).to(
            run.device
        )
        arcs = viterbi(acoustic(frames, units), lengths, graph).arcs.cpu()
        own = labels(replace(batch.graph, units=batch.units[batch.graph.units]))
        return [
            own[row % len(own), batch.graph.target[row % len(own), arcs[row, :length]]]
            for row, length in enumerate(batch.lengths.tolist())
        ]

    with placed(acoustic, run.device):
        work = partial(batches.fitting, work=labelled)
        found = ranks.mapped(work, range(len(batches)), "Aligning", run.device)
    return [*zip(chain(*batches.groups), chain(*chain(*found)), strict=True)]
