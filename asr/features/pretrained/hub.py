"""Fetching a pretrained model from Hugging Face, or from a folder."""

import contextlib
import json
import re
import time
from pathlib import Path
from typing import Any

from asr.errors import AsrError

_WAITS = 1, 4  # seconds after each try


def without_revision(name: str, revision: str | None = None) -> tuple[str, str | None]:
    """NAME@REVISION as two. A folder's name may have an @ of its own."""
    bare, _, given = name.partition("@")
    return (name, revision) if Path(name).expanduser().is_dir() else (bare, given or revision)


def kind_of(name: str, kinds: tuple[str, ...], revision: str | None = None) -> str:
    """The type of a model, as its config names it, which must be one of the `kinds`."""
    kind = str(_fetched("AutoConfig", *without_revision(name, revision)).model_type)
    if kind not in kinds:
        raise AsrError(f"{name} is a {kind} model, not {' or '.join(kinds)}.")
    return kind


def pretrained(
    name: str, kinds: tuple[str, ...], revision: str | None = None, loader: str = "AutoModel"
) -> tuple[Any, dict[str, str | None]]:
    """The model in float32, and its name, revision and licence. No code of its own is run."""
    import torch

    name, revision = without_revision(name, revision)
    kind_of(name, kinds, revision)
    model, report = _fetched(loader, name, revision, dtype=torch.float32, output_loading_info=True)
    if missing := sorted(key for key in report["missing_keys"] if "masked_spec" not in key):
        raise AsrError(f"{name} lacks {len(missing)} of its weights, such as {missing[0]}.")
    commit = None if Path(name).expanduser().is_dir() else _commit(name, revision)
    licence = _licence(place_of(name), commit)
    return model.eval(), {"name": name, "revision": commit, "licence": licence}


def place_of(name: str) -> str:
    """As Transformers takes it."""
    return (
        str(folder) if (folder := Path(name).expanduser()).is_dir() else without_revision(name)[0]
    )


def _fetched(loader: str, name: str, revision: str | None, **options: Any) -> Any:
    import transformers

    transformers.logging.set_verbosity_error()  # it would list every weight that goes unused
    options |= {"revision": revision, "trust_remote_code": False}
    waits = iter(_WAITS)
    while True:
        try:
            return getattr(transformers, loader).from_pretrained(place_of(name), **options)
        except Exception as error:  # its HTTP clients and file readers have no common base
            if Path(name).expanduser().is_dir():
                raise AsrError(f"Cannot read a pretrained model in {name}: {error}") from error
            if (wait := next(waits, None)) is None or _is_final(error):
                raise AsrError(
                    f"Cannot download {name}, and it is not a folder or in the Hugging Face cache: "
                    f"{str(error).strip().partition(chr(10))[0]} Check the name. To work offline, "
                    f"run `hf download {name} --local-dir DIR` elsewhere, copy DIR here, "
                    "and give DIR in place of the name, as in features.name=DIR."
                ) from error
            time.sleep(wait)


def _commit(name: str, revision: str | None) -> str:
    from huggingface_hub import try_to_load_from_cache

    return Path(str(try_to_load_from_cache(name, "config.json", revision=revision))).parent.name


def _is_final(error: BaseException) -> bool:
    from huggingface_hub import errors, is_offline_mode

    refusals = (
        errors.RepositoryNotFoundError,
        errors.RevisionNotFoundError,
        errors.HFValidationError,
    )
    return is_offline_mode() or isinstance(error.__cause__ or error, refusals)


def _licence(place: str, commit: str | None) -> str | None:
    from huggingface_hub import hf_hub_download, metadata_load

    with contextlib.suppress(Exception):  # a model need not have a card
        card = (
            hf_hub_download(place, "README.md", revision=commit) if commit else f"{place}/README.md"
        )
        return str((metadata_load(card) or {})["license"])
    return None


def settings_of(model: Any) -> dict[str, Any]:
    return without_code(json.loads(model.config.to_json_string(use_diff=False)))


def without_code(config: dict[str, Any]) -> dict[str, Any]:
    """Drop the settings that can name code for Transformers to fetch."""
    return {
        k: v for k, v in config.items() if not re.search("^_|auto_map|implementation|kernels", k)
    }
