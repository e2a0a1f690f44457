"""Gradient clipping. Chaos makes the gradients of a few windows huge."""

import numpy as np

from hpc_sgs.physics import Array

# Clipping looks back over this many samples, or over the batch if that is larger.
_RECENT = 64


def largest_norm(
    norms: Array, recent: Array, clip: float | None, batch: int
) -> tuple[float, Array]:
    """The norm to which larger gradients are scaled, and the norms to look back on next time."""
    recent = np.append(recent, norms)[-max(_RECENT, batch) :]
    return min(norms.max(), clip * np.median(recent) if clip else np.inf) or norms.max(), recent
