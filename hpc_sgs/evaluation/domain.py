"""Where a model was trained, from its file, and whether a case lies outside that."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.closures.table import LEARNED
from hpc_sgs.config.derived import les_step, physics_of
from hpc_sgs.config.loader import config_from_text
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import TRACER_STOKES, particle_count, species_of
from hpc_sgs.config.variants import training_problems
from hpc_sgs.data.cases import Case
from hpc_sgs.evaluation.channel import is_same_size
from hpc_sgs.evaluation.held_out import training_marks
from hpc_sgs.evaluation.judges import trained_terms
from hpc_sgs.evaluation.kolmogorov import expected_numbers, nominal_kolmogorov, shortest_side
from hpc_sgs.geometry import curl_planes
from hpc_sgs.grid import Grid, PerAxis, box
from hpc_sgs.physics import Physics
from hpc_sgs.solver.channel_start import nominal_units
from hpc_sgs.statistics.table import STATISTICS, trained_on
from hpc_sgs.storage.model import model_attributes

# The same physics measured on another DNS gives a tau_p that differs by a few percent.
_MARGIN = 0.1
# A scale-free closure meets cells this much faster and slower than the mean in any one flow.
_CELL_FACTOR = 2.0
# A channel's numbers, each with its name and the factor by which it may lie outside the training.
WALL_NUMBERS = {
    "re_tau": ("nominal Re_tau", 2.0),
    "cell_length": ("cell length dx+", 1.5),
    "cell_breadth": ("cell breadth dz+", 1.5),
    "first_cell_height": ("first cell's height dy+", 1.5),
    "step": ("time step dt+", 2.0),
}


def wall_numbers(physics: Physics) -> dict[str, float]:
    """The same, in nominal wall units."""
    units, (along, across, span) = nominal_units(physics), physics.grid.axes
    sides = (float(each) / units.length for each in (along.spacing, span.spacing, across.widths[0]))
    return dict(zip(WALL_NUMBERS, (units.re_tau, *sides, physics.dt / units.time), strict=True))


def wall_stokes(physics: Physics) -> list[float]:
    """The St+ of each species but tracers, which no closure can misplace."""
    numbers = (each.tau_p / nominal_units(physics).time for each in physics.all_species)
    return [each for each in numbers if each > 2 * TRACER_STOKES]


def forcing_rms(case: Case) -> float:
    return float(np.sqrt(np.square(case.forcing).mean()))


def stored_cell_speed(case: Case) -> float:
    """The rms difference between neighbouring velocities, in the case's first stored state."""
    u = case.source.state(0, 0, case.physics.n).u
    return math.sqrt(np.mean([np.square(np.roll(u, 1, d) - u).mean() for d in range(1, u.ndim)]))


def cell_speed(physics: Physics, vorticity_rms: float) -> float:
    """The same for any solenoidal flow, from the rms of a component of its vorticity."""
    d = physics.dimensions
    return vorticity_rms * math.sqrt(len(curl_planes(d))) * physics.spacing / d


def _cell_numbers(case: Case, speed: float) -> dict[str, list[float]]:
    """All that a scale-free closure can know of a case."""
    physics = case.physics
    viscous = speed * physics.spacing / physics.viscosity if physics.viscosity else math.inf
    stokes = [each.tau_p * speed / physics.spacing for each in physics.all_species]
    return {"cell_reynolds": [viscous]} | (
        {"cell_stokes": stokes} if case.source.n_particles else {}
    )


def domain_record(main: Case, trained: Sequence[Case]) -> dict[str, Any]:
    """For a model's file."""
    if main.physics.walls:  # whose numbers all follow from the config
        shear = 1 / nominal_units(main.physics).time
        return {"tau_p": main.physics.tau_p, "omega_rms": shear} | training_marks(trained)
    record: dict[str, Any] = {"tau_p": main.physics.tau_p, "omega_rms": main.source.omega_rms}
    found = [
        _cell_numbers(case, stored_cell_speed(case))
        | {"tau_p": [each.tau_p for each in case.physics.all_species]}
        for case in trained
    ]
    for name in found[0]:
        values = [value for each in found for value in each[name]]
        record |= {f"least_{name}": min(values), f"most_{name}": max(values)}
    return record | training_marks(trained) | {"forcing_rms": forcing_rms(main)}


def _conditions(config: Config) -> dict[str, Any]:
    flow, particles = config.flow, config.particles
    named = {f"flow.{key}": value for key, value in flow if isinstance(value, float)}
    named |= {
        "flow.length": shortest_side(flow),
        "flow.forcing.amplitude": flow.forcing.amplitude,
        "flow.forcing.power": flow.forcing.power,
    }
    named["the lowest forced mode"], named["the highest forced mode"] = flow.forcing.band
    named["the size of flow.gravity"] = math.hypot(*flow.gravity)
    return named | {"particles.mass_loading": particles.mass_loading * bool(particles.count)}


def _across(grid: Grid) -> int:
    """The cells along a cube's side, which a longer box of the same cells keeps."""
    return round(grid.shortest_side / grid.spacing)


def _aims(config: Config) -> list[str]:
    return trained_on(trained_terms(config, config.closure.kind in LEARNED), config.flow.walls)


def _between_walls(config: Config, n: PerAxis) -> Iterator[dict[str, float]]:
    """The numbers of a channel that a closure was trained on, and then of each species."""
    physics = physics_of(config, n, les_step(config))
    yield wall_numbers(physics)
    aims_at_them = any(STATISTICS[name].is_of_particles for name in _aims(config))
    if config.particles.count and (aims_at_them or config.closure.kind not in LEARNED):
        for stokes in wall_stokes(physics):
            yield {"stokes": stokes, "mass_loading": physics.mass_loading}


class Domain:
    """A model that was saved from Python has no record, and then nothing can be said."""

    def __init__(self, model: Path) -> None:
        self.stored: Mapping[str, Any] = model_attributes(model)
        text = self.stored.get("config") if "omega_rms" in self.stored else None
        self.config = config_from_text(text, str(model)) if text else None
        # Its training may have begun from other models, each with a config of its own.
        earlier = filter(None, self.stored.get("earlier_configs", "").split("\n---\n"))
        self._stages = [config_from_text(each, str(model)) for each in earlier]
        self._stages += [self.config] if self.config else []

    def trained_on(self) -> list[str]:
        """Which of the reported statistics it was trained or tuned on."""
        return [*dict.fromkeys(name for stage in self._stages for name in _aims(stage))]

    def has_met(self, stokes: float | None) -> bool:
        """Whether it may have been trained on a species with this Stokes number."""
        known = self._values().get("stokes", [])
        return stokes is None or any(is_same_size(stokes, each) for each in known)

    def _values(self) -> dict[str, list[float]]:
        found: dict[str, list[float]] = {}
        for own, n in (each for stage in self._stages for each in training_problems(stage)):
            for numbers in (_between_walls if own.flow.walls else self._numbers)(own, n):
                for name, value in numbers.items():
                    found.setdefault(name, []).append(value)
        return found

    def ranges(self) -> dict[str, list[float]]:
        """The least and the greatest of each dimensionless number, by its name in metrics.json."""
        return {name: [min(values), max(values)] for name, values in self._values().items()}

    def _numbers(self, config: Config, n: PerAxis) -> Iterator[dict[str, float]]:
        """Of each species."""
        particles = config.particles
        scales = nominal_kolmogorov(config.flow)
        is_main = self.config is not None and config.flow == self.config.flow
        rate = 1 / scales.time if scales else self.stored["omega_rms"] if is_main else 0
        tau_p = particles.tau_p or (particles.stokes / rate if rate else 0)
        for own in [each.tau_p for each in species_of(config, tau_p)] if tau_p else [0.0]:
            numbers = {}
            if particles.count and not particles.tracers:
                numbers["mass_loading"] = particles.mass_loading
                if stokes := own * rate or particles.stokes * (particles.tau_p is None):
                    numbers["stokes"] = stokes
            yield numbers | (expected_numbers(config, n, scales, own) if scales else {})

    def warnings(self, case: Case, speed: float | None) -> list[str]:
        """`speed` is the developed flow's `cell_speed`, or None while that is not known."""
        if not (config := self.config):
            return []
        if config.flow.walls != case.physics.walls:
            where = "a periodic box", "a channel"
            then, now = where[:: -1 if config.flow.walls else 1]
            return [
                f"the closure was trained in {then}, and is used in {now}, so it may be far off"
            ]
        if config.flow.walls:
            return [*self._outside_between_walls(case)]
        if not config.closure.is_scale_free:
            found = [*self._outside(config, case)]
        else:
            found = [] if speed is None else [*self._outside_in_cells(case, speed)]
        if case.source.n_particles and not config.particles.count:
            found.append("the closure was trained without particles, and is used with them")
        return found

    def _outside_between_walls(self, case: Case) -> Iterator[str]:
        ranges, physics = self.ranges(), case.physics
        numbers = [(k, *WALL_NUMBERS[k], value) for k, value in wall_numbers(physics).items()]
        if stokes := wall_stokes(physics) * bool(particle_count(case.source.config)):
            if "stokes" not in ranges:
                yield "the closure was not trained on particles, so theirs may be far off at a wall"
            numbers += [
                ("stokes", "St+", _CELL_FACTOR, value)
                for value in sorted({min(stokes), max(stokes)})
            ]
        for key, name, factor, value in numbers:
            low, high = ranges.get(key, (value, value))
            if not low / factor <= value <= high * factor:
                yield _sentence(f"the {name}", value, [low, high])

    def _outside_in_cells(self, case: Case, speed: float) -> Iterator[str]:
        numbers = _cell_numbers(case, speed)
        for name, value in (
            (k, v) for k in numbers for v in sorted({min(numbers[k]), max(numbers[k])})
        ):
            ends = [self.stored.get(f"{end}_{name}", value) for end in ("least", "most")]
            if not ends[0] / _CELL_FACTOR <= value <= ends[1] * _CELL_FACTOR:
                yield _sentence(
                    f"the {name.replace('_', ' ').title()} number".replace("Cell", "cell"),
                    value,
                    ends,
                )

    def _outside(self, config: Config, case: Case) -> Iterator[str]:
        train, physics, stored = config.train, case.physics, self.stored
        now = _conditions(case.source.config) | {"the time step": physics.dt}
        problems = training_problems(config)
        trained = [_conditions(own) | {"the time step": les_step(own)} for own, _ in problems]
        then = {name: [each[name] for each in trained] for name in now}
        meshes = [_across(box(n, own.flow.length, own.flow.dimensions)) for own, n in problems]
        if not min(meshes) <= _across(physics.grid) <= max(meshes):
            yield _sentence("les.n", _across(physics.grid), meshes)
        if physics.n == config.les.n and "forcing_rms" in stored and not train.cases:
            now["the forcing's rms"] = forcing_rms(case)
            then["the forcing's rms"] = [stored["forcing_rms"]]
        if case.source.n_particles and config.particles.count:
            name = "tau_p" + f" (at Stokes number {case.stokes:.3g})" * math.isfinite(case.stokes)
            times = [stokes / stored["omega_rms"] for stokes in train.stokes]
            times = [stored["least_tau_p"], stored["most_tau_p"]] if train.cases else times
            now[name], then[name] = physics.tau_p, times or [stored.get("tau_p", physics.tau_p)]
        for name, values in then.items():
            if not min(values) * (1 - _MARGIN) <= now[name] <= max(values) * (1 + _MARGIN):
                yield _sentence(name, now[name], values)


def _sentence(name: str, value: float, trained: list[Any]) -> str:
    now, *ends = (f"{float(f'{each:.3g}'):g}" for each in (value, min(trained), max(trained)))
    span = " to ".join(dict.fromkeys(ends))
    return f"{name} is {now}, but the closure was trained at {span}, so it may be far off"
