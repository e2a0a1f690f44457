"""Tracks in a periodic box, whether the file has them folded into it or not."""

import numpy as np

from hpc_sgs.physics import Array

# A solver may fold its particles only now and then.
_OVERHANG = 1.2


def unfold(x: Array, continues: Array, box: Array) -> None:
    """Take the jumps across the box out of `x`, so that derivatives can reach over its edges.

    `box` has the low end and the period of each axis, which is 0 if the axis has none.
    """
    for along, (_, period) in zip(x.T, box, strict=True):
        if period and len(along) and np.ptp(along) < _OVERHANG * period:
            turns = np.cumsum(np.rint(np.diff(along, prepend=0) / period) * continues)
            along -= period * (turns - turns[~continues][np.cumsum(~continues) - 1])


def fold(columns: dict[str, Array], box: Array) -> Array:
    """Into the box. A particle that crosses an edge starts a new track, as it would to a camera.

    Gives each row a number for the copy of the box that it was in.
    """
    begins = np.diff(columns["track"], prepend=np.nan) != 0
    copies = np.zeros(len(begins))
    is_next = np.diff(columns["frame"], prepend=0) == 1
    for along, (low, period) in zip(columns["x"].T, box, strict=True):
        if period:
            turns = np.floor((along - low) / period)
            along -= period * turns
            copies = 1e4 * copies + turns
    is_next &= np.diff(copies, prepend=0) != 0
    columns["track"] = np.cumsum(begins | is_next)
    return copies
