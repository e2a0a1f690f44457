"""Smoothed derivatives along tracks: a parabola fitted to neighbours that follow without a gap."""

import math

import numpy as np

from hpc_sgs.physics import Array

_ROWS_AT_A_TIME = 1 << 20


class Stretches:
    """Rows in the order of track and frame, cut wherever the track changes or a frame is skipped.

    Each row's fit takes `width` rows, or its whole stretch if that is shorter.
    """

    def __init__(self, track: Array, frame: Array, width: int) -> None:
        begins = np.ones(len(track), bool)
        begins[1:] = (track[1:] != track[:-1]) | (frame[1:] != frame[:-1] + 1)
        firsts = np.flatnonzero(begins).astype(np.int32)
        lengths = np.diff(firsts, append=np.int32(len(track)))
        before = np.arange(len(track), dtype=np.int32) - np.repeat(firsts, lengths)
        lengths = np.repeat(lengths, lengths)
        self.continues = ~begins
        self._size = np.minimum(lengths, width).astype(np.int16)
        start = np.clip(before - width // 2, 0, lengths - self._size)
        self._place = (before - start).astype(np.int16)
        self.is_inner = (before > 0) & (before < lengths - 1)

    def derivative(self, values: Array, order: int, out: Array) -> None:
        """Per frame. NaN where a stretch is too short."""
        out[...] = np.nan
        for first in range(0, len(values), _ROWS_AT_A_TIME):
            part = slice(first, first + _ROWS_AT_A_TIME)
            kinds = self._size[part].astype(np.int32) * 256 + self._place[part]
            for kind in np.flatnonzero(np.bincount(kinds)):
                size, place = divmod(int(kind), 256)
                if size > order:
                    rows, steps = first + np.flatnonzero(kinds == kind), np.arange(size) - place
                    fit = np.linalg.pinv(np.vander(steps, min(size, 3), increasing=True))
                    here = values[rows]  # subtracted, so that a far origin costs no digits
                    out[rows] = math.factorial(order) * sum(
                        weight * (values[rows + step] - here)
                        for step, weight in zip(steps, fit[order], strict=True)
                    )
