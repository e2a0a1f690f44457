"""What a statistic runs over."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.statistics.distributions import STANDARD_VALUES

# Of length and of time, in a unit.
Powers = tuple[int, int]
NUMBER, LENGTH, TIME, SPEED, ENERGY = (0, 0), (1, 0), (0, 1), (1, -1), (2, -2)


def unit_text(powers: Powers, length: str = "length", time: str = "time") -> str:
    """Such as m^2/s^3. A pure number has none."""
    parts = [
        (name + f"^{abs(k)}" * (abs(k) > 1), k)
        for name, k in zip((length, time), powers, strict=True)
    ]
    above = " ".join(text for text, k in parts if k > 0) or "1"
    return "/".join([above, *(text for text, k in parts if k < 0)]) if any(powers) else ""


class Axis(NamedTuple):
    name: str
    label: str = ""
    unit: Powers = NUMBER
    # From the `case` of metrics.json, and the number of a curve's values.
    points: Callable[[Any, int], Any] = lambda case, count: []
    # The report's figure that its curves join, and which of their coordinates are logarithmic.
    figure: str = "scorecard"
    logarithmic: str = ""
    # Its curves get an rms log error against the reference data, from the point `first` on.
    is_compared: bool = False
    first: int = 0
    # A channel's models and its reference data differ in their points, so each curve has its own.
    has_own_points: bool = False


def _lags(case: Any, count: int) -> Any:
    return np.arange(count) * case.sample_interval


NOTHING = Axis("nothing", figure="")
# Shell 0 is the mean.
SHELLS = Axis(
    "shells", "wavenumber $k$", (-1, 0), lambda case, _: case.wavenumber, "spectra", "xy", True, 1
)
SEPARATIONS = Axis(
    "separations", "separation $r$", LENGTH, lambda case, _: case.separation, "rdf", "xy", True
)
BINS = Axis("bins", "component / its rms", NUMBER, lambda *_: STANDARD_VALUES, logarithmic="y")
LAGS = Axis("lags", "lag", TIME, _lags)
TIMES = Axis("times", "time", TIME, lambda case, count: _lags(case, count + 1)[1:], logarithmic="y")
HEIGHTS = Axis("heights", "$y^+$", LENGTH, figure="profiles", logarithmic="x", has_own_points=True)
WAVELENGTHS = Axis(
    "wavelengths", r"$\lambda_z^+$", LENGTH, figure="spectra", logarithmic="x", has_own_points=True
)
AGES = Axis("ages", "$t^+$ since the seeding", TIME, figure="particles", has_own_points=True)
