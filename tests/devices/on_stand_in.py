"""What tests run on the stand-in, in a process of its own."""

from contextlib import contextmanager
from pathlib import Path

import stand_in
import torch
from hydra import compose, initialize_config_dir
from stand_in import DEVICE, counts, limits
from torch.testing import assert_close

import asr
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.cache import Example
from asr.hmm import Graph, forward_backward, forward_score, viterbi
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.media.audio import read_audio
from asr.models.gaussian.gaussians import Gaussians
from asr.models.gaussian.mixtures import GaussianMixtures
from asr.runs import command, pipeline
from asr.training.batches import Batches
from asr.training.run import Run
from asr.training.settings import build

torch.set_num_threads(1)
command.quieten()


@contextmanager
def limited(**settings):
    before = vars(limits).copy()
    vars(limits).update(settings)
    asr.support.devices.widest.cache_clear()
    counts.clear()
    try:
        yield
    finally:
        vars(limits).update(before)


def configured(*overrides):
    with initialize_config_dir(str(command.CONF), version_base="1.3"):
        return compose("train", ["name=test", "trainer=cpu", *overrides])


def trained(folder, recipe, on_device, **settings):
    """The test WER, and the counts."""
    with limited(**settings):
        config = configured(*recipe, *stand_in.TRAINER * on_device, f"run_dir={folder}")
        return pipeline.train(config)["test"]["wer"], dict(counts)


def uses(folder, spoken, device, **settings):
    """The words, times and scores of every way to use a model, or the messages of its refusals."""
    paths, found = [utterance.path for utterance in spoken], {}

    def streamed():
        stream = model.stream(8000)
        stream.feed(read_audio(paths[0], 8000))
        found["partial"] = stream.partial
        return [stream.finish()]

    with limited(**settings):
        model = asr.load(folder, device=device)
        model.save(Path(folder, "again"))
        for name, use in {
            "transcribe": lambda: [model.transcribe(paths[0])],
            "saved": lambda: [asr.load(Path(folder, "again")).transcribe(paths[0])],
            "batch": lambda: model.transcribe_many(paths),
            "align": lambda: [model.align(paths[0], spoken[0].text)],
            "adapt": lambda: [model.for_speaker(paths).transcribe(paths[0])],
            "stream": streamed,
        }.items():
            try:
                guesses = [transcript.best_guess for transcript in use()]
            except AsrError as error:
                found[name] = str(error)
                continue
            found[name] = [(w.word, w.start, w.end) for guess in guesses for w in guess.words]
            found[f"{name} score"] = [guess.score for guess in guesses]
        return found, dict(counts)


def check_features(name, float64):
    front_end = build(configured(f"features={name}").features, "features", sample_rate=8000)
    sounds = [
        torch.randn(size, generator=torch.Generator().manual_seed(0)) for size in (3000, 5000)
    ]
    with limited(float64=float64):
        assert_close(
            front_end.extract(sounds), front_end.to(DEVICE).extract(sounds), atol=2e-3, rtol=1e-3
        )
        assert counts["operations"] > 10


def recursion_counts(frames):
    graph, found = Graph.from_matrix(torch.zeros(3), torch.randn(3, 3)), {}
    inputs = torch.randn(2, frames, 3), torch.tensor([frames, 1]), graph
    for recursion in (forward_backward, forward_score, viterbi):
        moved = [part.to(DEVICE) for part in inputs]
        counts.clear()
        result = recursion(*moved)
        found[recursion.__name__] = dict(counts)
        assert_close(result[0].cpu(), recursion(*inputs)[0])
    return found


def far_scores(float64):
    means = torch.tensor([-0.5, 0.5, 1e6]).view(3, 1, 1)
    model = GaussianMixtures(
        Gaussians(means, torch.ones(3, 1, 1), torch.zeros(1)), torch.zeros(3, 1)
    )
    with limited(float64=float64):
        return model.to(DEVICE).scores(torch.zeros(1, 1))[0, :2].tolist()


def frame_steps(lengths, memory):
    """Of one pass over sentences of these lengths."""
    hmms = HmmSet({"a": [["a"]]}, [SILENCE, "a"], [1, 3], left_to_right([1, 3]))
    frames = torch.zeros(max(lengths), 39)
    examples = [Example(Utterance(Path(), "a " * (n // 40)), frames[:n]) for n in lengths]
    options = {"strategy": {"_target_": "stand_in.Strategy"}}
    with limited(memory=memory):
        batches = Batches(examples, hmms, Run(trainer_options=options))
    return sum(len(group[-1].frames) for group in batches.groups)


def refusals():
    """The stand-in must fail where a GPU would, or no other test here means anything."""
    own, found = torch.ones(2, device=DEVICE), []
    with limited(float64=False, values=100):
        for mistake in (
            lambda: own + torch.ones(2),
            lambda: torch.ones(2)[own.long()],
            own.numpy,
            own.double,
            lambda: own.repeat(100),
        ):
            try:
                mistake()
            except (RuntimeError, TypeError):
                found.append(mistake)
    return len(found)
