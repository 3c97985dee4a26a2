"""What the command line chose."""

import contextlib
import math
import os
import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException, OverrideParseException
from omegaconf import DictConfig, OmegaConf

from asr.errors import AsrError, complain
from asr.scoring.runs import BOOKKEEPING
from asr.support.files import corpora_dir

_PACKAGE = Path(__file__).parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

_QUOTED = re.compile(r"""(['"]).*\1""")
_ATOM = re.compile(r"""'[^']*'|"[^"]*"|[^\s,:\[\]{}][^,:\[\]{}]*""")
_PATH_KEY = re.compile(
    r"(^|[.+])(root|run_dir|model_dir|lexicon|grammar|path|text|noise|labels|classes|lists|words"
    r"|lm|second_pass)$"
)
_READ = {
    *("name", "seed", "run_dir", "overwrite", "units", "language", "lexicon", "lm", "confidence"),
    *("data", "features", "decoder", "model", "trainer", "hydra"),
    *("model_dir", "grammar", "lists", "words", "second_pass", "device", "trust", "by_speaker"),
}


def parsed(overrides: Sequence[str]) -> list[Override]:
    try:
        return OverridesParser.create().parse_overrides(list(overrides))
    except OverrideParseException as error:
        raise AsrError(f"Cannot read the setting {error.override}: {error}") from error


def escaped(value: Any) -> Any:
    """Plain values that OmegaConf reads back as they are."""
    if isinstance(value, dict):
        return {key: escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return [*map(escaped, value)]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def quoted(text: str) -> str:
    """The text as the value of an override, whatever characters it has."""
    return _in_quotes(escaped(text))


def _in_quotes(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def spelled(value: Any) -> str:
    """Any plain value or path, as that of an override."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(spelled, value))}]"
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}:{spelled(item)}' for key, item in value.items())}}}"
    if isinstance(value, str | os.PathLike):
        return quoted(os.fspath(value))
    return "null" if value is None else str(value)


def as_typed(override: str) -> str:
    """With quotes around what Hydra's grammar would refuse or misread, such as `gravações`."""
    key, equals, value = override.partition("=")
    if not equals or _QUOTED.fullmatch(value):
        return override
    is_named = value != "null" and os.path.lexists(value)
    if _PATH_KEY.search(key) and (is_named or re.fullmatch(r"[\d_.e]+", value)):
        return f"{key}={quoted(value)}"
    if "${" in value:  # quotes inside an interpolation would be literal
        atoms = _in_quotes(value)
    else:
        atoms = _ATOM.sub(
            lambda m: m[0] if m[0].isascii() or m[0][0] in "'\"" else quoted(m[0]), value
        )
    whole = _in_quotes(value) if ", " in value else ",".join(map(_in_quotes, value.split(",")))
    for form in (value, atoms if value.startswith(("[", "{")) or "${" in value else whole, whole):
        with contextlib.suppress(AsrError, HydraException):
            parsed([f"{key}={form}"])
            return f"{key}={form}"
    return override


def check_added(config: DictConfig, overrides: Sequence[str]) -> None:
    """A `+` adds any key, also one that nothing reads."""
    added = {o.key_or_group for o in parsed(overrides) if o.is_add() or o.is_force_add()}
    text = OmegaConf.to_yaml(config)
    for name in sorted({re.split("[./@]", key)[0] for key in added} - _READ):
        if name in config and not re.search(rf"\$\{{([\w.]+:)?{re.escape(name)}\b", text):
            if close := get_close_matches(name, _READ, 1, 0.7):
                raise AsrError(f"There is no setting {name}. Did you mean {close[0]}?")
            complain(f"Nothing reads the setting {name}. It is only recorded.")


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
    values = cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    copy = OmegaConf.create(escaped(values | {"run_dir": str(values["run_dir"])}))
    OmegaConf.set_struct(copy, True)
    return copy


def _is_listed(override: Override) -> bool:
    return override.is_choice_sweep() or override.is_range_sweep()


def _key(override: Override) -> str:
    return override.get_key_element().lstrip("+~")


def _value(override: Override) -> str:
    value = override.value()
    return (
        value.replace(r"\${", "${")
        if isinstance(value, str)
        else override.get_value_element_as_str()
    )
