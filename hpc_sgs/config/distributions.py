"""A distribution of diameters, cut into classes."""

import math
from statistics import NormalDist

from hpc_sgs.config.schema import Distribution

# From the spread and a fraction, the diameter below which that fraction lies, over the central one.
_QUANTILES = {
    "log_normal": lambda spread, below: spread ** NormalDist().inv_cdf(below),
    "rosin_rammler": lambda spread, below: (-math.log1p(-below)) ** (1 / spread),
}
_POINTS_IN_A_CLASS = 400


def size_classes(distribution: Distribution) -> list[tuple[float, float]]:
    """Each class's diameter, divided by the central one, and its share of the mass.

    Classes of equal mass have their Sauter mean diameters, and so keep the whole surface.
    Classes of equal number have their volume mean diameters, and so keep the whole mass.
    """
    quantile, count = _QUANTILES[distribution.kind or ""], distribution.classes
    power = -1 if distribution.by == "mass" else 3
    means = [
        math.fsum(
            quantile(distribution.spread, (k + (point + 0.5) / _POINTS_IN_A_CLASS) / count) ** power
            for point in range(_POINTS_IN_A_CLASS)
        )
        / _POINTS_IN_A_CLASS
        for k in range(count)
    ]
    masses = [1.0] * count if distribution.by == "mass" else means
    return [
        (float(f"{mean ** (1 / power):.6g}"), float(f"{mass / sum(masses):.12g}"))
        for mean, mass in zip(means, masses, strict=True)
    ]
