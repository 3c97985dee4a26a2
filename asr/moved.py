"""Import paths of earlier releases, which users' code and configs still hold.

A row is an old module and where its names are now. A longer row is one name that went elsewhere.
"""

import importlib
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "aligning": "recognition.aligning",
    "cache": "support.cache",
    "compiled": "support.compiled",
    "cpus": "support.cpus",
    "data.demo": "data.corpora.demo",
    "data.grid": "data.corpora.grid",
    "decoding.confidence": "recognition.confidence",
    "devices": "support.devices",
    "features.analysis": "features.cepstral.analysis",
    "features.bands": "features.cepstral.bands",
    "features.conversions": "features.cepstral.conversions",
    "features.endpoints": "features.cepstral.endpoints",
    "features.front_end": "features.cepstral.front_end",
    "features.front_end.FrontEnd": "features.cepstral.front_end.CepstralFrontEnd",
    "features.htk_front_end": "formats.htk.front_end",
    "features.mouths": "features.lips.mouths",
    "features.prediction": "features.cepstral.prediction",
    "features.spectral": "features.cepstral.spectral",
    "features.trackers": "features.lips.trackers",
    "features.video_front_end": "features.lips.front_end",
    "files": "support.files",
    "migrations": "recognition.with_torch.migrations",
    "model_folder": "recognition.model_folder",
    "pretrained_ctc": "recognition.with_torch.pretrained",
    "progress": "support.progress",
    "recognizer": "recognition.recognizer",
    "stored": "support.stored",
    "stored.describe": "support.parts.describe",
    "stored.rebuild": "support.parts.rebuild",
    "streaming": "recognition.stream",
    "tasks.calculator_corpus": "tasks.calculator.corpus",
    "tasks.dialling_corpus": "tasks.dialling.corpus",
    "text.arc_learning": "text.grammar.arc_learning",
    "text.arpa": "text.lm.arpa",
    "text.covering": "text.grammar.covering",
    "text.g2p": "text.pronunciation.g2p",
    "text.grammars": "text.grammar.reading",
    "text.jsgf": "text.grammar.jsgf",
    "text.lexicon": "text.pronunciation.lexicon",
    "text.lm_building": "text.lm.building",
    "text.paths": "text.grammar.paths",
    "text.perplexity": "text.lm.perplexity",
    "text.phone_distances": "text.pronunciation.phone_distances",
    "text.word_graph": "text.grammar.word_graph",
    "text.word_pairs": "text.grammar.word_pairs",
    "training.backpropagation": "training.neural.backpropagation",
    "training.command": "runs.command",
    "training.corpus": "runs.corpus",
    "training.emissions": "training.gaussian.emissions",
    "training.gradient": "training.neural.gradient",
    "training.stages.lessons": "training.stages.learners",
    "training.step_batches": "training.neural.variation",
    "transcribing": "recognition.recordings",
    "transcript": "recognition.transcript",
}


class MovedModules(MetaPathFinder, Loader):
    """Imports an old module as an empty one that passes each question on."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        is_moved = name.startswith("asr.") and name.removeprefix("asr.") in MOVED
        return ModuleSpec(name, self) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("asr.")

        def attribute(name: str) -> Any:
            new, _, name = MOVED.get(f"{old}.{name}", f"{MOVED[old]}.{name}").rpartition(".")
            return getattr(importlib.import_module(f"asr.{new}"), name)

        vars(module)["__getattr__"] = attribute
