"""Training against a channel's profiles: the objective, and what keeps a chain near to them.

The mean velocity and the particles' places settle far more slowly than a segment lasts. So between
segments the mean is nudged towards its target, and a few particles are seeded anew.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.closures.interface import Closure
from hpc_sgs.errors import BlowUpError, InputError
from hpc_sgs.grid import WALL_AXIS
from hpc_sgs.objectives.flow_profiles import mean_aim, rms_aim, wanted_mean
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.objectives.objective import Objective
from hpc_sgs.objectives.particle_profiles import particle_aims
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.channel_start import channel_start, nominal_units
from hpc_sgs.solver.crew import ALONE, Crew
from hpc_sgs.solver.sampling import velocity_at
from hpc_sgs.solver.simulation import Simulation
from hpc_sgs.statistics.heights import plane_means
from hpc_sgs.statistics.wall_profiles import SpeciesProfiles, WallProfiles

# In h / u_tau: how long a new start runs before it counts.
_SPIN_UP = 3.0
# Relaxation times within this factor are one species, and so are all below this St+.
_SAME_SIZE, _TRACER = 1.15, 0.1


def in_units_of(physics: Physics, record: WallProfiles) -> WallProfiles:
    units = nominal_units(physics)
    name = "bulk_reynolds" if physics.bulk_velocity else "re_tau"
    if not math.isclose(
        own := getattr(units, name), theirs := getattr(record, name), rel_tol=0.005
    ):
        raise InputError(f"the profiles' {name} is {theirs:.5g}, but the channel's is {own:.5g}")
    return record.scaled_to(units.half_height, units.viscosity)


def _matched(record: WallProfiles, physics: Physics) -> dict[int, SpeciesProfiles]:
    """By number, the LES's species that the record has."""
    least, found = _TRACER * record.viscosity / record.friction_velocity**2, {}
    for number, own in enumerate(physics.all_species):
        gaps = [abs(math.log(max(own.tau_p, least) / max(s.tau_p, least))) for s in record.species]
        if gaps and min(gaps) < math.log(_SAME_SIZE):
            found[number] = record.species[int(np.argmin(gaps))]
    return found


def _has_history(species: SpeciesProfiles) -> bool:
    """Whether it was followed from its seeding on. If not, it is taken to be steady."""
    return len(species.ages) > 2 and species.ages[0] < species.ages[-1] / 20


@dataclass(frozen=True)
class ChannelTarget:
    """A record in the units of an LES. Times are in h / u_tau.

    The LES's particles have a mean `life` since their seeding, or with none the `ages` from and to.
    """

    record: WallProfiles
    physics: Physics
    life: float = 0.0
    ages: tuple[float, float] = (0.0, math.inf)

    @property
    def turnover(self) -> float:
        return nominal_units(self.physics).turnover

    def _at_age(self, species: SpeciesProfiles) -> SpeciesProfiles:
        if len(species.ages) == 2:
            return species
        edges = np.append(
            species.ages[:-1] / self.turnover, np.inf
        )  # the last span stands for all later ones
        if not _has_history(species):
            return species.averaged(np.diff(species.ages))
        if self.life:
            return species.averaged(-np.diff(np.exp(-edges / self.life)))
        first, last = self.ages
        if math.isinf(last):  # they only get older, so the latest record is the nearest
            first, last = edges[-2] * 0.75, species.ages[-1] / self.turnover
        return species.averaged(np.diff(edges.clip(first, last)))

    def species(self) -> dict[int, SpeciesProfiles]:
        return {k: self._at_age(each) for k, each in _matched(self.record, self.physics).items()}

    def objective(
        self, weights: Mapping[str, float], particles: Array | None = None
    ) -> MeanObjective:
        record, grid, species = self.record, self.physics.grid, self.species()
        found = [mean_aim(record, grid), rms_aim(record, grid)]
        found += particle_aims(record, species, self.physics) if species else []
        known = {term.name: (term, aim) for term, aim in found if np.isfinite(aim.wanted).any()}
        for name in (name for name in weights if name not in known):
            sizes = ", ".join(f"{s.tau_p:.3g}" for s in record.in_wall_units().species) or "none"
            raise InputError(
                f"the channel's profiles have nothing for the statistic {name} to match. They "
                f"serve {', '.join(known) or 'none'}, and the St+ of their particles is: {sizes}"
            )
        objective = Objective({known[k][0]: w for k, w in weights.items()}, particles=particles)
        return MeanObjective(objective, self.physics, {k: known[k][1] for k in weights})


def spun_up(
    physics: Physics,
    closure: Closure | None,
    count: int,
    key: tuple[int, ...],
    dtype: DTypeLike,
    crew: Crew = ALONE,
) -> State:
    """A turbulent flow that owes nothing to reference data, with `count` particles evenly in it."""
    none = np.empty((0, 3))
    run = Simulation(
        physics,
        State(channel_start(physics, key), none, none),
        closure=closure,
        dtype=dtype,
        key=key,
        crew=crew,
    )
    run.advance(round(_SPIN_UP * nominal_units(physics).turnover / physics.dt))
    u = run.state.u
    x = _seeded(physics, np.random.default_rng(key), np.arange(count), count, {})
    return State(u, velocity_at(physics, u, x) if count else none, x)


def _seeded(
    physics: Physics,
    rng: np.random.Generator,
    rows: Array,
    count: int,
    profiles: Mapping[int, SpeciesProfiles],
) -> Array:
    """Places for these of `count` particles: as their species' profile has it, or else even."""
    lengths = np.array(physics.grid.lengths)
    x, height = rng.random((len(rows), 3)) * lengths, lengths[WALL_AXIS]
    for number, block in enumerate(physics.blocks(count)):
        own = (rows >= block.start) & (rows < block.stop)
        y, radius = x[own, WALL_AXIS], max(physics.all_species[number].diameter / 2, 1e-6 * height)
        if (profile := profiles.get(number)) and (
            known := np.isfinite(profile.concentration[0])
        ).any():
            filled = np.interp(
                profile.centres, profile.centres[known], profile.concentration[0, known]
            )
            below = np.cumsum([0, *filled * np.diff(profile.edges)])
            y = np.interp(y / height, below / below[-1], profile.edges)
            if profile.edges[-1] < 0.75 * height:
                y = np.where(rng.random(len(y)) < 0.5, y, height - y)
        x[own, WALL_AXIS] = y.clip(radius, height - radius)
    return x


class ChannelUpkeep:
    """Where a chain of `count` particles starts, and what is done to it after each segment.

    A species that the record follows from its seeding is seeded evenly, and its target is the mean
    over the ages that this gives. A steady one is seeded as its target has it, which that keeps.
    """

    def __init__(self, target: ChannelTarget, count: int, nudge: float, dtype: DTypeLike) -> None:
        self._target, self._physics, self._count = target, target.physics, count
        self._nudge, self._dtype = nudge, dtype
        self._mean, self._profiles = (
            wanted_mean(target.record, target.physics.grid),
            target.species(),
        )
        matched = _matched(target.record, target.physics)
        self._steady = {
            k: each for k, each in self._profiles.items() if not _has_history(matched[k])
        }

    def start(self, closure: Closure, key: tuple[int, ...], crew: Crew = ALONE) -> State:
        try:
            state = spun_up(self._physics, closure, self._count, key, self._dtype, crew)
        except BlowUpError:  # its first segments can still show such a closure what it does wrong
            state = spun_up(self._physics, None, self._count, key, self._dtype, crew)
        return self._renewed(state, float(self._nudge > 0), 1.0, self._profiles, key)

    def renew(self, state: State, steps: int, key: tuple[int, ...], rate: float = 1.0) -> State:
        """The nudge hides a part of the error, so it weakens with the learning `rate`."""
        life = self._target.life * self._target.turnover
        share = -math.expm1(-steps * self._physics.dt / life) if life else 0.0
        return self._renewed(state, self._nudge * rate ** (1 / 3), share, self._steady, key)

    def _renewed(
        self,
        state: State,
        nudge: float,
        share: float,
        profiles: Mapping[int, SpeciesProfiles],
        key: tuple[int, ...],
    ) -> State:
        physics, (u, v, x) = self._physics, (np.array(part, self._dtype) for part in state)
        lack = np.nan_to_num(self._mean - plane_means(u[0]))
        if physics.bulk_velocity:
            excess = np.average(lack, weights=physics.grid.axes[WALL_AXIS].widths)
            lack -= excess * plane_means(u[0]) / physics.bulk_velocity
        u[0] += (nudge * lack[:, None]).astype(u.dtype)
        rng = np.random.default_rng((*key, 1))
        if len(rows := np.flatnonzero(rng.random(len(x)) < share)):
            x[rows] = _seeded(physics, rng, rows, len(x), profiles)
            v[rows] = velocity_at(physics, u, x)[rows]
        return State(u, v, x)
