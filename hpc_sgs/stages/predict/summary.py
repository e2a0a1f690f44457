"""What a prediction says of its case before it runs."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hpc_sgs.config.derived import les_step, reduced_gravity
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.meshes import grid_of
from hpc_sgs.evaluation.kolmogorov import expected_numbers, is_driven_by_weight, kolmogorov_of
from hpc_sgs.grid import PerAxis
from hpc_sgs.plotting.digits import significant
from hpc_sgs.reporting.grid import aligned
from hpc_sgs.stages.predict.plan import Plan
from hpc_sgs.stages.predict.request import DEFINING, INERTIA
from hpc_sgs.stages.predict.run import OpenSchedule
from hpc_sgs.stages.predict.scales import is_unforced, is_unit_free

_NUMBERS = {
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
    "the particles' drag": "If their inertia does not matter, set particles.tracers=true instead",
    "the particles' speed": "At a longer les.dt they would skip cells",
    "viscosity": "A coarser mesh (les.n) would resolve this flow too",
}
# Below this ratio of densities, added mass and the fluid's own acceleration matter.
_HEAVY = 10


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    return aligned(["", *row] for row in rows).splitlines()


class _Rows:
    """Each is a quantity's name, its value, and where that comes from."""

    def __init__(self, plan: Plan, schedule: OpenSchedule) -> None:
        self._plan, self._config, self._schedule = plan, plan.config, schedule

    def _amount(self, value: PerAxis, unit: str) -> str:
        names = {"L": self._config.units.length, "T": self._config.units.time}
        return " x ".join(map(significant, np.ravel(value))) + f" {unit.format(**names)}" * all(
            names.values()
        )

    def _origin(self, keys: Sequence[str], otherwise: str) -> str:
        return next((key for key in keys if key in self._plan.given), otherwise)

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
        yield "tracers" if particles.tracers else "particles", str(particles.count), count
        if plan.tau_p:
            origin = self._origin(INERTIA, "default; see particles.tau_p")
            yield "relaxation time tau_p", self._amount(plan.tau_p, "{T}"), origin
        if plan.tau_p and (gravity := math.hypot(*reduced_gravity(self._config))):
            origin = "tau_p g" + ", less buoyancy" * bool(particles.density)
            yield "terminal speed", self._amount(plan.tau_p * gravity, "{L}/{T}"), origin

    def times(self) -> Iterator[tuple[str, str, str]]:
        schedule, dt, limits = self._schedule, self._schedule.physics.dt, self._plan.step_limits
        cause = min(limits, key=lambda name: limits[name])
        if dt == les_step(self._plan.trained):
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


def _numbers(plan: Plan) -> dict[str, float]:
    config, numbers = plan.config, {}
    if plan.tau_p:
        numbers = {"stokes": plan.tau_p * plan.omega_rms}
        numbers["mass_loading"] = config.particles.mass_loading
    if scales := kolmogorov_of(config.flow):
        numbers |= expected_numbers(config, config.les.n, scales, plan.tau_p)
    return {name: numbers[name] for name in _NUMBERS if name in numbers}


def _comparison(value: float, ends: Sequence[float] | None) -> tuple[str, str, str]:
    if math.isnan(value) or not ends:
        return "not known" if math.isnan(value) else significant(value), "", ""
    low, high = ends
    place = "below" if value * _MARGIN < low else "above" if value > high * _MARGIN else "within"
    return significant(value), " to ".join(dict.fromkeys(map(significant, ends))), place


def case_text(plan: Plan, schedule: OpenSchedule, ranges: Mapping[str, Sequence[float]]) -> str:
    rows = _Rows(plan, schedule)
    lines = ["The case:", *_aligned([*rows.flow(), *rows.particles(), *rows.times()])]
    if numbers := _numbers(plan):
        compared = [(_NUMBERS[k], *_comparison(v, ranges.get(k))) for k, v in numbers.items()]
        lines += ["", *_aligned([("", "this case", "closure's training", ""), *compared])]
    if plan.trained.closure.kind.startswith("scale_free"):
        lines.append(
            "This closure sees only a cell's Reynolds and Stokes numbers. A warning follows the "
            "run if those lie outside its training."
        )
    return "\n".join(lines)


def cautions(plan: Plan, dt: float) -> Iterator[str]:
    yield from plan.warnings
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
    flow, particles = plan.config.flow, plan.config.particles
    if particles.density and flow.density and particles.density < _HEAVY * flow.density:
        yield (
            f"the particles are only {significant(particles.density / flow.density)} times as "
            "dense as the fluid. Their buoyancy is included, but not added mass, the fluid's "
            "pressure gradient or the history force"
        )
    if not particles.diameter:
        return
    falling = plan.tau_p * math.hypot(*reduced_gravity(plan.config))
    if (
        particles.drag == "stokes"
        and (reynolds := falling * particles.diameter / flow.viscosity) > 1
    ):
        yield (
            f"the particles settle at a Reynolds number of {significant(reynolds)}, where Stokes's "
            "law gives too little drag. Set particles.drag to schiller_naumann"
        )
    if (scales := kolmogorov_of(flow)) and particles.diameter > scales.length:
        yield (
            f"the particles are {significant(particles.diameter / scales.length)} Kolmogorov "
            "lengths wide, but are treated as points"
        )
