"""What tracks give of the samples that `sampling` takes from a long run."""

from collections.abc import Iterable, Iterator

import numpy as np

from hpc_sgs.data.tracks.changes import velocity_changes
from hpc_sgs.data.tracks.measured import Measured, spread
from hpc_sgs.data.tracks.observed import Observed
from hpc_sgs.evaluation.sampling import (
    FRAMES_FILMED,
    MOST_PARTICLES_FILMED,
    Sampler,
    Schedule,
    Series,
    picture,
)
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics import isotropy
from hpc_sgs.statistics.distributions import distribution, moments
from hpc_sgs.statistics.spectra import spectra
from hpc_sgs.statistics.structure import PairCounter, Structure

_FRAMES, _ORIGINS = 128, 16
# Slow particles stay in view the longest, so a lag counts only while most tracks last that long.
_SURVIVING = 0.5
_STEP_MISMATCH = 0.05

Sample = dict[str, Array]


def track_series(schedule: Schedule, source: Observed, run: int) -> Series:
    part, found = source.tracks.parts[run], dict[str, list[Array]]()
    samples: list[Iterable[Sample]] = [
        _of_flows(schedule, source, run),
        _of_particles(schedule, source, part),
        _accelerations(schedule, part),
        _over_lags(schedule, part),
        _film(schedule, source, part),
    ]
    for name, value in (item for kind in samples for sample in kind for item in sample.items()):
        found.setdefault(name, []).append(value)
    return {name: np.array(values) for name, values in found.items()}


def _of_flows(schedule: Schedule, source: Observed, run: int) -> Iterator[Sample]:
    (probe, probed), sampler = source.instrument(), Sampler(schedule, 1)
    # In three dimensions the flows have the tracks' spectrum and nothing else.
    is_whole = source.fills_the_box and source.tracks.file.components == probe.dimensions == 2
    for u in source.seen_flows(run):
        found = spectra(State(u), probe.length) | (sampler.of_flow(u) if is_whole else {})
        yield found | {
            name: TERMS[probed[name]].observe(probe, State(u))[0] for name in found.keys() & probed
        }


def _of_particles(schedule: Schedule, source: Observed, part: Measured) -> Iterator[Sample]:
    (probe, probed), settings = source.instrument(), schedule.settings
    edges = np.linspace(0, settings.rdf_reach * probe.length, settings.rdf_bins + 1)
    count, rng = PairCounter(part.size, part.reading.is_periodic, edges), np.random.default_rng(0)
    probed = {name: term for name, term in probed.items() if TERMS[term].reads != "u"}
    for frame in spread(part.usual_frames, _FRAMES):
        x, v = part.particles(frame)
        found = {"k_p": np.array(part.energy_of(v, part.noise.velocity))}
        if v.shape[1] == probe.dimensions:
            found["particle_harmonics"] = isotropy.harmonics(v.T)
            found["particle_harmonics"][0] = 2 * found["k_p"]
        if len(x) > 1:
            pairs = Structure(*count(x - part.corner, v, rng))
            # The view's edges cut too many of the pairs that are nearly as far apart as they.
            found["rdf"] = np.where(
                edges[1:] < part.size.min(), pairs.uncut / pairs.uniform, np.nan
            )
        every = probe.of_all_particles()
        yield found | {
            k: source.tracks.observe(TERMS[probed[k]], every, part, frame) for k in probed
        }


def _accelerations(schedule: Schedule, part: Measured) -> Iterator[Sample]:
    """Over one LES step, if that is a whole number of frames and more than noise."""
    dt, steps = schedule.physics.dt, schedule.physics.dt / part.file.interval
    if abs((lag := round(steps)) / steps - 1) > _STEP_MISMATCH:
        return
    found = [
        velocity_changes(part, frame, lag) / dt for frame in spread(part.usual_frames, _FRAMES)
    ]
    found, noise = [each for each in found if each.size], part.noise.change(lag) / dt**2
    if not found or (square := np.square(np.concatenate(found)).mean()) < 2 * noise:
        return
    for each in found:
        second, third, fourth = moments(each)
        own = np.array([second - noise, third, fourth - 6 * second * noise + 3 * noise**2])
        # Noise can be taken out of moments, but not out of a histogram.
        shape = {"acceleration_distribution": distribution(each)} if noise < square / 10 else {}
        yield {"acceleration": own} | shape


def _over_lags(schedule: Schedule, part: Measured) -> Iterator[Sample]:
    """The particles' correlation and dispersion, as far as the tracks reach. NaN beyond."""
    wanted = np.arange(schedule.lags + 1) * schedule.interval / part.file.interval
    clock, frames = part.file.clock, part.usual_frames
    origins = spread(frames[: 1 + len(frames) * 3 // 4], _ORIGINS)
    if part.reading.gravity or part.reading.mean_flow != "keep":
        return  # the view drifts through the cloud
    lags, curves = [], []
    for lag in np.unique(np.append(np.floor(wanted), np.ceil(wanted))).astype(int):
        found = [part.followed(frame, lag) for frame in origins]
        lasting = [each for each in found if each and len(each[0])]
        if sum(len(each[0]) for each in lasting) < _SURVIVING * part.file.counts[origins].sum():
            break
        noise = part.noise.velocity - part.noise.change(lag) / 2 * bool(lag)
        values = [
            ((v * w).mean() - noise, np.square(y - x).sum(1).mean()) for x, v, y, w in lasting
        ]
        lags.append(lag)
        curves.append(np.resize(values, (len(origins), 2)))
    if len(lags) > 1 and clock[frames[-1]] - clock[frames[0]] >= wanted[1] <= lags[-1]:
        for curve in np.transpose(curves, (1, 2, 0)):
            both = (np.interp(wanted, lags, each, right=np.nan) for each in curve)
            yield dict(zip(("particle_correlation", "dispersion"), both, strict=True))


def _drawn(source: Observed, part: Measured, frame: int, u: Array, most: int) -> Sample:
    length, x = source.config.flow.length, part.file.frame(frame)[0]
    x = x % length
    if len(u) == 3:  # the layer is in the middle of the view
        x[:, 2] -= part.corner[2] + part.size[2] / 2
    return picture(State(u, x, x), length, most)


def track_picture(source: Observed, run: int) -> Sample:
    u = source.flows[run][-1]
    return _drawn(source, source.tracks.parts[run], source.frames[run][-1], u * (len(u) == 2), 5000)


def _film(schedule: Schedule, source: Observed, part: Measured) -> list[Sample]:
    """Of the particles alone."""
    clock, blank = part.file.clock[part.usual_frames], 0 * source.flows[0][0]
    times = clock[-1] - np.arange(FRAMES_FILMED)[::-1] * schedule.interval / part.file.interval
    frames = part.usual_frames[np.searchsorted(clock, np.rint(times))]
    drawn = [_drawn(source, part, frame, blank, MOST_PARTICLES_FILMED) for frame in frames]
    count = min(len(each["x"]) for each in drawn)
    return [{"film_vorticity": each["vorticity"], "film_x": each["x"][:count]} for each in drawn]
