"""A channel's profiles from its finished dataset, and what they show to be amiss."""

from collections.abc import Iterator, Sequence

import numpy as np

from hpc_sgs.config.channel import is_folded, wall_units
from hpc_sgs.config.datasets import particle_bins
from hpc_sgs.config.meshes import dns_grid
from hpc_sgs.config.schema import Config
from hpc_sgs.data.dns.channel import SUBLAYER
from hpc_sgs.grid import WALL_AXIS
from hpc_sgs.physics import Array
from hpc_sgs.statistics.wall_profiles import SpeciesProfiles, WallProfiles, mean_profiles
from hpc_sgs.storage.dataset import Dataset

# In u_tau^2. Turbulence has a mean square of the velocity across the walls of about 0.4.
_LAMINAR = 0.04
# Over a quarter of the record, the share in the sublayer may grow by this much, or by its noise.
_DRIFT, _DEVIATIONS = 0.05, 3


def _recorded(dataset: Dataset, name: str, run: int, species: int | None = None) -> Array:
    every = slice(None, None, dataset.field_stride)
    return dataset.read(name, run, every, dataset.meshes[0], species).astype(float)


def run_profiles(dataset: Dataset, config: Config, run: int) -> WallProfiles:
    """Means over the whole record, but those of particles over spans of about h / u_tau."""
    planes, interval = (
        _recorded(dataset, "plane_moments", run),
        dataset.interval * dataset.field_stride,
    )
    samples = max(1, min(round(wall_units(config).turnover / interval), len(planes) // 4))
    cuts = np.r_[0 : len(planes) - 1 : samples, len(planes) - 1]
    ages, species = dataset.spin_up_time(run) + cuts * interval, []
    for number, tau_p in enumerate(dataset.relaxation_times if dataset.n_particles else ()):
        sums = _recorded(dataset, "particle_bins", run, number)
        moments = (
            np.add.reduceat(sums[1:] + sums[:-1], cuts[:-1]) / 2 / np.diff(cuts)[:, None, None]
        )
        seeded = dataset.layout.n_particles
        species += [
            SpeciesProfiles.from_moments(tau_p, particle_bins(config), ages, moments, seeded)
        ]
    faces, means = dns_grid(config).axes[WALL_AXIS].faces, planes.mean(0)
    return WallProfiles.from_planes(
        faces, config.flow.viscosity, means[0], means[1:], species, is_folded(config)
    )


def laminar_warning(config: Config, squares: Sequence[float], when: str) -> Iterator[str]:
    """From each run's mean square of the velocity across the walls."""
    least = _LAMINAR * wall_units(config).friction_velocity ** 2
    if runs := [str(run) for run, square in enumerate(squares) if square < least]:
        yield (
            f"warning: DNS run {', '.join(runs)} had relaminarised {when}. Turbulence needs a "
            "flow.bulk_reynolds above about 1000, a box some hundreds of wall units long and wide, "
            "and a mesh that resolves its streaks; a heavy load of particles can also damp it"
        )


def record_warnings(dataset: Dataset, config: Config) -> Iterator[str]:
    runs, units = range(dataset.layout.runs), wall_units(config)
    gaps = dns_grid(config).axes[WALL_AXIS].gaps[:-1]
    last = (_recorded(dataset, "plane_moments", run)[-1, 2] for run in runs)
    squares = [float(np.average(each, weights=gaps)) for each in last]
    yield from laminar_warning(config, squares, "by the end of its record")
    record, drifting = mean_profiles([run_profiles(dataset, config, run) for run in runs]), []
    for species in record.species:
        first, end = species.ages[[0, -1]]
        quarters = first + (end - first) * np.array([[0.5, 0.75], [0.75, 1]])
        before, after = (_near_walls(species.between(*span), config) for span in quarters)
        noise = (before / len(runs) / dataset.layout.n_particles) ** 0.5
        if before and after - before > max(_DRIFT * before, _DEVIATIONS * noise):
            drifting.append(f"{after / before - 1:.0%} for St+ = {species.tau_p / units.time:.3g}")
    if drifting:
        yield (
            "warning: the DNS's particles are still drifting to the walls. From the third quarter "
            f"of the record to the last, their share below y+ = {SUBLAYER:g} grew by "
            f"{' and '.join(drifting)}. Their profiles are those of their age since seeding, and "
            "not steady ones; dns.particle_spin_up lets them settle first"
        )


def _near_walls(species: SpeciesProfiles, config: Config) -> float:
    units = wall_units(config)
    layer, height = SUBLAYER * units.length, 2 * units.half_height
    low, high, whole = species.share_below([layer, height - layer, height])[0]
    return float(low + whole - high)
