"""Charts as coordinates for the reports' SVG: importing matplotlib would outlast the page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Chart:
    """Curves on shared axes. Positions run from 0 to 1, rightwards and upwards."""

    title: str
    lines: dict[str, list[tuple[float, float]]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    omitted: int  # values that are infinite or NaN
    across: str = "epoch"


@dataclass(frozen=True)
class Scatter:
    """Numbered points with error bars, positioned as in `Chart`."""

    points: dict[int, tuple[float, float, float, float]]  # x, y, and the bar's bottom and top
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def scatter(points: dict[int, tuple[float, float, float, float]]) -> Scatter:
    """Lay out (x, y, lowest y, highest y) values, with x positive and on a log scale."""
    xs, _, lows, highs = zip(*points.values(), strict=True)
    left, right = min(xs) / 1.6, max(xs) * 1.6  # wide enough to hold a tick
    margin = 0.05 * (max(highs) - min(lows)) or 1.0
    y = _LinearAxis(min(lows) - margin, max(highs) + margin)

    def x(value: float) -> float:
        return math.log(value / left) / math.log(right / left)

    powers = range(math.floor(math.log10(left)), math.ceil(math.log10(right)))
    steps = (1, 2, 5) if right < 100 * left else (1,)
    ticks = [step * 10.0**power for power in powers for step in steps]
    return Scatter(
        points={key: (x(a), y(b), y(c), y(d)) for key, (a, b, c, d) in points.items()},
        x_ticks=[(x(tick), f"{tick:,.10g}") for tick in ticks if left <= tick <= right],
        y_ticks=y.ticks(),
    )


def charts(curves: dict[str, list[float]]) -> list[Chart]:
    """Lay out values per epoch. `x/train_loss` and `x/dev_loss` share the chart `x/loss`."""
    groups: dict[str, dict[str, list[float]]] = {}
    for name, values in curves.items():
        if values:
            stage, slash, quantity = name.rpartition("/")
            title = stage + slash + quantity.removeprefix("train_").removeprefix("dev_")
            groups.setdefault(title, {})[quantity] = values
    return [_chart(title, group) for title, group in groups.items()]


def unit_chart(
    title: str, across: str, lines: Mapping[str, Sequence[tuple[float, float]]]
) -> Chart:
    """Lines whose values all lie from 0 to 1."""
    ticks = _LinearAxis(0, 1).ticks()
    return Chart(title, {name: [*line] for name, line in lines.items()}, ticks, ticks, 0, across)


def _chart(title: str, curves: dict[str, list[float]]) -> Chart:
    values = [value for curve in curves.values() for value in curve]
    finite = [value for value in values if math.isfinite(value)]
    low, high = min(finite, default=0.0), max(finite, default=0.0)
    margin = 0.05 * max(high - low, 1e-3 * abs(high)) or 1.0  # a flat curve needs a range too
    x = _LinearAxis(1, max(map(len, curves.values())))
    y = _LinearAxis(low - margin, high + margin)
    return Chart(
        title=title,
        lines={
            name: [(x(epoch), y(v)) for epoch, v in enumerate(curve, 1) if math.isfinite(v)]
            for name, curve in curves.items()
        },
        x_ticks=x.ticks(min_step=1),
        y_ticks=y.ticks(),
        omitted=len(values) - len(finite),
    )


@dataclass(frozen=True)
class _LinearAxis:
    low: float
    high: float

    def __call__(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5

    def ticks(self, min_step: float = 0) -> list[tuple[float, str]]:
        """A handful of round numbers, each after its position."""
        rough = max((self.high - self.low) / 6, min_step)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next((m * power for m in (1, 2, 5) if m * power >= rough), 10 * power)
        multiples = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(self(i * step), f"{i * step:g}") for i in multiples]
