"""The parts of a model that are PyTorch's modules."""

import inspect
import json
from collections.abc import Sequence
from typing import Any

from torch import Tensor, nn

from asr.errors import AsrError
from asr.support.parts import Part, stored_name


class Stored(nn.Module, Part):
    """Its arrays are buffers, and its lists of parts are `nn.ModuleList`s."""

    is_module = True


class Custom(Stored):
    """Any module, which is rebuilt as `kind(*positional, **settings)`."""

    def __init__(self, kind: type, positional: Sequence[Any], settings: dict[str, Any]) -> None:
        super().__init__()
        if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
            raise AsrError(f"{kind.__module__}.{kind.__name__} is not a subclass of nn.Module.")
        self.kind, self.positional, self.settings = kind, list(positional), settings
        try:
            json.dumps(settings)  # said now, and not when the trained model is saved
            inspect.signature(kind).bind(*positional, **settings)
        except TypeError as error:
            raise AsrError(
                f"{stored_name(kind)} is built from {self.positional} and then its settings, "
                f"which must be plain values: {error}."
            ) from error
        self.module = kind(*positional, **settings)

    def forward(self, values: Tensor) -> Tensor:
        """(batch, ...) to (batch, frames, dims)."""
        result = self.module(values)
        if not isinstance(result, Tensor) or result.ndim != 3:
            given = tuple(result.shape) if isinstance(result, Tensor) else type(result).__name__
            raise AsrError(
                f"{stored_name(self.kind)} must give one (batch, frames, values) tensor, but for "
                f"an input of {tuple(values.shape)} it gave a {given}."
            )
        return result
