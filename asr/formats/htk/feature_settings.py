"""The settings of an HCopy configuration that decide the features."""

import math
from collections.abc import Mapping
from typing import Any

from asr.errors import AsrError
from asr.formats.htk.config import ParameterKind, Value
from asr.formats.htk.labels import TICKS_PER_SECOND

# HTK's default for each, and for numbers the least and the greatest value. Times are in 100 ns.
_NUMBERS = {
    "TARGETRATE": (100_000, 1_000, 10_000_000),
    "WINDOWSIZE": (256_000, 1_000, 10_000_000),
    "PREEMCOEF": (0.97, 0, 1),
    "NUMCHANS": (20, 2, 1000),
    "LOFREQ": (-1, -math.inf, 1e6),
    "HIFREQ": (-1, -math.inf, 1e6),
    "NUMCEPS": (12, 1, 1000),
    "CEPLIFTER": (22, 0, 1000),
    "CEPSCALE": (1, 1e-6, 1e6),
    "ESCALE": (0.1, 0, 1e6),
    "SILFLOOR": (50, 0, 1000),
    "DELTAWINDOW": (2, 1, 100),
    "ACCWINDOW": (2, 1, 100),
    "THIRDWINDOW": (2, 1, 100),
}
_SWITCHES = {
    "ZMEANSOURCE": False,
    "USEHAMMING": True,
    "USEPOWER": False,
    "DOUBLEFFT": False,
    "RAWENERGY": True,
    "ENORMALISE": True,
    "SIMPLEDIFFS": False,
}
# They would change the features in ways that are not reproduced, unless they have these values.
_UNSUPPORTED = {
    **dict.fromkeys(("CMEANDIR", "VARSCALEDIR", "VARSCALEFN", "MATTRANFN", "SIDEXFORMMASK"), ""),
    **{"V1COMPAT": False, "HIGHDIFF": False, "WARPFREQ": 1},
}
_COMMON_RATES = (8000, 11025, 16000, 22050, 32000, 44100, 48000)


def checked_settings(config: Mapping[str, Value]) -> dict[str, Any]:
    """Fill in the defaults, and leave out what has no bearing on the features."""
    for key, harmless in _UNSUPPORTED.items():
        if config.get(key, harmless) != harmless:
            raise AsrError(f"HTK's setting {key} = {config[key]} is not supported.")
    if "TARGETKIND" not in config:
        raise AsrError("The HTK configuration has no TARGETKIND, such as MFCC_0_D_A.")
    settings: dict[str, Any] = {"TARGETKIND": str(_checked_kind(str(config["TARGETKIND"])))}
    for key, (default, least, most) in _NUMBERS.items():
        value = settings[key] = config.get(key, default)
        if isinstance(value, str | bool) or not least <= value <= most:
            raise AsrError(f"{key} must be a number from {least:g} to {most:g}, not {value!r}.")
    for key, is_on in _SWITCHES.items():
        settings[key] = config.get(key, is_on)
        if not isinstance(settings[key], bool):
            raise AsrError(f"{key} must be T or F, not {config[key]!r}.")
    return settings | ({"SOURCERATE": config["SOURCERATE"]} if sample_rate_of(config) else {})


def sample_rate_of(config: Mapping[str, Value]) -> int | None:
    """From SOURCERATE, a period that people round: 227 stands for 44,100 Hz."""
    if not (period := config.get("SOURCERATE")):
        return None
    if isinstance(period, str) or not 25 <= period <= 10_000:
        raise AsrError(f"SOURCERATE must be a period in 100 ns, such as 625, not {period!r}.")
    rate = TICKS_PER_SECOND / period
    return next((r for r in _COMMON_RATES if abs(rate / r - 1) < 0.005), round(rate))


def _checked_kind(name: str) -> ParameterKind:
    kind = ParameterKind.named(name).in_memory
    has = kind.qualifiers
    if kind.base not in ("MFCC", "FBANK", "MELSPEC") or "V" in has:
        raise AsrError(f"HTK's {kind} features are not supported: MFCC, FBANK and MELSPEC are.")
    needs = {"A": "D" in has, "T": "A" in has, "0": kind.base == "MFCC"}
    needs["N"] = "D" in has and bool({"E", "0"} & has)
    if unmet := [letter for letter, is_met in needs.items() if letter in has and not is_met]:
        raise AsrError(f"The qualifier _{unmet[0]} is not supported in {kind}.")
    return kind
