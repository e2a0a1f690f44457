"""What tracks give of the samples that are taken from a long run."""

import itertools
from collections.abc import Iterator

import numpy as np

from hpc_sgs.data.source import Sampling
from hpc_sgs.data.tracks.changes import velocity_changes
from hpc_sgs.data.tracks.measured import Measured, spread
from hpc_sgs.data.tracks.placed import Tracks
from hpc_sgs.data.tracks.structure import Structure
from hpc_sgs.geometry import vorticity
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics import isotropy
from hpc_sgs.statistics.distributions import distribution, moments
from hpc_sgs.statistics.series import stacked
from hpc_sgs.statistics.spectra import spectra

_FRAMES, _ORIGINS = 128, 16
# Slow particles stay in view the longest, so a lag counts only while most tracks last that long.
_SURVIVING = 0.5
_STEP_MISMATCH = 0.05

Sample = dict[str, Array]


def track_series(how: Sampling, tracks: Tracks, part: Measured, flows: Array) -> Sample:
    samples = itertools.chain(
        _of_flows(how, tracks, flows),
        _of_particles(how, tracks, part),
        _accelerations(how, part),
        _over_lags(how, part),
        _film(how, part, 0 * flows[0]),
    )
    return stacked(samples)


def _of_flows(how: Sampling, tracks: Tracks, flows: Array) -> Iterator[Sample]:
    probe, probed = tracks.probe, tracks.probed
    for u in flows:
        found = spectra(State(u), probe.length)
        for name in found.keys() & probed:
            found[name] = TERMS[probed[name]].observe(probe, State(u))[0]
        if tracks.file.space.fits_points and tracks.file.components == probe.dimensions:
            if probe.view is None:
                found |= how.of_flow(u)
            else:
                taper = np.asarray(probe.taper_at((0, 0)))
                seen = vorticity(u, probe.length)[taper >= taper.max() / 2]
                found |= {"vorticity": moments(seen), "vorticity_distribution": distribution(seen)}
        yield found


def _of_particles(how: Sampling, tracks: Tracks, part: Measured) -> Iterator[Sample]:
    probe, settings = tracks.probe, how.settings
    edges = np.linspace(0, settings.rdf_reach * probe.length, settings.rdf_bins + 1)
    count, rng = part.pair_counter(edges), np.random.default_rng(0)
    probed = {name: term for name, term in tracks.probed.items() if TERMS[term].reads != "u"}
    for frame in spread(part.usual_frames, _FRAMES):
        x, v = part.particles(frame)
        found = {"k_p": np.array(part.energy_of(v, part.noise.velocity))}
        if v.shape[1] == probe.dimensions:
            found["particle_harmonics"] = isotropy.harmonics(v.T)
            found["particle_harmonics"][0] = 2 * found["k_p"]
        if len(x) > 1:
            pairs = Structure(*count(x - part.corner, v, rng))
            # The view's edges cut too many of the pairs that are nearly as far apart as they.
            counts = (edges[1:] < part.size.min()) & (pairs.uniform > 0)
            found["rdf"] = pairs.uncut / np.where(counts, pairs.uniform, np.nan)
        every = probe.of_all_particles()
        yield found | {k: tracks.observe(TERMS[probed[k]], every, part, frame) for k in probed}


def _accelerations(how: Sampling, part: Measured) -> Iterator[Sample]:
    """Over one LES step, if that is a whole number of frames and more than noise."""
    dt, steps = how.physics.dt, how.physics.dt / part.file.interval
    if abs((lag := round(steps)) / steps - 1) > _STEP_MISMATCH:
        return
    found = [
        velocity_changes(part, frame, lag) / dt for frame in spread(part.usual_frames, _FRAMES)
    ]
    found, noise = [each for each in found if each.size], part.noise_in_change(lag) / dt**2
    if not found or (square := np.square(np.concatenate(found)).mean()) < 2 * noise:
        return
    for each in found:
        second, third, fourth = moments(each)
        own = np.array([second - noise, third, fourth - 6 * second * noise + 3 * noise**2])
        # Noise can be taken out of moments, but not out of a histogram.
        shape = {"acceleration_distribution": distribution(each)} if noise < square / 10 else {}
        yield {"acceleration": own} | shape


def _over_lags(how: Sampling, part: Measured) -> Iterator[Sample]:
    """The particles' correlation and dispersion, as far as the tracks reach. NaN beyond."""
    wanted = np.arange(how.lags + 1) * how.interval / part.file.interval
    clock, frames = part.file.clock, part.usual_frames
    origins = spread(frames[: 1 + len(frames) * 3 // 4], _ORIGINS)
    if part.reading.gravity or part.reading.mean_flow != "keep":
        return  # the view drifts through the cloud
    lags, curves = [], []
    for lag in np.unique(np.append(np.floor(wanted), np.ceil(wanted))).astype(int):
        found = [part.followed(frame, lag) for frame in origins]
        lasting = {k: each for k, each in enumerate(found) if each and len(each[0])}
        survivors = sum(len(each[0]) for each in lasting.values())
        if survivors < _SURVIVING * part.file.counts[origins].sum():
            break
        noise = part.noise.velocity - part.noise_in_change(lag) / 2
        values = np.full((len(origins), 2), np.nan)
        for k, (x, v, y, w) in lasting.items():
            values[k] = (v * w).mean() - noise, np.square(y - x).sum(1).mean()
        lags.append(lag)
        curves.append(values)
    if len(lags) > 1 and clock[frames[-1]] - clock[frames[0]] >= wanted[1] <= lags[-1]:
        by_origin = np.transpose(curves, (1, 2, 0))
        for curve in by_origin[np.isfinite(by_origin).all((1, 2))]:
            both = (np.interp(wanted, lags, each, right=np.nan) for each in curve)
            yield dict(zip(("particle_correlation", "dispersion"), both, strict=True))


def _drawn(how: Sampling, part: Measured, frame: int, u: Array) -> Sample:
    x = part.file.frame(frame)[0] % how.physics.length
    x[:, 2:] -= (part.corner + part.size / 2)[2:]  # the slice is in the middle of the view
    return how.picture(State(u, x, x))


def track_picture(how: Sampling, part: Measured, frame: int, u: Array) -> Sample:
    return _drawn(how, part, frame, u * part.file.space.fits_points)


def _film(how: Sampling, part: Measured, blank: Array) -> list[Sample]:
    """Of the particles alone."""
    clock = part.file.clock[part.usual_frames]
    times = clock[-1] - np.arange(how.frames_filmed)[::-1] * how.interval / part.file.interval
    frames = part.usual_frames[np.searchsorted(clock, np.rint(times))]
    drawn = [_drawn(how, part, frame, blank) for frame in frames]
    count = min(len(each["x"]) for each in drawn)
    return [{"film_vorticity": each["vorticity"], "film_x": each["x"][:count]} for each in drawn]
