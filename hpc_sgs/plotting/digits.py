"""Numbers as text, with as many digits in one system of units as in another."""

import math

# Numbers whose first digit has one of these powers of ten are written without an exponent.
_PLAIN = range(-3, 5)
_MOST_DIGITS = 7


def _power(value: float, digits: int) -> int:
    """The power of ten of the first digit, after rounding."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def _fixed(value: float, last: int) -> str:
    """Down to the digit of 10**last. Adding 0.0 drops the sign of a rounded zero."""
    return f"{round(value, -last) + 0.0:.{max(0, -last)}f}"


def significant(value: float, digits: int = 3) -> str:
    """Such as 0.255, 1240 or 1.50e-5."""
    if not value or not math.isfinite(value):
        return f"{value + 0.0:g}"
    if (first := _power(value, digits)) in _PLAIN:
        return _fixed(value, first - digits + 1)
    return f"{value:.{digits - 1}e}".partition("e")[0] + f"e{first}"


def with_error(value: float, error: float | None) -> str:
    """Both to the error's second digit, such as 2.49 +/- 0.12 or (6.47 +/- 0.17)e-8."""
    if not error or not math.isfinite(error) or not math.isfinite(value):
        return significant(value)
    last = _power(error := abs(error), 2) - 1
    first = _power(max(abs(value), error), _MOST_DIGITS)
    if first - last >= _MOST_DIGITS:
        return f"{significant(value, _MOST_DIGITS)} +/- {significant(error, 1)}"
    if first in _PLAIN:
        return f"{_fixed(value, last)} +/- {_fixed(error, last)}"
    value, error = (each / 10.0**first for each in (value, error))
    return f"({_fixed(value, last - first)} +/- {_fixed(error, last - first)})e{first}"
