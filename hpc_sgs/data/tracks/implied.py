"""The flows that tracks imply, on the LES's mesh."""

import functools
from collections.abc import Callable

import numpy as np

from hpc_sgs.config.schema import Config
from hpc_sgs.data.tracks.measured import Measured, spread
from hpc_sgs.data.tracks.placed import Tracks
from hpc_sgs.data.tracks.rules import fits_vortices
from hpc_sgs.data.tracks.smooth_flows import SmoothFit
from hpc_sgs.data.tracks.spectrum_fit import flow_with
from hpc_sgs.data.tracks.vortices import MOST_VORTICES_ON_A_SIDE, VortexFit, vortices_on_a_side
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_MOST_POINTS_FOR_VORTICES, _MOST_POINTS_IN_A_CELL = 4000, 16
_FITS_FOR_A_FRAME_OF_THE_PRIOR = 4


def vortex_radius(config: Config) -> float:
    forced_wavelength = config.flow.length / float(np.mean(config.flow.forcing.band))
    return config.tracks.vortex_radius or forced_wavelength / 8


class ImpliedFlows:
    """`wanted` has the part and the frame of each."""

    def __init__(self, tracks: Tracks) -> None:
        self._tracks, self._config = tracks, tracks.config
        config, radius = tracks.config, vortex_radius(tracks.config)
        side = vortices_on_a_side(config.flow.length, radius)
        if fits_vortices(config) and side > MOST_VORTICES_ON_A_SIDE:
            raise InputError(
                f"vortices of radius {radius:.3g} fill the box {side} to a side, and the fit takes "
                f"at most {MOST_VORTICES_ON_A_SIDE}. Raise tracks.vortex_radius, or shrink the box."
            )
        count = min(config.tracks.frames, tracks.file.space.most_flows)
        self.wanted = [
            (number, int(frame))
            for number, part in enumerate(tracks.parts)
            for frame in spread(part.full_frames, -(-count // (1 + number)))
        ]
        self._fit_of = functools.cache(self._new_fit)

    def __getitem__(self, place: int) -> Array:
        number, frame = self.wanted[place]
        return self._fit_of(number)(frame)

    def _new_fit(self, number: int) -> Callable[[int], Array]:
        config, part = self._config, self._tracks.parts[number]
        length, n = config.flow.length, config.les.n
        fitted = np.array([frame for k, frame in self.wanted if k == number])
        if fits_vortices(config):
            vortices = VortexFit(length, vortex_radius(config), n, config.tracks.vortex_shield)
            return lambda frame: vortices(*_points(part, frame, _MOST_POINTS_FOR_VORTICES))
        if not part.fluid_energy:
            return lambda frame: np.zeros([part.file.dimensions, *[n] * part.file.dimensions])
        if part.file.space.fits_points:
            smooth = SmoothFit(length, n, part.spectrum(length), part.noise.fluid)
            most = _MOST_POINTS_IN_A_CELL * n**2
            smooth.learn([_points(part, k, most) for k in fitted[::_FITS_FOR_A_FRAME_OF_THE_PRIOR]])
            return lambda frame: smooth(*_points(part, frame, most), frame)
        if not number:
            energies = part.spectrum(length).on_mesh(n)
            return lambda frame: flow_with(energies, frame)
        # Each follows the frames nearest to it, so that their scatter gives standard errors.
        nearest = abs(part.full_frames[:, None] - fitted).argmin(1)

        def local(frame: int) -> Array:
            own = part.full_frames[fitted[nearest] == frame]
            return flow_with(
                part.part(range(own[0], own[-1] + 1)).spectrum(length).on_mesh(n), frame
            )

        return local


def _points(part: Measured, frame: int, most: int) -> tuple[Array, Array]:
    x, w = part.fluid(frame)
    rows = np.random.default_rng(frame).permutation(len(x))[:most]
    return x[rows], w[rows]
