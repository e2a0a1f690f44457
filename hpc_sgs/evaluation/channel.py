"""What is sampled in a channel, from an LES and from the profiles of its reference data."""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.closures.learned import prefixed
from hpc_sgs.config.meshes import dns_grid
from hpc_sgs.data.source import Source
from hpc_sgs.evaluation.sampling import (
    MOST_PARTICLES_DRAWN,
    MOST_PARTICLES_FILMED,
    Schedule,
    Series,
    species_key,
    with_one_species,
)
from hpc_sgs.particles.boundary import deposited
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.channel_start import nominal_units
from hpc_sgs.solver.sampling import closure_stress
from hpc_sgs.statistics.entries.wall_flow import STREAK_HEIGHT, streaks
from hpc_sgs.statistics.entries.wall_particles import MOVING, bin_edges
from hpc_sgs.statistics.heights import mean_profile, plane_means, stress_profiles
from hpc_sgs.statistics.series import stacked
from hpc_sgs.statistics.statistic import Instant
from hpc_sgs.statistics.table import samples
from hpc_sgs.statistics.wall_profiles import SpeciesProfiles, WallProfiles, binned_moments

_NO_FIELDS = State(np.empty(0))
_MOST_FIELDS, _FEWEST_AGES = 64, 4
# Two species are the same if their St+ differ by less than this share, plus this much.
_SAME_SHARE, _SAME_STOKES = 0.1, 0.01
# The St+ at which particles gather most.
_GATHERS_MOST = 25.0


def is_folded(physics: Physics) -> bool:
    """Whether both halves of the channel are alike."""
    return not (physics.gravity and physics.gravity[1])


def is_same_size(stokes: float, other: float) -> bool:
    return math.isclose(stokes, other, rel_tol=_SAME_SHARE, abs_tol=_SAME_STOKES)


def _from_planes(physics: Physics, mean_u: Array, stresses: Array) -> WallProfiles:
    faces, folded = physics.grid.axes[1].faces, is_folded(physics)
    return WallProfiles.from_planes(faces, physics.viscosity, mean_u, stresses, folded=folded)


def flow_profiles(physics: Physics, u: Array) -> WallProfiles:
    return _from_planes(physics, mean_profile(u)[0], stress_profiles(u)[0])


def pictured_species(physics: Physics) -> int:
    """The one that shows the streaks best."""
    time = nominal_units(physics).time
    return int(
        np.argmin([abs(math.log(s.tau_p / time / _GATHERS_MOST)) for s in physics.all_species])
    )


class ChannelSampler:
    """Takes the samples of one run, whose particles were seeded when its spin-up ended."""

    def __init__(self, schedule: Schedule, closure: Closure | None = None) -> None:
        self._schedule, self._physics, self._closure = schedule, schedule.physics, closure
        self._units = nominal_units(self._physics)
        self._species = with_one_species(self._physics)
        self._edges = bin_edges(
            self._units.half_height, self._units.length, is_folded(self._physics)
        )
        self.held: dict[str, Array] = {}

    def _instant(self, state: State = _NO_FIELDS, **parts: object) -> Instant:
        return Instant(self._physics, state, wall_unit=self._units.length, **parts)  # type: ignore[arg-type]

    def _of_species(self, number: int, flow: WallProfiles, own: SpeciesProfiles) -> Series:
        now = self._instant(profiles=dataclasses.replace(flow, species=(own,)))
        found = samples(dataclasses.replace(now, physics=self._species[number]), "vx")
        return prefixed(species_key(number), found)

    def sample_les(self, number: int, state: State, earlier_v: Array) -> Series:
        physics, schedule, modelled = self._physics, self._schedule, None
        if self._closure:
            u = state.u.astype(schedule.settings.precision, copy=False)
            modelled = plane_means(closure_stress(physics, self._closure, u, (number,)))
        flow = flow_profiles(physics, state.u)
        found = samples(self._instant(state, profiles=flow, modelled=modelled), "u")
        age = (number + 1) * schedule.interval
        if len(state.x) and (number < _FEWEST_AGES or age <= schedule.last_age * (1 + 1e-9)):
            for k, own in enumerate(self.species_profiles(state, age)):
                found |= self._of_species(k, flow, own)
        if schedule.is_filmed(number, schedule.samples):
            found |= {
                f"film_{k}": part for k, part in self.picture(state, MOST_PARTICLES_FILMED).items()
            }
        return found

    def species_profiles(self, state: State, age: float) -> Iterator[SpeciesProfiles]:
        """Of the particles that are airborne."""
        for physics, block in zip(self._species, self._physics.blocks(len(state.x)), strict=True):
            v, x = state.v[block], state.x[block]
            if physics.all_species[0].at_wall == "deposit":
                v, x = (part[~deposited(x, physics.grid)] for part in (v, x))
            moments = binned_moments(x, v, self._edges, self._units.half_height)[None]
            yield SpeciesProfiles.from_moments(
                physics.tau_p, self._edges, np.full(2, age), moments, block.stop - block.start
            )

    def picture(self, state: State, most: int = MOST_PARTICLES_DRAWN) -> Series:
        return self._picture(streaks(self._instant(state)), state.x, most)

    def _picture(self, plane: Array, x: Array, most: int = MOST_PARTICLES_DRAWN) -> Series:
        """The streaks above the lower wall, with one species' particles beneath them.

        So that all frames of a film have one shape, rows of NaN follow the particles.
        """
        x = x.reshape(-1, 3)[self._physics.blocks(len(x))[pictured_species(self._physics)]]
        places = np.full((min(most, len(x)), 2), np.nan, np.float32)
        near = x[(x[:, 1] > 0) & (x[:, 1] < STREAK_HEIGHT * self._units.length)][:most, ::2]
        # A picture's first row lies at 0, and that of the streaks half a cell further.
        sides = self._physics.grid.lengths[::2]
        places[: len(near)] = (near - [0, sides[1] / plane.shape[1] / 2]) % sides
        return {"streaks": (plane - plane.mean()).astype(np.float32), "x": places}

    def of_reference(self, source: Source, run: int) -> tuple[Series, Series]:
        """One run's series, and its picture if it has fields."""
        record = source.profiles(run)
        assert record
        taken, drawn = (self._recorded if source.is_record else self._given)(source, run, record)
        for number, own in self._matched(record):
            taken += [self._of_species(number, record, each) for each in self._by_age(own)]
        return stacked(taken), drawn

    def _recorded(
        self, source: Source, run: int, record: WallProfiles
    ) -> tuple[list[Series], Series]:
        """A DNS of our own keeps its unfiltered flow's profiles and spectra at each snapshot."""
        stored, n, grid = source.stored(run), self._physics.n, dns_grid(source.config)
        fine = dataclasses.replace(self._physics, n=grid.n, stretch=grid.stretch)
        every, taken = slice(None, None, stored.step), []
        read = (source.read(name, run, every, n) for name in ("plane_moments", "spanwise_spectra"))
        for planes, spectra in zip(*read, strict=True):
            profiles = _from_planes(fine, planes[0].astype(float), planes[1:].astype(float))
            now = self._instant(profiles=profiles, spanwise_spectra=spectra)
            taken.append(samples(dataclasses.replace(now, physics=fine), "u"))
        plane = source.read("streaks", run, slice(stored[-1], stored[-1] + 1), n)[0]
        return taken, self._picture(plane, source.state(run, stored[-1], n).x)

    def _given(self, source: Source, run: int, record: WallProfiles) -> tuple[list[Series], Series]:
        """Only profiles are known, and the spectra of any filtered fields."""
        instants, drawn = source.profile_series(run) or [record], {}
        taken = [samples(self._instant(profiles=each), "u") for each in instants]
        stored = source.stored(run) if source.has_starts else range(0)
        for snapshot in stored[:: -math.ceil(len(stored) / _MOST_FIELDS) or 1][::-1]:
            state = source.state(run, snapshot, self._physics.n)
            taken.append(samples(self._instant(state), "u"))
            drawn = self.picture(state) if snapshot == stored[-1] else {}
        return taken, drawn

    def _matched(self, record: WallProfiles) -> Iterator[tuple[int, SpeciesProfiles]]:
        """Measured profiles may be of only some of the species."""
        left, time = [*record.species], self._units.time
        for number, physics in enumerate(self._species):
            gaps = [abs(each.tau_p - physics.tau_p) for each in left]
            if gaps and is_same_size(left[np.argmin(gaps)].tau_p / time, physics.tau_p / time):
                yield number, left.pop(np.argmin(gaps))

    def _by_age(self, own: SpeciesProfiles) -> list[SpeciesProfiles]:
        """In equal spans, up to the age at which the LES is last sampled.

        A record that begins late gives only its mean.
        """
        last = self._schedule.oldest
        if own.ages[0] > (1 - MOVING) * last:
            whole = own.between(own.ages[0], own.ages[-1])
            return [dataclasses.replace(whole, ages=np.full(2, np.inf))]
        count = _FEWEST_AGES * max(1, round((own.ages[1:] <= last * 1.001).sum() / _FEWEST_AGES))
        ages, first = np.linspace(0, last, count + 1), own.ages[0] + 1e-6 * last
        return [
            dataclasses.replace(own.between(begin, max(end, first)), ages=np.array([begin, end]))
            for begin, end in itertools.pairwise(ages)
        ]
