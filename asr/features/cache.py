"""Features on disk, memory-mapped, so that memory follows the batch and not the corpus."""

import contextlib
import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import torch
from filelock import FileLock, Timeout
from safetensors import safe_open
from safetensors.torch import save
from torch import Tensor

from asr.data.sources import possible_files
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.features.framing import Clip
from asr.support import cache
from asr.support.files import stamp
from asr.support.memory import mapped_bytes, release_memory
from asr.support.progress import track
from asr.support.threads import in_parallel

_VERSION = 2  # raise it whenever the same settings come to give other features
_SHARD_SIZE = 256


@dataclass(frozen=True, eq=False)
class Example:
    utterance: Utterance
    frames: Tensor  # (frames, dims), memory-mapped
    start: float = 0.0  # seconds into the file at which their clip begins

    def __iter__(self) -> Iterator[Any]:
        return iter((self.utterance, self.frames))


def cached_features(
    front_end: FrontEnd, utterances: Sequence[Utterance]
) -> list[Example | AsrError]:
    """For each utterance its features, or why it has none.

    A shard holds one speaker's recordings, so runs on other splits of the speakers share it.
    Processes that want the same shards divide them: each leaves for last those that another makes.
    """
    speakers = defaultdict(list)
    for index, utterance in enumerate(utterances):
        speakers[utterance.speaker].append(index)
    shards = [
        indices[start : start + _SHARD_SIZE]
        for indices in speakers.values()
        for start in range(0, len(indices), _SHARD_SIZE)
    ]

    chain = [front_end, *filter(None, [getattr(front_end, "source", None)])]
    known = [(each, each.identity()) for each in chain]

    def loaded(shard: list[int], waits: bool = False) -> list[Example | AsrError] | None:
        with contextlib.suppress(Timeout):
            return _shard(known, [utterances[index] for index in shard], waits)
        return None

    # Face detectors cannot be shared between threads.
    results = map(loaded, shards) if front_end.watches else in_parallel(loaded, shards)
    features: dict[int, Example | AsrError] = {}
    for shard, found in zip(shards, [*track(results, "Features", len(shards))], strict=True):
        features.update(zip(shard, found or loaded(shard, waits=True) or [], strict=True))
    cache.prune()
    return [features[index] for index in range(len(utterances))]


def identity(utterance: Utterance, with_video: bool = True) -> str:
    files = possible_files(utterance, with_video)
    part = utterance.start, utterance.end, utterance.channel
    return f"{[*map(stamp, files)]} {part} {utterance.effects}"


def _shard(
    chain: list[tuple[FrontEnd, str]], members: list[Utterance], waits: bool = True
) -> list[Example | AsrError]:
    """`chain` is a front end and then its slow source, if any, each with its identity."""
    (front_end, digest), *sources = chain
    key = json.dumps([[_VERSION, digest], [identity(u, front_end.watches) for u in members]])
    name = f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.st"
    stored = partial(cache.read, "features", name, partial(_read, utterances=members))
    if found := stored():
        return found
    # Lock files cannot be removed safely, so shards share a fixed number of them.
    with FileLock(cache.writable("locks") / f"{len(chain)}{name[:3]}", -1 if waits else 0):
        if found := stored():
            return found
        found = _shard(sources, members) if sources else _extracted(front_end, members)
        for index, each in enumerate(found if sources else ()):
            if isinstance(each, Example):
                found[index] = replace(each, frames=front_end.refined(each.frames))
        with cache.writing("features", name) as scratch:
            _write(scratch, found)
        release_memory()
        return stored() or found


def _extracted(front_end: FrontEnd, utterances: list[Utterance]) -> list[Example | AsrError]:
    clips: list[Clip | AsrError] = []
    for utterance in utterances:
        try:
            clips.append(front_end.read(utterance, cached=True))
        except AsrError as error:
            clips.append(error)
    frames = iter(front_end.frames_of([clip for clip in clips if isinstance(clip, Clip)]))
    return [
        Example(utterance, next(frames), clip.start) if isinstance(clip, Clip) else clip
        for utterance, clip in zip(utterances, clips, strict=True)
    ]


def _write(path: Path, found: list[Example | AsrError]) -> None:
    examples = [each for each in found if isinstance(each, Example)]
    errors = {index: str(each) for index, each in enumerate(found) if isinstance(each, AsrError)}
    frames = torch.cat([e.frames for e in examples]) if examples else torch.empty(0, 0)
    tensors = {
        "frames": frames.to("cpu", torch.float32),
        "lengths": torch.tensor([len(e.frames) for e in examples], dtype=torch.int64),
        "starts": torch.tensor([e.start for e in examples], dtype=torch.float64),
    }
    path.write_bytes(save(tensors, {"errors": json.dumps(errors)}))


def _read(path: Path, utterances: list[Utterance]) -> list[Example | AsrError]:
    with safe_open(path, "pt") as shard:
        lengths, starts = (shard.get_tensor(name).tolist() for name in ("lengths", "starts"))
        frames = _mapped_frames(path).split(lengths) if lengths else []
        errors = json.loads(shard.metadata()["errors"])
    features = zip(frames, starts, strict=True)
    return [
        AsrError(errors[str(index)])
        if str(index) in errors
        else Example(utterance, *next(features))
        for index, utterance in enumerate(utterances)
    ]


def _mapped_frames(path: Path) -> Tensor:
    """Safetensors' own mapping could not be released."""
    content = mapped_bytes(path)
    size, content = int(content[:8].view(torch.int64)), content[8:]
    entry = json.loads(content[:size].numpy().tobytes())["frames"]
    return content[size:][slice(*entry["data_offsets"])].view(torch.float32).view(entry["shape"])
