"""Figures as PNG images. They need no display and ignore the user's style."""

import functools
import io
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec

import matplotlib.style
from matplotlib import ticker
from matplotlib.figure import Figure

Arguments = ParamSpec("Arguments")

_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.linewidth": 0.7,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
}
DPI = 200
PNG_MARK = "hpc-sgs"


def png(draw: Callable[Arguments, Figure | None]) -> Callable[Arguments, bytes | None]:
    """Draw in the house style and give the image, or None if there is nothing to show."""

    @functools.wraps(draw)
    def render(*args: Arguments.args, **kwargs: Arguments.kwargs) -> bytes | None:
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Data has no positive values")
            if (figure := draw(*args, **kwargs)) is None:
                return None
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=DPI, metadata={"Software": PNG_MARK})
            return image.getvalue()

    return render


def shortened(label: str, most: int = 60) -> str:
    return label if len(label) <= most else f"{label[: most // 2]}…{label[1 - most // 2 :]}"


def logarithmic(axis: Any) -> None:
    """Numbers at 1, 2 and 5 on a short logarithmic axis, where powers of ten are too few."""
    low, high = axis.get_view_interval()
    if high < 200 * low:
        steps: tuple[float, ...]
        steps = (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 5, 7) if high > 2 * low else ()
        is_plain = low >= 1e-3 and high < 1e5
        if not is_plain and axis.axis_name == "x" and high > 15 * low:
            steps = (1, 3)  # such labels are wide
        locator = ticker.LogLocator(subs=steps) if steps else ticker.MaxNLocator(4)
        axis.set_major_locator(locator)
        axis.set_major_formatter("{x:g}" if is_plain else _with_power)
    axis.set_minor_formatter(ticker.NullFormatter())


def _with_power(value: float, _: int) -> str:
    digits, _e, power = f"{value:.3e}".partition("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}{{\times}}"
    return f"${factor}10^{{{int(power)}}}$"
