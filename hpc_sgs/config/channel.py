"""A channel's scales, and the mesh, the step and the times that follow from them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from hpc_sgs.config.schema import Config
from hpc_sgs.grid import PerAxis, short_form
from hpc_sgs.solver.wall_units import WallUnits, nominal_re_tau

# The cells along each axis, and the stretch.
Mesh = tuple[PerAxis, float]

DRIVE_KEYS = ("flow.bulk_reynolds", "flow.bulk_velocity", "flow.pressure_gradient")
_FIXED: dict[str, Any] = {
    "flow.dimensions": 3,
    "flow.length": (2 * math.pi, 2.0, math.pi),
    "flow.viscosity": 0.0,
    "flow.forcing.power": 0.0,
    "particles.count": 8192,
    "particles.stokes": 5.0,
    "particles.mass_loading": 0.0,
    "closure.kind": "seen_flow",
    "closure.hidden": 16,
    "train.iterations": 0,
}
# In h / u_tau. Particles are recorded from their even seeding on, so they have no spin-up.
_TIMES = {
    "dns.flow_spin_up.min_time": 10,
    "dns.flow_spin_up.max_time": 10,
    "dns.particle_spin_up.min_time": 0,
    "dns.particle_spin_up.max_time": 0,
    "dns.record_time": 40,
    "train.validation.discard_time": 10,
    "train.validation.time": 20,
    "evaluate.discard_time": 10,
    "evaluate.time": 40,
}
# A lower Re_tau gets the meshes of this one.
_RE_TAU = 180
# In wall units, a cell's length and breadth, and the height of those on the walls. They are the
# same at every Reynolds number, which lets one local closure serve them all.
_DNS_CELL, _LES_CELL = (8.8, 4.4, 1.0), (70.0, 35.0, 3.9)
# The LES's stretch divided by its cells across the walls, which sets how fast they grow.
_LES_GROWTH = 1.7 / 24
# In wall units, the length beyond which the box shrinks, from 2 pi h down to pi h.
_LONG_BOX = 1885
# The step times the rate at which cells are crossed, and times the fastest viscous rate.
_COURANT, _VISCOUS = 1.8, 2.5
# The part of its length that u_tau crosses of an LES's cell in a step.
_LES_STEP = 2.7 / 70
# In h / u_tau, the time between the samples of a DNS, and between those of an LES.
_RECORDED, _SAMPLED = 0.25, 0.1


def _positive(value: Any) -> float:
    """A setting that is not yet checked, or 0 if its check will refuse it."""
    return float(value) if type(value) in (int, float) and 1e-30 < value < 1e30 else 0.0


def _triple(value: Any) -> list[float] | None:
    values = [*map(_positive, value if isinstance(value, list | tuple) else [value] * 3)]
    return values if len(values) == 3 and all(values) else None


def has_walls(given: Mapping[str, Any]) -> bool:
    return given.get("flow.walls") is True or implies_walls(given)


def implies_walls(given: Mapping[str, Any]) -> bool:
    return any(given.get(key) is not None for key in DRIVE_KEYS)


def implied_viscosity(values: Mapping[str, Any], half_height: float) -> float:
    """From `flow.bulk_reynolds`, or else 0. With no velocity given, the nominal u_tau is 1."""
    reynolds, speed, gradient = (_positive(values.get(key)) for key in DRIVE_KEYS)
    if not reynolds:
        return 0.0
    if speed:
        return speed * half_height / reynolds
    viscosity = math.sqrt(gradient * half_height or 1) * half_height / nominal_re_tau(reynolds)
    return float(f"{viscosity:.12g}")  # the same on every machine, for the names of datasets


def _units(values: Mapping[str, Any], half_height: float) -> WallUnits | None:
    reynolds, speed, gradient = (_positive(values.get(key)) for key in DRIVE_KEYS)
    if not (viscosity := _positive(values["flow.viscosity"])):
        return None
    if gradient:
        return WallUnits.at_gradient(half_height, viscosity, gradient)
    speed = speed or reynolds * viscosity / half_height
    return WallUnits.at_flow_rate(half_height, viscosity, speed) if speed else None


def wall_units(config: Config) -> WallUnits:
    """The nominal scales of a config's channel."""
    values = {f"flow.{name}": value for name, value in config.flow}
    lengths = _triple(config.flow.length)
    units = lengths and _units(values, lengths[1] / 2)
    assert units, "the checks refuse a channel with no scales"
    return units


def is_folded(config: Config) -> bool:
    """Whether both halves of the channel are alike on average."""
    return not any(config.flow.gravity[1:2])


def _first_width(cells: float, stretch: float) -> float:
    """In half-heights."""
    return 1 - math.tanh(stretch * (1 - 2 / cells)) / math.tanh(stretch) if stretch else 2 / cells


def _smooth(cells: float) -> int:
    """The nearest even count whose Fourier transform is quick."""
    counts = (odd * 2**power for odd in (1, 3, 5, 7, 9) for power in range(1, 48))
    return min(counts, key=lambda count: abs(math.log(count / max(cells, 4))))


def _mesh(cell: Sequence[float], ny: int, re_tau: float, lengths: Sequence[float]) -> Mesh:
    nx, nz = (
        _smooth(2 * side / lengths[1] * re_tau / width)
        for side, width in zip(lengths[::2], cell, strict=False)
    )
    stretch = min(range(501), key=lambda k: abs(_first_width(ny, k / 100) * re_tau - cell[2]))
    return short_form((nx, ny, nz)), stretch / 100


def _box_length(re_tau: float) -> float:
    """In half-heights. It holds whole cells of the LES, whose wall stress follows their breadth."""
    side = min(max(_LONG_BOX / re_tau, math.pi), 2 * math.pi)
    fitted = _smooth(side * re_tau / _LES_CELL[0]) * _LES_CELL[0] / re_tau
    return 2 * math.pi if abs(fitted / (2 * math.pi) - 1) < 0.015 else round(fitted, 2)


def dns_mesh(re_tau: float, lengths: Sequence[float]) -> Mesh:
    re_tau = max(re_tau, _RE_TAU)
    return _mesh(_DNS_CELL, 2 * round(48 * (re_tau / _RE_TAU) ** 0.75), re_tau, lengths)


def les_mesh(re_tau: float, lengths: Sequence[float]) -> Mesh:
    re_tau = max(re_tau, _RE_TAU)
    ny = min(
        range(24, 72, 2),
        key=lambda n: abs(math.log(_first_width(n, _LES_GROWTH * n) * re_tau / _LES_CELL[2])),
    )
    return _mesh(_LES_CELL, ny, re_tau, lengths)


def crossing_rate(units: WallUnits, spacings: Any) -> float:
    """At which the fastest fluid crosses cells of these mean sides."""
    dx, dy, dz = spacings
    return 1.2 * units.bulk_velocity / dx + units.friction_velocity * (3 / dy + 2 / dz)


def _longest_step(name: str, values: Mapping[str, Any], units: WallUnits) -> float:
    cells, lengths = _triple(values[f"{name}.n"]) or [4, 4, 4], _triple(values["flow.length"]) or []
    dx, dy, dz = (side / n for side, n in zip(lengths, cells, strict=True))
    stretch = min(_positive(values[f"{name}.stretch"]), 5)
    first = max(_first_width(cells[1], stretch), 1e-12) * units.half_height
    damping = 4 * units.viscosity * (dx**-2 + first**-2 + dz**-2)
    accurate = _LES_STEP * dx / units.friction_velocity if name == "les" else math.inf
    return min(_COURANT / crossing_rate(units, (dx, dy, dz)), _VISCOUS / damping, accurate)


def _rounded_down(value: float) -> float:
    """To two digits."""
    power = math.floor(math.log10(value)) - 1
    return float(f"{math.floor(value / 10.0**power)}e{power}")


def _steps(values: Mapping[str, Any], units: WallUnits, has_dns: bool) -> dict[str, Any]:
    coarse = _rounded_down(_longest_step("les", values, units))
    steps: dict[str, Any] = {"les.dt": coarse}
    if has_dns:
        ratio = 2 * math.ceil(coarse / _longest_step("dns", values, units) / 2)
        steps = {"dns.dt": float(f"{coarse / ratio:.6g}")}
        fine = _positive(values.get("dns.dt")) or steps["dns.dt"]
        steps["les.step_ratio"] = ratio = 2 * max(1, math.floor(coarse / fine / 2 + 1e-4))
        coarse = fine * (_positive(values.get("les.step_ratio")) or ratio)
        steps["dns.fields_every"] = max(1, round(_RECORDED * units.turnover / coarse))
    coarse = _positive(values.get("les.dt")) or coarse
    return steps | {"evaluate.every": max(1, round(_SAMPLED * units.turnover / coarse))}


def channel_defaults(given: Mapping[str, Any], has_dns: bool) -> dict[str, Any]:
    """Beside settings by dotted key that need not be checked yet."""
    defaults = _FIXED | {"flow.walls": implies_walls(given)}
    if not (lengths := _triple((defaults | dict(given))["flow.length"])):
        return defaults
    defaults["flow.viscosity"] = implied_viscosity(given, lengths[1] / 2)
    if not (units := _units(defaults | dict(given), lengths[1] / 2)):
        return defaults
    side = _box_length(max(units.re_tau, _RE_TAU))
    defaults["flow.length"] = side, 2.0, side / 2
    lengths = _triple(given.get("flow.length")) or defaults["flow.length"]
    defaults |= {key: float(f"{count * units.turnover:.4g}") for key, count in _TIMES.items()}
    for name, mesh in (("dns", dns_mesh), ("les", les_mesh)):
        defaults[f"{name}.n"], defaults[f"{name}.stretch"] = mesh(units.re_tau, lengths)
    return defaults | _steps(defaults | dict(given), units, has_dns)
