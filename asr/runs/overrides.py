"""What the command line chose."""

import math
from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import OverrideParseException
from omegaconf import DictConfig, OmegaConf

from asr.errors import AsrError
from asr.files import corpora_dir
from asr.scoring.runs import BOOKKEEPING


def parsed(overrides: Sequence[str]) -> list[Override]:
    try:
        return OverridesParser.create().parse_overrides(list(overrides))
    except OverrideParseException as error:
        raise AsrError(f"Cannot read the setting {error.override}: {error}") from error


def quoted(text: str) -> str:
    """The text as the value of an override, whatever characters it has."""
    return QuotedString(text, Quote.single).with_quotes()


def sweep_sizes(overrides: Sequence[str]) -> dict[str, float]:
    """How many values each swept setting takes. A later override replaces an earlier one."""
    latest = {_key(override): override for override in parsed(overrides)}
    return {
        key: len([*o.sweep_iterator()]) if _is_listed(o) else math.inf
        for key, o in latest.items()
        if o.is_sweep_override()
    }


def chosen_settings() -> dict[str, str]:
    """The current job's choice from each main group, and its overrides."""
    hydra = HydraConfig.get()
    choices = hydra.runtime.choices.items()
    settings = {key: str(name) for key, name in choices if name and key.isidentifier()}
    for override in parsed(hydra.overrides.task):
        settings[_key(override)] = "null" if override.is_delete() else _value(override)
    return {key: value for key, value in settings.items() if key not in BOOKKEEPING}


def _corpus_folder(name: str, root: str | None = None) -> str:
    return str(Path(str(root or corpora_dir() / name)).expanduser())


# ${corpus:NAME,ROOT} is for configs that need a named corpus's other files.
OmegaConf.register_new_resolver("corpus", _corpus_folder, replace=True)


def resolved(config: DictConfig) -> DictConfig:
    """A copy that means the same in any process, and at any time."""
    if missing := OmegaConf.missing_keys(config):
        raise AsrError(f"Give a value for {', '.join(f'{key}=...' for key in sorted(missing))}")
    copy = config.copy()
    OmegaConf.resolve(copy)
    copy.run_dir = str(copy.run_dir)
    return copy


def _is_listed(override: Override) -> bool:
    return override.is_choice_sweep() or override.is_range_sweep()


def _key(override: Override) -> str:
    return override.get_key_element().lstrip("+~")


def _value(override: Override) -> str:
    value = override.value()
    return value if isinstance(value, str) else override.get_value_element_as_str()
