"""The speeds, lengths and times of a recording, before any box is chosen."""

import functools
import math

import numpy as np

from hpc_sgs.data.tracks.measured import Measured

# The spectrum is fitted in a box of this many views, so that it has room for larger eddies.
_VIEWS_IN_THE_BOX = 4
# Frames further apart than this many turnovers say no more than at this distance.
_MEMORY = 2


class Scales:
    def __init__(self, tracks: Measured) -> None:
        self.tracks, self.dimensions, self.space = tracks, tracks.file.dimensions, tracks.file.space
        views = 1 if tracks.reading.is_periodic else _VIEWS_IN_THE_BOX
        self.spectrum = tracks.spectrum(views * tracks.size.max())
        self.energy = tracks.fluid_energy
        self.speed = math.sqrt(2 * self.energy / self.dimensions)  # of one component
        self.eddy = self.spectrum.integral_length
        self.turnover = self.eddy / self.speed
        count = tracks.file.counts[tracks.usual_frames].mean()
        self.apart = float(tracks.volume / count) ** (1 / self.dimensions)
        # A plane has little beyond that, and what the fit finds there is the particles' scatter.
        highest = math.inf if self.space.cascades else 2 * math.pi / self.apart
        self.vorticity = math.sqrt(2 * self.spectrum.moment(2, highest))

    @functools.cached_property
    def turnovers(self) -> float:
        """That the recording covers. A mean flow brings new eddies sooner."""
        file = self.tracks.file
        renewal = self.eddy / (self.speed + np.linalg.norm(self.tracks.mean_flow[0]))
        gaps = np.diff(file.clock[self.tracks.full_frames]) * file.interval / renewal
        return float(np.minimum(gaps, _MEMORY).sum())
