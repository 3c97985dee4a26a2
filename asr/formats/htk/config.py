"""HTK's configuration files, and its names for kinds of features."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

from asr.errors import AsrError
from asr.formats.htk.strings import FIELD, spelled, unquoted
from asr.text.reading import numbered_lines

Value = bool | float | str

_SETTING = re.compile(rf"(?:(\w+)\s*:\s*)?(\w+)\s*=\s*({FIELD})\s*(#.*)?")
_PRECEDENCE = {"": 1, "HWAVE": 2, "HPARM": 3}
_BOOLEANS = {"T": True, "TRUE": True, "F": False, "FALSE": False}
_BASES = (
    *("WAVEFORM", "LPC", "LPREFC", "LPCEPSTRA", "LPDELCEP", "IREFC"),
    *("MFCC", "FBANK", "MELSPEC", "USER", "DISCRETE", "PLP"),
)
_BITS = {letter: 64 << index for index, letter in enumerate("ENDACZK0VT")}


class ParameterKind(NamedTuple):
    """Such as MFCC_E_D_A."""

    base: str
    qualifiers: frozenset[str] = frozenset()

    @classmethod
    def named(cls, name: str) -> Self:
        base, *qualifiers = name.upper().split("_")
        if base not in _BASES or not {*qualifiers} <= _BITS.keys():
            raise AsrError(f"{name[:40]!r} is not a kind of features, such as MFCC_0_D_A.")
        return cls(base, frozenset(qualifiers))

    @classmethod
    def coded(cls, code: int) -> Self | None:
        if code % 64 >= len(_BASES):
            return None
        return cls(_BASES[code % 64], frozenset(q for q, bit in _BITS.items() if code & bit))

    @property
    def code(self) -> int:
        return _BASES.index(self.base) + sum(_BITS[letter] for letter in self.qualifiers)

    @property
    def in_memory(self) -> Self:
        """Without compression and checksum, which concern only files."""
        return self._replace(qualifiers=self.qualifiers - {"C", "K"})

    def __str__(self) -> str:
        return "_".join([self.base, *(q for q in "E0NDATZCKV" if q in self.qualifiers)])


def read_config(*paths: str | Path) -> dict[str, Value]:
    """Read `[MODULE:] KEY = value` lines. Keys come in capitals, without their module.

    A setting for the modules that make features wins over a general one, and that over any other's.
    """
    settings = []
    for path, (number, line) in ((p, line) for p in paths for line in numbered_lines(p)):
        if re.match(r"#include\s*[\"']", line):
            raise AsrError(f"{path}, line {number}: #include is not followed. Name both files.")
        if line.startswith("#"):
            continue
        if not (setting := _SETTING.fullmatch(re.sub(r"(?<=\w)#", " #", line))):
            raise AsrError(f"{path}, line {number}: expected KEY = value, not {line[:40]!r}.")
        settings.append(setting)
    settings.sort(key=lambda setting: _PRECEDENCE.get((setting[1] or "").upper(), 0))
    return {setting[2].upper(): _value(setting[3]) for setting in settings}


def as_config(config: Mapping[str, Value]) -> str:
    def text(value: Value) -> str:
        if isinstance(value, bool):
            return "T" if value else "F"
        return spelled(value) if isinstance(value, str) else repr(float(value)).removesuffix(".0")

    return "".join(f"{key} = {text(value)}\n" for key, value in config.items())


def _value(field: str) -> Value:
    if re.fullmatch(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d{1,2})?", field):
        return float(field.replace(",", "."))
    return _BOOLEANS.get(field.upper(), unquoted(field))
