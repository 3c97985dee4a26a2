"""Building objects from a config, with mistakes caught before any work is done."""

import inspect
import types
import typing
from typing import Any
from urllib.parse import quote

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate
from omegaconf import OmegaConf

from asr.errors import AsrError
from asr.support.files import import_from_here

_KINDS = {
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    str: "a name",
    types.NoneType: "null",
}


def plain(config: Any) -> Any:
    return OmegaConf.to_container(config, resolve=True) if OmegaConf.is_config(config) else config


def build(config: Any, name: str, without: tuple[str, ...] = (), **arguments: Any) -> Any:
    """Instantiate the part of the config called `name`, ignoring the keys in `without`."""
    if not isinstance(settings := plain(config), dict):
        raise AsrError(f"{name} must be a group of settings or null, not {settings!r}.")
    settings = {key: value for key, value in settings.items() if key not in without} | arguments
    import_from_here()
    _check(settings, name)
    try:
        return instantiate(_literal(settings), _convert_="all")
    except InstantiationException as error:
        if isinstance(error.__cause__, AsrError):
            raise error.__cause__ from None
        raise AsrError(f"Cannot build {name}: {error.__cause__ or error}") from error


def _literal(value: Any) -> Any:
    """Hydra would evaluate a `${...}` in users' text, however it was escaped."""
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return [*map(_literal, value)]
    if isinstance(value, str) and ("${" in value or value == "???"):
        return {"_target_": "urllib.parse.unquote", "_args_": [quote(value)]}
    return value


def _check(settings: Any, name: str) -> None:
    """Compare each value with the signature of the `_target_` that will receive it."""
    if not isinstance(settings, dict):
        return
    given = {key: value for key, value in settings.items() if not str(key).startswith("_")}
    if "_target_" in settings:
        try:
            parameters = inspect.signature(get_object(settings["_target_"])).parameters
        except (ImportError, ValueError) as error:
            raise AsrError(
                f"Cannot import {settings['_target_']} for {name}: {error.__cause__ or error}. "
                "Run from the folder that holds it, or install it."
            ) from error
        for key, value in given.items():
            if key in parameters:
                _check_type(value, parameters[key].annotation, f"{name}.{key}")
            elif not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
                group = name.partition(".")[0]
                hint = f" If the model or the experiment set it, that needs other {group}."
                raise AsrError(f"There is no setting {name}.{key}.{hint * (group == 'features')}")
    for key, value in given.items():
        _check(value, f"{name}.{key}")


def _check_type(value: Any, annotation: Any, name: str) -> None:
    """Check plain values and choices. Any other annotation is left to the receiver."""
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    options: tuple[Any, ...] = typing.get_args(annotation) if is_union else (annotation,)
    expected: list[str] = []
    for option in options:
        if typing.get_origin(option) is typing.Literal:
            if value in typing.get_args(option):
                return
            expected.extend(str(choice) for choice in typing.get_args(option))
        elif option not in _KINDS or type(value) is option or (option, type(value)) == (float, int):
            return
        else:
            expected.append(_KINDS[option])
    raise AsrError(f"{name} must be {' or '.join(expected)}, not {value!r}.")
