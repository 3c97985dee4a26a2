"""Word error rate against noise, as an SVG picture."""

import math
from html import escape

_LEFT, _TOP, _WIDTH, _HEIGHT, _LEGEND_LINE = 60, 20, 540, 300, 20  # pixels
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_TICKS = (0, 1, 2, 5, 10, 20, 30, 50, 75, 100)  # percent


def as_svg(levels: list[str], curves: dict[str, list[float]]) -> str:
    """Each curve has a WER for each level. A square-root scale shows 1% and 50% together."""
    highest = max(wer for curve in curves.values() for wer in curve)
    top = next((tick for tick in _TICKS[1:] if tick >= highest), highest)
    bottom, right = _TOP + _HEIGHT, _LEFT + _WIDTH
    xs = [_LEFT + _WIDTH * (index + 0.5) / len(levels) for index in range(len(levels))]

    def y(wer: float) -> float:
        return bottom - _HEIGHT * math.sqrt(wer / top)

    parts = [_text(_LEFT + _WIDTH / 2, bottom + 40, "SNR (dB)")]
    parts.append(f'<g transform="rotate(-90)">{_text(-_TOP - _HEIGHT / 2, 20, "WER (%)")}</g>')
    parts += [_text(x, bottom + 20, level) for x, level in zip(xs, levels, strict=True)]
    for tick in (tick for tick in _TICKS if tick <= top):
        parts.append(f'<path d="M{_LEFT} {y(tick):.1f}H{right}" stroke="#ddd"/>')
        parts.append(_text(_LEFT - 8, y(tick) + 4, str(tick), "end"))
    for index, (name, curve) in enumerate(curves.items()):
        colour, line = _COLOURS[index % len(_COLOURS)], bottom + 60 + _LEGEND_LINE * index
        points = [(round(x, 1), round(y(wer), 1)) for x, wer in zip(xs, curve, strict=True)]
        path = f"M{_LEFT} {line}h24M" + "L".join(f"{across} {down}" for across, down in points)
        parts.append(f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{cx}" cy="{cy}" r="3" fill="{colour}"/>' for cx, cy in points]
        parts.append(_text(_LEFT + 32, line + 4, name, "start"))
    size = f'width="{right + 20}" height="{bottom + 60 + _LEGEND_LINE * len(curves)}"'
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    )
    return "\n".join(
        [opening, '<rect width="100%" height="100%" fill="#fff"/>', *parts, "</svg>\n"]
    )


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    shown = "".join(letter if letter.isprintable() else "?" for letter in text)
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(shown)}</text>'
