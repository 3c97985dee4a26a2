"""Building objects from a config, with mistakes caught before any work is done."""

import inspect
import types
import typing
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate
from omegaconf import DictConfig, OmegaConf

from asr.errors import AsrError

_ACCEPTED: dict[Any, tuple[type, ...]] = {
    int: (int,),
    float: (int, float),
    bool: (bool,),
    str: (str,),
    types.NoneType: (types.NoneType,),
}
_KINDS = {int: "a whole number", float: "a number", bool: "true or false", str: "a name"}


def build(config: DictConfig, name: str, without: tuple[str, ...] = (), **arguments: Any) -> Any:
    """Instantiate the part of the config called `name`, ignoring the keys in `without`."""
    settings = OmegaConf.to_container(config, resolve=True)
    assert isinstance(settings, dict)
    settings = {key: value for key, value in settings.items() if key not in without} | arguments
    _check(settings, name)
    try:
        return instantiate(settings, _convert_="all")
    except InstantiationException as error:
        if isinstance(error.__cause__, AsrError):
            raise error.__cause__ from None
        raise AsrError(f"Cannot build {name}: {error.__cause__ or error}") from error


def _check(settings: Any, name: str) -> None:
    """Compare each value with the signature of the `_target_` that will receive it."""
    if not isinstance(settings, dict):
        return
    given = {key: value for key, value in settings.items() if not str(key).startswith("_")}
    if "_target_" in settings:
        parameters = inspect.signature(get_object(settings["_target_"])).parameters
        for key, value in given.items():
            if key not in parameters:
                raise AsrError(f"There is no setting {name}.{key}.")
            _check_type(value, parameters[key].annotation, f"{name}.{key}")
    for key, value in given.items():
        _check(value, f"{name}.{key}")


def _check_type(value: Any, annotation: Any, name: str) -> None:
    if typing.get_origin(annotation) is typing.Literal:
        choices = typing.get_args(annotation)
        if value not in choices:
            raise AsrError(f"{name} is one of {', '.join(map(str, choices))}, not {value!r}.")
        return
    options = typing.get_args(annotation) if type(annotation) is types.UnionType else [annotation]
    if all(option in _ACCEPTED for option in options) and not any(
        type(value) in _ACCEPTED[option] for option in options
    ):
        raise AsrError(f"{name} must be {_KINDS[options[0]]}, not {value!r}.")
