"""Training and evaluating from Python, as in a notebook."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig, open_dict
from omegaconf.errors import OmegaConfBaseException

from asr.data.splits import with_dev
from asr.data.utterance import Corpus
from asr.errors import AsrError
from asr.recognition.recognizer import Recognizer
from asr.runs import pipeline
from asr.runs.corpus import load_corpus
from asr.runs.earlier import data_of, with_model
from asr.runs.overrides import CONF, as_typed, check_added, chosen_settings, resolved, spelled
from asr.runs.process_setup import quieten
from asr.scoring.error_rates import Result
from asr.scoring.hypotheses import read_hypotheses
from asr.support.cpus import keep_to_quota
from asr.training.checkpoints import modules_named

Settings = str | Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    """A finished run. It stands for its folder wherever a path is taken."""

    folder: Path
    metrics: dict[str, Any]  # as in metrics.json
    model_dir: str
    trust: Sequence[str] = ()
    language: str | None = None  # that the model was opened with

    @cached_property
    def model(self) -> Recognizer:
        return Recognizer.load(self.model_dir, self.trust, language=self.language)

    @property
    def wer(self) -> float | None:
        """On the test set, in percent."""
        return self.metrics.get("test", {}).get("wer")

    @property
    def dev_wer(self) -> float | None:
        return self.metrics.get("dev", {}).get("wer")

    @property
    def results(self) -> list[Result]:
        """The `path`, `reference` and `hypothesis` of each test recording."""
        return read_hypotheses(self.folder / "hypotheses.csv") if "test" in self.metrics else []

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        rates = {"dev_wer": self.dev_wer, "wer": self.wer}
        shown = "".join(f", {name}={wer:.2f}" for name, wer in rates.items() if wer is not None)
        return f"Run({str(self.folder)!r}{shown})"


def train(*overrides: Settings, **settings: Any) -> Run:
    """What `asr train` does. A setting is "name=value", an entry of a dict, or a keyword."""
    config, chosen = _composed("train", _overrides(*overrides, settings))
    metrics, folder = pipeline.train(config, chosen), Path(config.run_dir)
    return Run(folder, metrics, str(folder.resolve()), modules_named(config))


def evaluate(
    model: str | os.PathLike[str] | None = None, *overrides: Settings, **settings: Any
) -> Run:
    """What `asr evaluate` does, for a run or a model's folder."""
    place = None if model is None else os.fspath(model)
    if isinstance(model, Run):
        language = {"language": model.language} if model.language else {}
        place, overrides = model.model_dir, ({"trust": [*model.trust], **language}, *overrides)
    elif place and "=" in place and not Path(place).exists():  # a setting, such as model_dir=...
        overrides, place = (place, *overrides), None
    every = with_model(place, _overrides(*overrides, settings))
    config, chosen = _composed("evaluate", every)
    metrics = pipeline.test(config, chosen)
    code = str(config.language) if config.get("language") else None
    return Run(Path(config.run_dir), metrics, str(config.model_dir), [*config.trust], code)


def corpus_of(model: str) -> Corpus | None:
    """That of the run in which a model lies, with the dev set that its training had."""
    if (data := data_of(Path(model).expanduser())) is None:
        return None
    config = _composed("evaluate", ["model_dir=.", *data])[0]
    return with_dev(load_corpus(config.data), config.data.get("dev_fraction", 0.0))


def _overrides(*groups: Settings | Sequence[str]) -> list[str]:
    found = []
    for group in groups:
        if isinstance(group, Mapping):
            found += [f"{name}={spelled(value)}" for name, value in group.items()]
        else:
            found += map(as_typed, [group] if isinstance(group, str) else group)
    return found


def _composed(command: str, overrides: list[str]) -> tuple[DictConfig, dict[str, str]]:
    """The config and the choices that made it. A caller's own use of Hydra is left as it was."""
    everywhere, current = GlobalHydra.instance(), HydraConfig.instance()
    theirs, everywhere.hydra = (everywhere.hydra, current.cfg), None
    try:
        with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
            config = hydra.compose(command, overrides, return_hydra_config=True)
        current.set_config(config)
        with open_dict(config):
            del config["hydra"]
        check_added(config, overrides)
        composed = resolved(config), chosen_settings()
    except (HydraException, OmegaConfBaseException) as error:
        raise AsrError(str(error).split("Config search path:")[0].strip()) from error
    finally:
        GlobalHydra.instance().hydra, current.cfg = theirs
    quieten()
    keep_to_quota()
    return composed
