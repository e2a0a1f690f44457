"""The particles' velocity changes over a lag, straight from their tracks."""

import math

import numpy as np

from hpc_sgs.data.tracks.measured import Measured
from hpc_sgs.errors import InputError
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array


def mean_at_lag(tracks: Measured, lag: float, world: World) -> Array:
    """Collective. The mean square of one component's change over `lag` intervals.

    Between whole numbers of frames it follows a power law.
    """
    if (lag := round(lag, 3)) < 1:
        raise InputError(
            f"velocity_change needs a lag of at least one frame, {tracks.file.interval:.4g}. Raise "
            f"train.chains.lag {math.ceil(1 / max(lag, 1e-3))}-fold."
        )
    whole = sorted({math.floor(lag), math.ceil(lag)})
    logarithms = [math.log(_mean_square(tracks, count, world)) for count in whole]
    return np.exp(np.interp(math.log(lag), np.log(whole), logarithms))


def velocity_changes(tracks: Measured, frame: int, lag: int) -> Array:
    found = tracks.followed(frame, lag)
    return found[3] - found[1] if found else np.empty((0, tracks.file.components))


def _mean_square(tracks: Measured, lag: int, world: World) -> float:
    with world.together():
        frames, noise = tracks.usual_frames, tracks.noise_in_change(lag)
        found = (velocity_changes(tracks, frames[k], lag) for k in world.share(len(frames)))
        mine = [(np.square(change).sum(), change.size) for change in found]
    total, count = np.sum([each for part in world.allgather(mine) for each in part], 0)
    if not total:
        raise InputError(
            f"no track of {tracks.file.path} changes its velocity over {lag} frames, the lag of "
            "velocity_change. If they are all shorter, lower train.chains.lag or les.dt."
        )
    if total / count < 1.1 * noise:
        raise InputError(
            f"over {lag} frame(s), the lag of velocity_change, the tracks' velocities change by "
            "little but noise. Raise train.chains.lag, or leave that statistic out."
        )
    return total / count - noise
