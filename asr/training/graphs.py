"""The graphs of transcripts, compiled when first needed and kept on disk."""

import tempfile
import threading
import weakref
import zlib
from collections.abc import Sequence
from dataclasses import fields
from typing import NamedTuple

import numpy as np
import torch

from asr.errors import AsrError, complain
from asr.hmm.compiler import min_frames
from asr.hmm.graph import LabelledGraph, compile_sentence
from asr.hmm.hmm_set import SILENCE, HmmSet

Words = tuple[str, ...]

_FIELDS = [field.name for field in fields(LabelledGraph)]


class _Place(NamedTuple):
    start: int  # its first byte
    sizes: list[int]  # of its fields
    checksum: int


class _Store:
    def __init__(self) -> None:
        self.file, self.lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
        self.places: dict[Words, _Place] = {}
        weakref.finalize(self, self.file.close)

    def put(self, words: Words, graph: LabelledGraph) -> None:
        parts = [getattr(graph, name)[0] for name in _FIELDS]
        data = torch.cat([p.view(torch.int32) if p.is_floating_point() else p.int() for p in parts])
        with self.lock:
            try:
                start = self.file.seek(0, 2)
                self.file.write(data.numpy().data)
                self.file.flush()
            except OSError as error:
                raise AsrError(f"Cannot write to {tempfile.gettempdir()}: {error}.") from error
            self.places[words] = _Place(start, [*map(len, parts)], zlib.crc32(data.numpy().data))

    def get(self, words: Words) -> LabelledGraph | None:
        if words not in self.places:
            return None
        start, sizes, checksum = self.places[words]
        with self.lock:
            self.file.seek(start)
            stored = self.file.read(4 * sum(sizes))
        if zlib.crc32(stored) != checksum:
            complain(
                f"A training graph in {tempfile.gettempdir()} is damaged, so it is made again."
            )
            return None
        data = np.frombuffer(stored, np.int32)
        parts = dict(zip(_FIELDS, torch.tensor(data)[None].split(sizes, 1), strict=True))
        weight = parts.pop("weight").view(torch.float32)
        return LabelledGraph(weight=weight, **{name: part.long() for name, part in parts.items()})


_stores: weakref.WeakKeyDictionary[HmmSet, _Store] = weakref.WeakKeyDictionary()


class Graphs:
    """Stages that keep the HMMs share them, as compiling is slow."""

    def __init__(self, hmms: HmmSet, transcripts: Sequence[Words]) -> None:
        if hmms not in _stores:
            _stores.clear()
            _stores[hmms] = _Store()
        words = [word for transcript in transcripts for word in transcript]
        self.store, self.hmms = _stores[hmms], hmms.with_words(words, skip_unknown=True)
        self.sizes = dict(zip(hmms.names, hmms.sizes, strict=True))

    def __contains__(self, words: Words) -> bool:
        """Whether it can be spelled, as dev data's may not be."""
        return all(word in self.hmms.lexicon for word in words)

    def __getitem__(self, words: Words) -> LabelledGraph:
        if (graph := self.store.get(words)) is None:
            self.store.put(words, graph := compile_sentence(words, self.hmms))
        return graph

    def states(self, words: Words) -> int:
        """Along one path with every silence."""
        spoken = sum(self.sizes[name] for word in words for name in self.hmms.lexicon[word][0])
        return spoken + (len(words) + 1) * self.sizes[SILENCE]

    def needed(self, words: Words, frames: int) -> int:
        """The fewest frames that it takes, or 0 if so many are plainly enough."""
        return 0 if frames >= self.states(words) else min_frames(words, self.hmms)
