"""NetCDF's `valid_range`, `valid_min` and `valid_max`, which xarray leaves to its users."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hpc_sgs.physics import Array

LIMITS = ("valid_range", "valid_min", "valid_max")
# A limit may have been rounded to float32.
_ROUNDING = 1e-6


def masked_outside(values: Array, attributes: Mapping[str, Any], stored: np.dtype) -> Array:
    """Unpacked `values`, with NaN for those outside their limits. `stored` is the file's type."""
    given = {k: np.ravel(attributes[k]) for k in LIMITS if k in attributes}
    given = {k: v for k, v in given.items() if v.dtype.kind in "iuf"}
    bounds = given.get("valid_range", ())
    if len(bounds) != 2:
        bounds = (*given.get("valid_min", [-np.inf])[:1], *given.get("valid_max", [np.inf])[:1])
    if not given or len(bounds) != 2 or values.dtype.kind not in "iuf":
        return values
    limits, are_whole = np.array(bounds, float), all(k.dtype.kind != "f" for k in given.values())
    scale, offset = (
        float(np.ravel(attributes.get(name, usual))[0])
        for name, usual in (("scale_factor", 1), ("add_offset", 0))
    )
    if are_whole and attributes.get("_Unsigned") in ("true", b"true"):
        limits[(limits < 0) & np.isfinite(limits)] += 256**stored.itemsize
    # By the conventions limits are packed too, but many files give them unpacked, as real numbers.
    if are_whole or stored.kind == "f":
        limits = limits * scale + offset
    limits.sort()
    slack = abs(scale) / 2 if stored.kind != "f" else _ROUNDING * abs(limits)
    low, high = limits + slack * np.array([-1, 1])
    outside = (values < low) | (values > high)
    return np.where(outside, np.nan, values) if outside.any() else values
