"""The white noise in samples along tracks, from their differences of rising order."""

import math

import numpy as np

from hpc_sgs.physics import Array

_FEWEST_DIFFERENCES = 30


def white_variance(values: Array, continues: Array) -> float:
    """Of one component, for rows in the order of track and frame.

    `continues` marks each row that follows the one before it. Noise keeps its share from one order
    of differences to the next while a smooth motion's falls, so the last three are extrapolated.
    NaN if the tracks are too short.
    """
    shares, usable = [], np.ones(len(values), bool)
    for order in range(1, 5):
        values, usable = np.diff(values, axis=0), usable[:-1] & continues[order:]
        if usable.sum() >= _FEWEST_DIFFERENCES:
            shares.append(float(np.square(values[usable]).mean()) / math.comb(2 * order, order))
    if len(shares) < 3:
        return math.nan
    early, late = shares[-3] - shares[-2], shares[-2] - shares[-1]
    if not early > late > 0:
        return min(shares) if late <= 0 else 0.0
    return max(shares[-1] - late**2 / (early - late), 0.0)
