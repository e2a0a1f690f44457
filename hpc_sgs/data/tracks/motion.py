"""How a file's velocities compare with its displacements, when either may be noisy."""

from typing import NamedTuple

import numpy as np

from hpc_sgs.physics import Array

_ROWS_IN_A_GROUP = 32


class Agreement(NamedTuple):
    correlation: float
    interval: float  # the time between frames at which the velocities give the displacements
    error: float  # its standard error

    @property
    def is_close(self) -> bool:
        return self.correlation > 0.9

    @property
    def is_real(self) -> bool:
        return self.is_close or self.interval > 3 * self.error


def agreement(x: Array, v: Array, continues: Array) -> Agreement:
    """Of (N, components) in the order of track and frame."""
    rows = np.flatnonzero(continues)
    moved, mean = x[rows] - x[rows - 1], (v[rows] + v[rows - 1]) / 2
    if not (sizes := np.linalg.norm(moved) * np.linalg.norm(mean)):
        return Agreement(np.nan, np.nan, np.inf)
    found = Agreement(np.vdot(moved, mean) / sizes, np.vdot(moved, mean) / np.vdot(mean, mean), 0.0)
    if found.is_close:
        return found
    # Noise in the velocities would flatten a plain regression. Those of the rows next to a step
    # have the same signal and other noise, so they serve as its instrument.
    witness = v[rows - 2] * continues[rows - 1, None]
    witness += v[(rows + 1) % len(v)] * np.roll(continues, -1)[rows, None]
    if not np.vdot(witness, mean) > 0.1 * np.vdot(mean, mean):
        witness = mean
    weight = np.vdot(witness, mean)
    interval = np.vdot(witness, moved) / weight
    # Along a track the positions' noise cancels, so errors are summed in groups before squaring.
    groups = np.cumsum(~continues)[rows] + rows // _ROWS_IN_A_GROUP
    misses = np.bincount(groups, ((moved - interval * mean) * witness).sum(1))
    others = len(np.unique(groups)) - 1
    error = np.linalg.norm(misses) / weight * np.sqrt(1 + 1 / others) if others > 1 else np.inf
    return Agreement(found.correlation, float(interval), float(error))
