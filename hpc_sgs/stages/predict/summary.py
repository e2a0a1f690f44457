"""What a prediction says of its case before it runs."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hpc_sgs.config.channel import DRIVE_KEYS, wall_units
from hpc_sgs.config.derived import les_step, reduced_gravity
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.meshes import grid_of
from hpc_sgs.config.point_particles import point_particle_warnings
from hpc_sgs.config.species import TRACER_STOKES, species_count, species_of
from hpc_sgs.evaluation.domain import WALL_NUMBERS, wall_numbers
from hpc_sgs.evaluation.kolmogorov import expected_numbers, is_driven_by_weight, kolmogorov_of
from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import Physics, Species
from hpc_sgs.plotting.digits import significant
from hpc_sgs.reporting.grid import aligned
from hpc_sgs.stages.predict.draft import Plan
from hpc_sgs.stages.predict.request import DEFINING, INERTIA
from hpc_sgs.stages.predict.run import OpenSchedule
from hpc_sgs.stages.predict.scales import is_unforced, is_unit_free

_NUMBERS = {
    **{name: label for name, (label, _) in WALL_NUMBERS.items()},
    "taylor_reynolds": "Taylor Reynolds number Re_lambda, estimated",
    "cell_in_kolmogorov_lengths": "cell size Delta/eta",
    "stokes": "Stokes number St",
    "settling_number": "settling number Sv",
    "mass_loading": "mass loading",
}
# Each key with its name and its unit.
_COEFFICIENTS = {
    "flow.length": ("side of the box", "{L}"),
    "flow.viscosity": ("viscosity nu", "{L}^2/{T}"),
    "flow.forcing.power": ("dissipation rate epsilon", "{L}^2/{T}^3"),
    "flow.forcing.amplitude": ("amplitude of the steady force", "1/{T}^2"),
    "flow.hyperviscosity": ("hyperviscosity", "{L}^4/{T}"),
    "flow.hypofriction": ("hypofriction", "1/({L}^8 {T})"),
    "flow.bottom_drag": ("bottom drag", "1/{T}"),
}
_MARGIN = 1.1
# A step this much shorter than the flow's own is worth a word.
_COSTLY = 4.0
_CHEAPER = {
    "the particles' drag": "That comes of a high mass loading, or of the explicit integrator",
    "the particles' speed": "At a longer les.dt they would skip cells",
    "viscosity": "A coarser mesh (les.n) would resolve this flow too",
}


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    return aligned(["", *row] for row in rows).splitlines()


def _species(plan: Plan) -> list[Species]:
    """Those that have inertia."""
    species = species_of(plan.config, plan.tau_p) if plan.tau_p else ()
    return [each for each in species if not each.tau_p * plan.omega_rms < 2 * TRACER_STOKES]


class _Rows:
    """Each is a quantity's name, its value, and where that comes from."""

    def __init__(self, plan: Plan, schedule: OpenSchedule) -> None:
        self._plan, self._config, self._schedule = plan, plan.config, schedule

    def _amount(self, value: PerAxis, unit: str, between: str = " x ") -> str:
        names = {"L": self._config.units.length, "T": self._config.units.time}
        return between.join(map(significant, np.ravel(value))) + f" {unit.format(**names)}" * all(
            names.values()
        )

    def _origin(self, keys: Sequence[str], otherwise: str) -> str:
        return next((key for key in keys if key in self._plan.given), otherwise)

    def channel(self) -> Iterator[tuple[str, str, str]]:
        config, units = self._config, wall_units(self._config)
        flow, drive = config.flow, self._origin(DRIVE_KEYS, "as in training")
        held, free = drive, "estimated"
        sides = self._amount(grid_of(config).lengths, "{L}")
        yield "length, height 2h and span", sides, self._origin(["flow.length"], "default")
        viscosity = self._amount(flow.viscosity, "{L}^2/{T}")
        yield "viscosity nu", viscosity, self._origin(["flow.viscosity"], f"from {drive}")
        held, free = (free, held) if flow.pressure_gradient else (held, free)
        yield "bulk Reynolds number U_b h/nu", significant(units.bulk_reynolds, 4), held
        yield "bulk velocity U_b", self._amount(units.bulk_velocity, "{L}/{T}"), held
        yield "friction velocity u_tau", self._amount(units.friction_velocity, "{L}/{T}"), free
        yield "wall unit nu/u_tau", self._amount(units.length, "{L}"), free
        yield "turnover time h/u_tau", self._amount(units.turnover, "{T}"), free
        mesh = f"{grid_of(config).name}, stretch {config.les.stretch:g}"
        yield "mesh", mesh, self._origin(["les.n", "les.stretch", "predict.start"], "default")

    def flow(self) -> Iterator[tuple[str, str, str]]:
        config, values, flow = self._config, flatten(self._config), self._config.flow
        for key, (name, unit) in _COEFFICIENTS.items():
            if values[key]:
                yield name, self._amount(values[key], unit), self._origin([key], "as in training")
        if not is_unforced(config):
            band = "{:g} to {:g}".format(*flow.forcing.band)
            yield "forced box modes", band, self._origin(["flow.forcing.band"], "as in training")
        yield "mesh", grid_of(config).name, self._origin(["les.n"], "default")
        if scales := kolmogorov_of(flow):
            yield (
                "Kolmogorov length eta",
                self._amount(scales.length, "{L}"),
                "(nu^3/epsilon)^(1/4)",
            )
            yield "Kolmogorov time tau_eta", self._amount(scales.time, "{T}"), "(nu/epsilon)^(1/2)"
        if (guess := self._plan.scales).is_estimated:
            yield "rms velocity", self._amount(guess.speed, "{L}/{T}"), "estimated"
            yield "turnover time", self._amount(guess.turnover, "{T}"), "estimated"

    def particles(self) -> Iterator[tuple[str, str, str]]:
        plan, particles = self._plan, self._config.particles
        count = self._origin(["particles.count"], "default")
        count = count if plan.start.x is None else "predict.start"
        if self._config.flow.walls and not particles.count:
            count = self._origin(["particles.count"], "default; particles.stokes=5 adds some")
        kinds, times = species_count(self._config), np.array([s.tau_p for s in _species(plan)])
        amount = f"{particles.count}" + f" of each of {kinds} species" * (kinds > 1)
        yield "tracers" if particles.tracers else "particles", amount, count
        if times.size:
            origin = self._origin(INERTIA, "default; see particles.tau_p")
            yield "relaxation time tau_p", self._amount(times, "{T}", ", "), origin
        if times.size and (gravity := math.hypot(*reduced_gravity(self._config))):
            origin = "tau_p g" + ", less buoyancy" * bool(particles.density)
            yield "terminal speed", self._amount(times * gravity, "{L}/{T}", ", "), origin

    def times(self) -> Iterator[tuple[str, str, str]]:
        schedule, dt, limits = self._schedule, self._schedule.physics.dt, self._plan.step_limits
        cause = min(limits, key=lambda name: limits[name], default="")
        if not cause:
            cause = "default of les.dt"
        elif dt == les_step(self._plan.trained):
            cause = "as in training"
        elif not math.isclose(dt, limits[cause]):
            cause = "default of les.dt"
        elif cause == "advection":
            cause = "limited by advection"
        else:
            cause = f"limited by {cause}; advection allows {significant(limits['advection'])}"
        yield "time step", self._amount(dt, "{T}"), self._origin(["les.dt", "dns.dt"], cause)
        for name, key, steps in (
            ("spin-up", "evaluate.discard_time", schedule.discarded_steps),
            ("averaged time", "evaluate.time", schedule.steps - schedule.discarded_steps),
        ):
            span = f"{self._amount(steps * dt, '{T}')} ({steps} steps)"
            yield name, span, self._origin([key], f"default of {key}")
        starts = self._origin(["evaluate.starts"], "default of evaluate.starts")
        yield "runs", f"{schedule.settings.starts}, and as many with no model", starts


def _numbers(plan: Plan, physics: Physics) -> dict[str, list[float]]:
    """Each has a value for the flow, or for each species."""
    config = plan.config
    found: dict[str, list[float]] = {}
    for tau_p in [each.tau_p for each in _species(plan)] or [0.0]:
        numbers = wall_numbers(physics) if physics.walls else {}
        if tau_p:
            numbers["stokes"] = tau_p * plan.omega_rms
            numbers["mass_loading"] = config.particles.mass_loading
        if scales := kolmogorov_of(config.flow):
            numbers |= expected_numbers(config, config.les.n, scales, tau_p)
        for name, value in numbers.items():
            found.setdefault(name, []).append(value)
    return {name: found[name] for name in _NUMBERS if name in found}


def _span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(map(significant, (min(values), max(values)))))


def _comparison(values: Sequence[float], ends: Sequence[float] | None) -> tuple[str, str, str]:
    if math.isnan(values[0]) or not ends:
        return "not known" if math.isnan(values[0]) else _span(values), "", ""
    places = ["below"] * (min(values) * _MARGIN < ends[0]) + ["above"] * (
        max(values) > ends[1] * _MARGIN
    )
    return _span(values), _span(ends), " and ".join(places) or "within"


def case_text(plan: Plan, schedule: OpenSchedule, ranges: Mapping[str, Sequence[float]]) -> str:
    rows = _Rows(plan, schedule)
    walls = plan.config.flow.walls
    flow = rows.channel() if walls else rows.flow()
    lines = ["The case:", *_aligned([*flow, *rows.particles(), *rows.times()])]
    if numbers := _numbers(plan, schedule.physics):
        labels = _NUMBERS | ({"stokes": "Stokes number St+"} if walls else {})
        compared = [(labels[k], *_comparison(v, ranges.get(k))) for k, v in numbers.items()]
        lines += ["", *_aligned([("", "this case", "closure's training", ""), *compared])]
    if plan.trained.closure.is_scale_free and not walls:
        lines.append(
            "This closure sees only a cell's Reynolds and Stokes numbers. A warning follows the "
            "run if those lie outside its training."
        )
    return "\n".join(lines)


def cautions(plan: Plan, dt: float) -> Iterator[str]:
    yield from plan.warnings
    if not plan.config.flow.walls:
        yield from _inherited(plan)
        yield from _step(plan, dt) if is_unit_free(plan.trained) else ()
    if is_driven_by_weight(plan.config):
        yield (
            "at this mass loading the particles' weight can drive the flow harder than the forcing "
            "does. The scales and the numbers above are those of the flow without particles"
        )
    yield from _point_particles(plan)


def _inherited(plan: Plan) -> Iterator[str]:
    """Numbers with units that the user left out, beside others that may be in other units."""
    now, then = flatten(plan.config), flatten(plan.trained)
    if not is_unit_free(plan.trained) or all(now[key] == then[key] for key in DEFINING):
        return
    keys = [key for key in _COEFFICIENTS if now[key] and key not in plan.given]
    has_start = any(key.startswith(("dns.start.", "predict.start")) for key in plan.given)
    keys += ["dns.start.energy"] * (is_unforced(plan.config) and not has_start)
    if keys:
        listed = ", ".join(
            f"{key} = {' x '.join(f'{k:.4g}' for k in np.ravel(now[key]))}" for key in keys
        )
        yield f"these are the training flow's, in its units, as you gave none: {listed}"


def _step(plan: Plan, dt: float) -> Iterator[str]:
    limits = plan.step_limits
    cause = min(limits, key=lambda name: limits[name])
    cost = min(limits["advection"], plan.scales.sample_interval) / dt
    if math.isclose(dt, limits[cause]) and cost >= _COSTLY:
        yield (
            f"{cause} makes the step {significant(cost, 2)} times shorter than the large "
            f"eddies need, and the run that much more costly. {_CHEAPER[cause]}"
        )


def _point_particles(plan: Plan) -> Iterator[str]:
    """Where the equation of a small, heavy sphere under Stokes drag does not hold."""
    config = plan.config
    yield from point_particle_warnings(config, plan.tau_p, config.flow.forcing.power)
    gravity = math.hypot(*reduced_gravity(config))
    falling = max((each.tau_p * gravity * each.diameter for each in _species(plan)), default=0)
    if config.particles.drag == "stokes" and falling > config.flow.viscosity > 0:
        yield (
            f"the particles settle at a Reynolds number of "
            f"{significant(falling / config.flow.viscosity)}, where Stokes's law gives too little "
            "drag. Set particles.drag to schiller_naumann"
        )
