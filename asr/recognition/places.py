"""Where a model is: in a folder or on the hub, in our form or in that of Transformers."""

from pathlib import Path

from asr.errors import AsrError
from asr.features.pretrained.hub import without_revision
from asr.support.model_files import DESCRIPTION

_PREFIX = "hf:"


def own_folder(place: str) -> Path | None:
    """That of one of our models, which is downloaded if need be. None for one of Transformers."""
    name = place.removeprefix(_PREFIX)
    if name != place and not Path(name).expanduser().is_dir():
        return _downloaded(*without_revision(name))
    folder = Path(name).expanduser() if name != place else Path(name)
    is_theirs = name != place or (folder / "config.json").exists()
    return None if is_theirs and not (folder / DESCRIPTION).exists() else folder


def transformers_name(place: str) -> str:
    return place.removeprefix(_PREFIX)


def _downloaded(name: str, revision: str | None) -> Path | None:
    from importlib.util import find_spec

    from huggingface_hub import errors, hf_hub_download, snapshot_download, try_to_load_from_cache

    try:
        if isinstance(try_to_load_from_cache(name, "config.json", revision=revision), str):
            return None
        hf_hub_download(name, DESCRIPTION, revision=revision)
    except Exception as error:  # its HTTP clients have no common base
        # The search for a model of Transformers says what is wrong, if there can be such a search.
        if find_spec("transformers") or isinstance(error, errors.RemoteEntryNotFoundError):
            return None
        raise _failure(name, error) from error
    try:
        wanted = ["model.*", "*.onnx"]
        return Path(str(snapshot_download(name, revision=revision, allow_patterns=wanted)))
    except Exception as error:
        raise _failure(name, error) from error


def _failure(name: str, error: Exception) -> AsrError:
    cause = str(error).strip().partition("\n")[0]
    return AsrError(f"Cannot download {name}: {cause} Check the name, or give a model's folder.")
