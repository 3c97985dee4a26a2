"""From a config to a run folder."""

import contextlib
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import torch
from omegaconf import DictConfig

from asr.data.readers.layouts import manifests
from asr.data.splits import with_dev
from asr.data.utterance import Corpus
from asr.decoding.adaptation import Adaptation
from asr.decoding.isolated import IsolatedWords
from asr.decoding.whisper.samples import Samples
from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.features.pretrained.encoder import is_pretrained
from asr.recognition.recognizer import Recognizer
from asr.runs.corpus import as_spoken, load_corpus
from asr.runs.devices import on_each_device
from asr.runs.evaluation import evaluate
from asr.runs.languages import check_codes, check_lexicon
from asr.runs.locks import claimed
from asr.runs.outputs import save_run, write_outputs
from asr.runs.recordings import common_sample_rate, is_unlike_speech, usual_bandwidth
from asr.support.devices import placed
from asr.support.files import check_writable
from asr.training import ranks
from asr.training.checkpoints import Checkpoints
from asr.training.fitting import listed
from asr.training.journal import Journal
from asr.training.recipe import build_stages, run_stages
from asr.training.run import Run
from asr.training.settings import build, plain

_MANY_VOICES = 20
_NO_DEV = (
    "The corpus is too small to spare a dev set, so weights and confidences are not tuned on "
    "unseen speech. Add recordings, or a dev.csv."
)
_UNHEARD = (
    "The speech detector finds no speech in many of the training recordings, so the model will "
    "take any sound for speech."
)


def train(config: DictConfig, settings: dict[str, str] | None = None) -> dict[str, Any]:
    """Run the recipe's stages, save the model, evaluate it, and return the metrics.

    Args:
        settings: the choices and overrides that made the config, to name the run in comparisons.
    """
    if type(config.seed) is not int:
        raise AsrError(f"seed must be a whole number, not {config.seed!r}.")
    check_codes(config)
    corpus = load_corpus(config.data, config.get("lexicon"))
    if not corpus.train:
        raise AsrError(f"The corpus {corpus.name} has no training data: it needs a train.csv.")
    corpus = with_dev(as_spoken(corpus, config), config.data.dev_fraction)
    check_lexicon(config, corpus)
    if config.data.dev_fraction and not corpus.dev:
        corpus = replace(corpus, notes=(*corpus.notes, _NO_DEV))
    return on_each_device(_train_rank, config, corpus, settings or {})


def _train_rank(
    config: DictConfig, trainer: dict[str, Any], corpus: Corpus, settings: dict[str, str]
) -> dict[str, Any]:
    """Every rank trains and evaluates. The first also writes."""
    config.run_dir = ranks.merged({ranks.index(): config.run_dir})[0]  # the default has a time
    checkpoints = Checkpoints(config, corpus)
    silent = contextlib.nullcontext(Journal())
    with silent if ranks.index() else _opened(config, corpus, checkpoints.folder) as journal:
        start, run = time.perf_counter(), Run([], [], journal, trainer, config.seed)
        recognizer = _trained(config, corpus, run, checkpoints)
        seconds = time.perf_counter() - start + checkpoints.earlier_seconds
        if not ranks.index():
            save_run(recognizer, config)
        splits = {"dev": corpus.dev, "test": corpus.test}
        with placed(recognizer, run.device):
            found = {name: evaluate(recognizer, part, journal) for name, part in splits.items()}
        if ranks.index():
            return {}
        evaluations = {name: evaluation for name, evaluation in found.items() if evaluation}
        metrics = write_outputs(config, corpus, recognizer, evaluations, journal, settings, seconds)
        checkpoints.remove()
    return metrics


def test(config: DictConfig, settings: dict[str, str]) -> dict[str, Any]:
    """Evaluate a saved model, and return the metrics."""
    names = "language", "second_pass", "lexicon", "grammar", "lm", "lists"
    code, second_pass, *files = (config.get(name) and str(config[name]) for name in names)
    trust, device = config.get("trust") or (), config.get("device") or "cpu"
    recognizer = Recognizer.load(config.model_dir, trust, device, code).with_language(*files)
    if second_pass:
        recognizer = recognizer.with_second_pass(second_pass)
    if words := config.get("words"):
        recognizer = recognizer.with_words(str(words))
    if config.by_speaker is not None:
        adaptation = (recognizer.adaptation or Adaptation()).replace(by_speaker=config.by_speaker)
        recognizer = recognizer.replace(adaptation=adaptation).eval()
    corpus = load_corpus(config.data)
    with _opened(config, corpus) as journal:
        utterances = corpus.test
        if not (utterances or corpus.dev or _names_splits(config.data.get("root"))):
            journal.note(f"{corpus.name} has no test set, so all its recordings are scored.")
            utterances = corpus.train
        evaluation = evaluate(recognizer, utterances, journal)
        if evaluation is None:
            raise AsrError(f"The corpus {corpus.name} has no test data with transcripts.")
        return write_outputs(config, corpus, recognizer, {"test": evaluation}, journal, settings)


def _names_splits(root: object) -> bool:
    return (folder := Path(str(root)).expanduser()).is_dir() and bool(manifests(folder))


def _trained(config: DictConfig, corpus: Corpus, run: Run, checkpoints: Checkpoints) -> Recognizer:
    journal = run.journal
    decoder = {key: value for key, value in plain(config.decoder).items() if key != "scoring"}
    build(decoder, "decoder", _partial_=True)  # so that a mistake is named where it was typed
    stages = build_stages(plain(config.model) | {"decoder": decoder}, "model")
    if confidence := config.get("confidence"):
        stages["confidence"] = build(confidence, "confidence", _partial_=True)
    torch.manual_seed(config.seed)  # a front end may have weights
    sample_rate = config.features.sample_rate or common_sample_rate(corpus.train)
    front_end = build(config.features, "features", sample_rate=sample_rate)
    front_end = front_end.to(run.device).fit(corpus.train).cpu()
    bandwidth = usual_bandwidth(corpus.train, front_end.sample_rate)
    # A frame's share of the evidence grows with its length.
    scoring = config.decoder.get("scoring", "viterbi")
    words = IsolatedWords(scoring, confidence_scale=round(5 * front_end.hop, 4))
    if is_unheard := is_unlike_speech(corpus.train, sample_rate):
        journal.note(_UNHEARD)
    recognizer = Recognizer(front_end, words, bandwidth=bandwidth, takes_any_sound=is_unheard)
    run.synthetic, run.checkpoints = corpus.synthetic, checkpoints.folder
    run.held_out = [utterance.words for utterance in (*corpus.dev, *corpus.test)]
    run.train, run.dev = (run.examples(front_end, part) for part in (corpus.train, corpus.dev))
    if not run.train:
        raise AsrError(f"None of the {len(corpus.train)} training recordings can be used.")
    kind = "synthetic recordings" if corpus.synthetic else "recordings"
    journal.say(f"Training {config.name} on {len(run.train)} {kind} of {corpus.name}.")
    _note_few_voices(front_end, corpus, journal)
    resumable = {name: partial(checkpoints.through, stage) for name, stage in stages.items()}
    return run_stages(resumable, recognizer, run).eval()


def _note_few_voices(front_end: FrontEnd, corpus: Corpus, journal: Journal) -> None:
    speakers = len({utterance.speaker for utterance in corpus.train} - {""})
    if (
        is_pretrained(front_end)
        or isinstance(front_end, Samples)
        or front_end.watches
        or corpus.synthetic
        or speakers >= _MANY_VOICES
    ):
        return
    texts = Counter(utterance.text for utterance in corpus.train)
    are_commands = all(len(text.split()) == 1 for text in texts) or min(texts.values()) > 1
    model = "few_shot" if are_commands else "hybrid_encoder"
    journal.note(
        f"The training data names {speakers or 'no'} speaker{'s' * (speakers != 1)}. With these "
        "features the model will know only the voices that it was trained on. For strangers, run "
        f"`asr train model={model}` on the same data. It downloads a pretrained encoder."
    )


@contextlib.contextmanager
def _opened(
    config: DictConfig, corpus: Corpus, checkpoints: Path | None = None
) -> Iterator[Journal]:
    """Have the run folder to oneself. One with these `checkpoints` is resumed."""
    check_writable(folder := Path(config.run_dir))  # now, and not after the training
    with claimed(folder / ".lock") as is_free:
        if not is_free:
            raise AsrError(f"Another run is using {folder}. Choose a new run_dir, or wait for it.")
        is_resumed = checkpoints and checkpoints.exists()
        if not (config.overwrite or is_resumed) and (folder / "model").exists():
            raise AsrError(
                f"{folder} already holds a model. Choose a new run_dir, or overwrite=true."
            )
        loggers = build({"logger": plain(config).get("trainer", {}).get("logger")}, "trainer")
        with contextlib.closing(Journal(folder, listed(loggers["logger"]))) as journal:
            for note in corpus.notes:
                journal.note(note)
            yield journal
