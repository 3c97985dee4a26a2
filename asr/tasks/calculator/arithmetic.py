"""The value of a row of numbers and symbols."""

import decimal
import operator
from collections import deque
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

Item = Decimal | str

# Values lie within 1e±100, and have digits enough for the exact sum of any two.
_CONTEXT = decimal.Context(
    prec=250, Emin=-100, Emax=99, traps=[decimal.Overflow, decimal.Subnormal]
)
_RELIABLE_DIGITS = 220


class _NoValue(Exception):
    """Its argument names the error."""


class _Node(NamedTuple):
    text: str
    value: Callable[[], Decimal]  # put off, so that an expression with no value is still shown


def calculate(items: Sequence[Item]) -> dict:
    """The `expression`, its `value` and the name of any `error`. An empty row has neither."""
    rest = deque(items[:-1] if items and items[-1] == "=" else items)
    result: dict = {"expression": " ".join(map(_shown, rest)), "value": None, "error": None}
    if not rest:
        return result
    try:
        node = _chain(rest)
        if rest:
            raise _NoValue("malformed")
        result["expression"] = node.text
        with decimal.localcontext(_CONTEXT):
            value = node.value()
            whole = value.to_integral_value()
            result["value"] = float(value) if _add(value, -whole) else int(whole)
    except _NoValue as error:
        result["error"] = error.args[0]
    except (decimal.Overflow, decimal.Subnormal) as error:
        result["error"] = "too_large" if isinstance(error, decimal.Overflow) else "too_small"
    return result


def _chain(
    rest: deque[Item], levels: Sequence[tuple[str, str]] = (("+", "-"), ("*", "/"))
) -> _Node:
    """Terms joined from left to right by operators, whose `levels` bind ever more tightly."""
    if not levels:
        return _term(rest)
    node = _chain(rest, levels[1:])
    while symbol := _take(rest, *levels[0]):
        node = _applied(f"{{}} {symbol} {{}}", _OPERATORS[symbol], node, _chain(rest, levels[1:]))
    return node


def _term(rest: deque[Item]) -> _Node:
    if name := _take(rest, *_FUNCTIONS):
        if name in ("root", "log"):
            return _applied(name + "({}, {})", _FUNCTIONS[name], _whole(rest), _term(rest))
        return _applied(name + "({})", _FUNCTIONS[name], _term(rest))
    if _take(rest, "("):
        node = _applied("({})", operator.pos, _chain(rest))
        if not _take(rest, ")"):
            raise _NoValue("malformed")
    else:
        node = _constant(rest.popleft() if rest else "?")
    if power := _take(rest, "^", "^2", "^3"):
        exponent = _whole(rest) if power == "^" else _constant(Decimal(power[1]))
        return _applied("{}^{}", _power, node, exponent)
    return node


def _whole(rest: deque[Item]) -> _Node:
    """An exponent, an index or a base."""
    is_negative, number = _take(rest, "-"), rest.popleft() if rest else "?"
    if isinstance(number, str) or number != int(number):
        raise _NoValue("malformed")
    return _constant(number.copy_negate() if is_negative else number)


def _take(rest: deque[Item], *symbols: str) -> str:
    return str(rest.popleft()) if rest and rest[0] in symbols else ""


def _constant(item: Item) -> _Node:
    if isinstance(item, str):
        raise _NoValue("malformed")
    return _Node(_shown(item), lambda: +item)


def _applied(form: str, function: Callable[..., Decimal], *nodes: _Node) -> _Node:
    text = form.format(*(node.text for node in nodes))
    return _Node(text, lambda: +function(*(node.value() for node in nodes)))  # + checks the size


def _shown(item: Item) -> str:
    return item if isinstance(item, str) else f"{item:f}"


def _add(first: Decimal, second: Decimal) -> Decimal:
    """What only rounding left over is zero, as in 1 / 3 * 3 - 1."""
    total = decimal.Context(_CONTEXT.prec).add(first, second)
    return total if total.adjusted() > first.adjusted() - _RELIABLE_DIGITS else Decimal(0)


def _divide(dividend: Decimal, divisor: Decimal) -> Decimal:
    if not divisor:
        raise _NoValue("division_by_zero")
    return dividend / divisor


def _power(base: Decimal, exponent: Decimal) -> Decimal:
    if not base and exponent <= 0:
        raise _NoValue("division_by_zero" if exponent else "undefined")
    return base**exponent


def _root(index: Decimal, number: Decimal) -> Decimal:
    if not index or (number < 0 and not index % 2):
        raise _NoValue("undefined")
    return _power(abs(number), 1 / index).copy_sign(number)


def _log(base: Decimal, number: Decimal) -> Decimal:
    if number <= 0 or base <= 1:
        raise _NoValue("undefined")
    return number.ln() / base.ln() if _add(number, Decimal(-1)) else Decimal(0)


_OPERATORS: dict[str, Callable[..., Decimal]] = {
    "+": _add,
    "-": lambda first, second: _add(first, -second),
    "*": operator.mul,
    "/": _divide,
}
_FUNCTIONS: dict[str, Callable[..., Decimal]] = {
    "sqrt": lambda number: _root(Decimal(2), number),
    "cbrt": lambda number: _root(Decimal(3), number),
    "root": _root,
    "log10": lambda number: _log(Decimal(10), number),
    "log": _log,
    "inverse": lambda number: _divide(Decimal(1), number),
}
