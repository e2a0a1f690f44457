"""Settings that are each in range but cannot work together."""

import itertools
import math
import operator
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpc_sgs.config.channel import crossing_rate, wall_units
from hpc_sgs.config.channel_checks import channel_conflicts
from hpc_sgs.config.derived import (
    carried_stokes,
    changed_keys,
    les_step,
    source_kind,
)
from hpc_sgs.config.drag import drag_conflicts
from hpc_sgs.config.flow_checks import (
    LACKING,
    balanced_vorticity,
    driving_conflicts,
    flow_conflicts,
    record_conflicts,
)
from hpc_sgs.config.keys import FIELDS
from hpc_sgs.config.meshes import box_conflicts, cell_problem, dns_grid, grid_of, recorded_meshes
from hpc_sgs.config.particle_size import size_conflicts
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import all_rules, rules_of
from hpc_sgs.config.species import channel_tau_p, species_of
from hpc_sgs.config.species_checks import species_conflicts
from hpc_sgs.config.step_limits import damping_rates, drag_rate, response_rate
from hpc_sgs.config.yaml_text import plain, quoted
from hpc_sgs.errors import InputError
from hpc_sgs.grid import Grid
from hpc_sgs.physics import RK4_LIMIT

PATH_KEYS = (
    "dns.folder",
    *(key for rules in all_rules() for key in (rules.key, rules.force_key) if key),
    "evaluate.dns",
    "train.term_file",
    "train.start_from",
    "predict.start",
)
# Of `channel.crossing_rate` in a step. With more, the mean flow alone breaks the limit of RK4.
_MOST_CROSSINGS = 5.0
# By the number of dimensions in which an LES can be cut into slabs.
_THINNEST_SLAB = {3: 3}


class _Simulation(NamedTuple):
    label: str
    grid: Grid
    dt: float
    step_keys: str  # that set dt


def conflicts(config: Config, trains: bool, runs_dns: bool = True) -> Iterator[str]:
    """One sentence for each, naming the keys.

    Terms matter only to a job that `trains`. One that does not `runs_dns` is an LES alone.
    """
    # The tables bring Numba with them, which a mistyped key need not wait for.
    from hpc_sgs.config.method_checks import method_conflicts

    for key in PATH_KEYS:
        if (path := operator.attrgetter(key)(config)) is not None and not path.strip():
            yield f"{key} is blank; name a path or leave the key out"
            return
    if problems := [*channel_conflicts(config)]:
        yield from problems
        return
    if problems := [
        *box_conflicts(config, runs_dns),
        *species_conflicts(config),
        *flow_conflicts(config),
        *size_conflicts(config),
    ]:
        yield from problems
        return
    if problems := [*drag_conflicts(config), *driving_conflicts(config)]:
        yield from problems
        return
    yield from _source(config, trains, runs_dns)
    simulations = _simulations(config, runs_dns)
    yield from (_crossings if config.flow.walls else _band)(config, simulations)
    for problem in _linear_terms(config, simulations):
        yield from (problem, *_perhaps_other_units(config, runs_dns))
    yield from _slabs(config, simulations)
    yield from _stokes(config)
    yield from _diameters(config) if config.flow.walls and config.particles.count else ()
    yield from _evaluation(config)
    yield from method_conflicts(config, trains, runs_dns)
    if config.flow.walls:
        yield from _drag(config, simulations, channel_tau_p(config), "the particles' size")
    elif config.particles.tau_p is not None:
        given = "diameter" if config.particles.density and config.particles.diameter else "tau_p"
        yield from _drag(config, simulations, config.particles.tau_p, f"particles.{given}")
    elif runs_dns and (omega_rms := balanced_vorticity(config.flow)):
        tau_p = min(carried_stokes(config)[0], *config.train.stokes, math.inf) / omega_rms
        yield from _drag(config, simulations, tau_p, "particles.stokes")


def check_drag(config: Config, tau_p: float, runs_dns: bool = True) -> None:
    """For a relaxation time that follows from a Stokes number, once the flow is spun up."""
    for problem in _drag(config, _simulations(config, runs_dns), tau_p, "the Stokes number"):
        raise InputError(problem)


def _source(config: Config, trains: bool, runs_dns: bool) -> Iterator[str]:
    chosen = rules_of(config)
    yield from chosen.conflicts(config)
    # A file gives a steady force, so it is lacking where the amplitude is.
    remedy = LACKING[config.flow.dimensions].get("flow.forcing.amplitude")
    if remedy and chosen.gives_force(config):
        yield f"{chosen.force_key} is for 2D; {remedy}"
    if not chosen.key and runs_dns:
        yield from _held_out(config, trains)
        for check in (_campaign, _meshes, record_conflicts):
            yield from check(config)
        if config.les.dt and config.flow.walls and config.train.iterations:
            yield "les.dt must be left out for windows (train.iterations), which follow the DNS"
        elif config.les.dt and not config.flow.walls:  # between walls, the two share only profiles
            yield f"les.dt has no effect without {' or '.join(each.key for each in all_rules())}"
    for other in (each for each in all_rules() if each is not chosen):
        for key in changed_keys(config, (k for k in FIELDS if k.startswith(f"{other.name}."))):
            if chosen.key:
                yield f"{key} is for training from {other.name}, but {chosen.key} is given"
            else:
                yield f"{key} has no effect without {other.key}"


def _held_out(config: Config, trains: bool) -> Iterator[str]:
    """A DNS that only tests closures may hold out every run, and one of `train.cases` none."""
    dns = config.dns
    if dns.held_out + trains > dns.runs:
        yield (
            f"dns.held_out ({dns.held_out}) must be less than dns.runs ({dns.runs}), "
            "or no run is left to train on"
        )


def _campaign(config: Config) -> Iterator[str]:
    dns, forcing = config.dns, config.flow.forcing
    for name in ("flow_spin_up", "particle_spin_up"):
        spin_up = getattr(dns, name)
        if spin_up.min_time > spin_up.max_time:
            yield (
                f"dns.{name}.min_time ({spin_up.min_time:g}) must not exceed "
                f"dns.{name}.max_time ({spin_up.max_time:g})"
            )
    at_rest = not (
        forcing.amplitude or config.flow.drivings or dns.start.energy or dns.start.spectrum
    )
    if forcing.power and not dns.start.energy and not dns.start.spectrum:
        yield "flow.forcing.power amplifies the flow that there is, so dns.start.energy can't be 0"
    elif at_rest and config.particles.count and config.particles.tau_p is None:
        yield (
            "dns.start.energy and flow.forcing.amplitude are both 0, and a flow at rest has no "
            "Stokes number; give particles.tau_p"
        )


def _band(config: Config, simulations: list[_Simulation]) -> Iterator[str]:
    forcing = config.flow.forcing
    low, high = forcing.band
    rules = rules_of(config)  # of an experiment, the band also gives the size of the eddies
    if config.flow.decaying or (
        rules.gives_force(config) and not (forcing.power or rules.is_measured)
    ):
        return
    # A steady force is filtered to the LES's mesh, but that mesh must hold the band of a power.
    key, grid = "les.n", grid_of(config)
    if forcing.power:
        name, grid, *_ = min(simulations, key=lambda each: _highest_mode(each.grid))
        key = f"{name.lower()}.n"
    elif source_kind(config) == "dns":
        key, grid = "dns.n", dns_grid(config)  # on which the force is drawn, even if no DNS is run
    if low > high:
        yield f"flow.forcing.band must give its lowest mode first, not [{low:g}, {high:g}]"
    elif high >= _highest_mode(grid):
        least = ", ".join(f"{2 * high / step:g}" for step in grid.mode_steps)
        bound = f"{2 * high:g}" if grid.is_cube else f"[{least}]"
        yield f"flow.forcing.band reaches mode {high:g}, which needs {key} above {bound}"
    elif (forcing.amplitude or forcing.power) and not _holds_a_mode(low, high, grid):
        yield f"flow.forcing.band [{low:g}, {high:g}] holds no mode of the box; widen it"


def _crossings(config: Config, simulations: list[_Simulation]) -> Iterator[str]:
    for label, grid, dt, step_name in simulations:
        if (rate := crossing_rate(wall_units(config), grid.spacings)) * dt > _MOST_CROSSINGS:
            yield (
                f"the flow is too fast for the {grid.name} {label}: its step, {step_name}, is "
                f"{dt:.3g} and must be below {_MOST_CROSSINGS / rate:.3g}"
            )
            return


def _highest_mode(grid: Grid) -> float:
    """That every axis resolves."""
    return min(n / 2 * step for n, step in zip(grid.shape, grid.mode_steps, strict=True))


def _holds_a_mode(low: float, high: float, grid: Grid) -> bool:
    finest, *others = sorted(grid.mode_steps)
    low, high = low * (1 - 1e-9), high * (1 + 1e-9)
    if int(high) >= low or int(high / finest) * finest >= low:
        return True
    for counts in itertools.product(*(range(int(high / step) + 1) for step in others)):
        across = math.hypot(*map(operator.mul, counts, others))
        along = int(math.sqrt(max(high**2 - across**2, 0)) / finest) * finest
        if low <= math.hypot(along, across) <= high:
            return True
    return False


def _meshes(config: Config) -> Iterator[str]:
    les, train = config.les, config.train
    for key, meshes in {"les.n": [les.n], "les.other_meshes": les.other_meshes}.items():
        for n in [n for n in meshes if np.greater(n, config.dns.n).any()][:1]:
            yield f"{key} ({quoted(n)}) must not be finer than dns.n ({quoted(config.dns.n)})"
    recorded = {*recorded_meshes(config)}
    if missing := [n for n in train.meshes if n not in recorded]:
        yield (
            f"train.meshes has {quoted(missing)}, which the DNS does not record; add to "
            "les.other_meshes"
        )
    lists: dict[str, list] = {
        "les.other_meshes": les.other_meshes,
        "train.meshes": train.meshes,
        "train.stokes": train.stokes,
        "dns.stokes": config.dns.stokes,
        "evaluate.baselines": config.evaluate.baselines,
    }
    for key, values in lists.items():
        if len(set(values)) < len(values):
            yield f"{key} has a value twice: {plain(values)}"


def _simulations(config: Config, runs_dns: bool) -> list[_Simulation]:
    dt, own_dns = les_step(config), source_kind(config) == "dns"
    if own_dns and runs_dns and (config.flow.walls or not config.les.dt):
        keys = "les.dt" if config.les.dt else "dns.dt times les.step_ratio"
        grids = (grid_of(config, n) for n in recorded_meshes(config))
        coarse = (
            _Simulation("LES", grid, dt, keys) for grid in grids if not cell_problem(config, grid)
        )
        return [_Simulation("DNS", dns_grid(config), config.dns.dt, "dns.dt"), *coarse]
    meshes = (config.les.n, *(config.train.meshes if runs_dns else ()))
    return [_Simulation("LES", grid_of(config, n), dt, "les.dt") for n in meshes]


def _linear_terms(config: Config, simulations: list[_Simulation]) -> Iterator[str]:
    for label, grid, dt, step_name in simulations:
        rates = damping_rates(config, grid)
        if not (rate := sum(rates.values())) * dt < RK4_LIMIT:
            key = max(rates, key=lambda name: rates[name])
            yield (
                f"{key} makes the {grid.name} {label} unstable: its step, "
                f"{step_name}, is {dt:.3g} and must be below {RK4_LIMIT / rate:.3g}. Lower the "
                f"step or {f'{label.lower()}.stretch' if grid.stretch else 'the coefficient'}."
            )
            return


def _perhaps_other_units(config: Config, runs_dns: bool) -> list[str]:
    """The likely cause of a refusal, whose warning would otherwise never be seen."""
    from hpc_sgs.config.cautions import other_units  # which brings Numba

    return [text] if runs_dns and (text := other_units(config)) else []


def _drag(
    config: Config, simulations: list[_Simulation], tau_p: float, source: str
) -> Iterator[str]:
    count, loading = config.particles.count, config.particles.mass_loading
    for label, grid, dt, step_name in simulations:
        if config.particles.integrator != "explicit":
            if response_rate(config, grid, tau_p, dt) * dt >= RK4_LIMIT:
                yield (
                    f"the drag makes the {label} unstable: with particles.mass_loading = "
                    f"{loading:g} and particles.count = {count}, the particles outweigh the fluid "
                    f"around them. Raise the count, or lower the loading or {step_name}"
                )
                return
        elif (rate := drag_rate(config, grid, tau_p)) * dt >= RK4_LIMIT:
            shortest = min(each.tau_p for each in species_of(config, tau_p))
            yield (
                f"the drag makes the {label} unstable: with tau_p = {shortest:.3g} from {source}, "
                f"particles.mass_loading = {loading:g} and particles.count = {count}, a step must "
                f"be below {RK4_LIMIT / rate:.3g}, but {step_name} is {dt:.3g}"
                + ". That allows for the steeper law of particles.drag"
                * (config.particles.drag != "stokes")
                + ". Leave out particles.integrator, and the drag no longer limits the step"
            )
            return


def _slabs(config: Config, simulations: list[_Simulation]) -> Iterator[str]:
    if (slabs := config.les.subdomains) == 1:
        return
    planes = min(grid.stored_shape[0] for label, grid, *_ in simulations if label == "LES")
    if (most := planes // _THINNEST_SLAB.get(config.flow.dimensions, math.inf)) < slabs:
        across = "between the walls" if config.flow.walls else "along x"
        yield f"les.subdomains is {slabs}, but " + (
            f"the LES's {planes} cells {across} are enough for only {max(most, 1):.0f}"
            if config.flow.dimensions in _THINNEST_SLAB
            else "only a 3D LES can be shared by several ranks"
        )


def _stokes(config: Config) -> Iterator[str]:
    train, particles = config.train, config.particles
    if train.stokes and particles.tau_p is not None:
        yield "train.stokes has no effect while particles.tau_p is fixed; leave one of them out"
    if train.stokes and not particles.count:
        yield "train.stokes needs particles, but particles.count is 0"


def _diameters(config: Config) -> Iterator[str]:
    if (most := max(each.diameter for each in species_of(config))) >= wall_units(
        config
    ).half_height:
        yield f"the particles' diameter, {most:.3g}, must be less than the channel's half-height"


def _evaluation(config: Config) -> Iterator[str]:
    evaluate = config.evaluate
    if evaluate.time < 2 * (interval := evaluate.every * les_step(config)):
        yield (
            f"evaluate.time ({evaluate.time:g}) must hold at least two samples, which "
            f"evaluate.every puts {interval:.4g} apart"
        )
