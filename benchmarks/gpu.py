"""Check a GPU's results against the CPU's, and time both: python benchmarks/gpu.py [--device cuda]

It needs no corpus, and downloads whisper-tiny. `--device standin` uses the tests' stand-in, whose
times mean nothing. `--compile` also times the recursions under torch.compile, with CUDA graphs on
CUDA. The exit status is 1 if a result differs.
"""

import argparse
import copy
import importlib
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import torch
from torch import Tensor

from asr.data.utterance import Utterance
from asr.features.cache import Example
from asr.features.pretrained.whisper import whisper
from asr.hmm import Graph, forward_backward, tensor_ops, viterbi
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.models.gaussian.gaussians import Gaussians
from asr.models.gaussian.mixtures import GaussianMixtures
from asr.recognition.recognizer import Recognizer
from asr.runs.process_setup import quieten
from asr.support.devices import CPU, device_named
from asr.training.run import Run
from asr.training.stages.generative import reestimate

Work = Callable[[torch.device], Tensor]
UNITS, FRAMES, LETTERS = 40, 500, 60


def ctc_graph(letters: list[int]) -> Graph:
    """Unit 0 is the blank."""
    units = [0, *(unit for letter in letters for unit in (0, letter)), 0]
    last, arcs = len(units) - 1, [(0, 1), (0, 2)]
    arcs += [(s, t) for s in range(1, last + 1) for t in (s, s + 1) if t <= last]
    arcs += [(s, s + 2) for s in range(2, last - 2, 2) if units[s] != units[s + 2]]
    source, target = torch.tensor([*arcs, (last - 1, 0), (last, 0)]).T[:, None]
    return Graph(torch.tensor([units]), source, target, torch.zeros(source.shape))


def recursions(batch: int) -> dict[str, Work]:
    """All give the log sums over the same paths with their gradients, but for Viterbi."""
    logs, letters = (
        torch.randn(batch, FRAMES, UNITS).log_softmax(2),
        torch.randint(1, UNITS, (batch, LETTERS)),
    )
    graph, lengths = Graph.stack([*map(ctc_graph, letters.tolist())]), torch.full((batch,), FRAMES)

    def ours(recursion: Callable, backend: str | None = None) -> Work:
        return lambda d: recursion(logs.to(d), lengths.to(d), graph.to(d), backend).score

    def with_gradient(scores_of: Callable[[Tensor], Tensor], device: torch.device) -> Tensor:
        (scores := scores_of(logs.to(device).detach().requires_grad_())).sum().backward()
        return scores.detach()

    def by_pytorch(own: Tensor) -> Tensor:
        sizes = [FRAMES] * batch, [LETTERS] * batch
        return -torch.nn.functional.ctc_loss(
            own.transpose(0, 1), letters.to(own.device), *sizes, reduction="none"
        )

    def by_k2(own: Tensor) -> Tensor:
        k2, spans = importlib.import_module("k2"), [(row, 0, FRAMES) for row in range(batch)]
        dense = k2.DenseFsaVec(own, torch.tensor(spans, dtype=torch.int32))
        return -k2.ctc_loss(
            k2.ctc_graph(letters.tolist(), device=own.device), dense, reduction="none"
        )

    peers = {"ctc_loss": by_pytorch} | ({"k2": by_k2} if importlib.util.find_spec("k2") else {})
    return {
        "forward-backward": ours(forward_backward),
        "forward-backward, tensor path": ours(forward_backward, "tensor"),
        **{
            f"forward-backward, {name}": partial(with_gradient, peer)
            for name, peer in peers.items()
        },
        "viterbi": ours(viterbi),
    }


def em(batch: int, options: Callable[[torch.device], dict]) -> Work:
    words, sizes = [f"w{index}" for index in range(100)], [3] * 101
    hmms = HmmSet({w: [[w]] for w in words}, [SILENCE, *words], sizes, left_to_right(sizes))
    gaussians = Gaussians(
        torch.randn(303, 8, 39) / 3, torch.ones(303, 8, 39), torch.full((39,), 0.01)
    )
    model = GaussianMixtures(gaussians, torch.zeros(303, 8).log_softmax(1))
    texts = (
        " ".join(words[i] for i in row) for row in torch.randint(100, (4 * batch, 25)).tolist()
    )
    examples = [Example(Utterance(Path(), text), torch.randn(FRAMES, 39)) for text in texts]

    def likelihoods(device: torch.device) -> Tensor:
        run = Run(examples, trainer_options=options(device))
        reestimate(Recognizer(None, None, *copy.deepcopy((hmms, model))), run, 2, 8)
        return torch.tensor(run.journal.curves["/log_likelihood_per_frame"])

    return likelihoods


def encoder(batch: int) -> Work:
    model = whisper(name="openai/whisper-tiny", precision="float32")
    sounds = [*torch.randn(max(1, batch // 4), 80_000)]
    return lambda device: torch.cat(model.to(device).extract(sounds))


def timed(work: Work, device: torch.device) -> tuple[Tensor, float]:
    """The quickest of three tries. Copying the result waits for the device."""
    seconds = []
    for _ in range(3):
        start, result = time.perf_counter(), work(device).cpu()
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def compiled(block: Callable, device: torch.device) -> Callable:
    """A CUDA graph writes its results over the last ones, so they are copied."""
    quick = torch.compile(
        block, fullgraph=True, mode="reduce-overhead" if device.type == "cuda" else None
    )
    return lambda *inputs: tuple(result.clone() for result in quick(*inputs))


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("--device", default="auto")
    parser.add_argument("--batch", type=int, default=32)
    parser.add_argument("--compile", action="store_true")
    options = parser.parse_args()
    if options.device == "standin":
        sys.path.append(str(Path(__file__).parents[1] / "tests/devices"))
        importlib.import_module("stand_in")
    quieten()
    torch.manual_seed(0)
    device, failures = device_named(options.device), 0

    def trainer(own: torch.device) -> dict:
        if own.type == "standin":
            return {"strategy": {"_target_": "stand_in.Strategy"}}
        return {"accelerator": own.type, "devices": [own.index] if own.type == "cuda" else 1}

    works = recursions(options.batch) | {"EM, two iterations": em(options.batch, trainer)}
    works["encoder"] = encoder(options.batch)
    if options.compile:
        works["forward-backward, compiled"] = works["forward-backward, tensor path"]
    print(f"{'':<32}{'CPU s':>9}{f'{device} s':>14}{'Difference':>12}")
    references: dict[str, Tensor] = {}
    for name, work in works.items():
        if name.endswith("compiled"):
            tensor_ops.compile_blocks(partial(compiled, device=device))
        expected, on_cpu = timed(work, CPU)
        expected = references.setdefault(name.partition(",")[0], expected)
        try:
            found, seconds = timed(work, device)
        except NotImplementedError:
            if name.endswith(("ctc_loss", "k2")):  # Apple's devices lack them
                continue
            raise
        difference = float((found - expected).norm() / expected.norm())
        failures += not difference < 5e-3
        print(f"{name:<32}{on_cpu:9.3f}{seconds:14.3f}{difference:12.1e}", flush=True)
    print(f"{failures} results differ." if failures else "All the results agree with the CPU's.")
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
