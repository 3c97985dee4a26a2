"""The Hydra applications behind `train.py` and `evaluate.py`."""

import ctypes
import logging
import os
import platform
import sys
import warnings
from pathlib import Path

import hydra
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from asr.errors import AsrError

_PACKAGE = Path(__file__).parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def _train(config: DictConfig) -> float | None:
    """Returns the dev WER, which is what a search over settings minimises."""
    _prepare(config)
    from asr.training import pipeline

    return pipeline.train(config).get("dev", {}).get("wer")


def _evaluate(config: DictConfig) -> None:
    _prepare(config)
    from asr.training import pipeline

    pipeline.test(config)


def _prepare(config: DictConfig) -> None:
    if missing := OmegaConf.missing_keys(config):
        raise AsrError(f"Give a value for {', '.join(f'{key}=...' for key in sorted(missing))}")
    config.run_dir = str(config.run_dir)
    quieten()
    reuse_memory()


def reuse_memory() -> None:
    """Stop glibc from returning each large tensor's pages, only to fault them in again."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        ctypes.CDLL(None).mallopt(trim_threshold, 256 << 20)
        ctypes.CDLL(None).mallopt(mmap_threshold, 32 << 20)


def quieten() -> None:
    """Drop Lightning's banners, and its advice on settings that are deliberate here."""
    import lightning  # noqa: F401 (it sets its own log levels when first imported)

    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module="lightning")


def main(command: str, arguments: list[str]) -> int:
    """Run "train" or "evaluate" with Hydra's arguments, and return the exit status."""
    task = {"train": _train, "evaluate": _evaluate}[command]
    sys.argv[1:] = arguments
    os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise, so that the message is ours
    try:
        hydra.main(str(CONF), command, version_base="1.3")(task)()
    except (AsrError, HydraException, OmegaConfBaseException) as error:
        raise AsrError(str(error).split("Config search path:")[0].strip()) from error
    return 0
