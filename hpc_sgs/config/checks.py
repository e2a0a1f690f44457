"""Settings that are each in range but cannot work together."""

import math
import operator
from collections.abc import Iterable, Iterator
from typing import get_args

from hpc_sgs.config.schema import ClassicalKind, Config
from hpc_sgs.config.track_checks import track_conflicts, unused_track_settings
from hpc_sgs.errors import InputError

# RK4 damps a mode that decays at rate r only while r dt is below this.
RK4_LIMIT = 2.785
PATH_KEYS = ("dns.folder", "tracks.file", "tracks.forcing", "evaluate.dns")


def conflicts(config: Config) -> Iterator[str]:
    """One sentence for each, naming the keys."""
    for key in PATH_KEYS:
        if (path := operator.attrgetter(key)(config)) is not None and not path.strip():
            yield f"{key} is blank; name a path or leave the key out"
    source = (
        (track_conflicts,) if config.tracks.file else (_campaign, _meshes, unused_track_settings)
    )
    for check in (*source, _band, _linear_terms, _closure, _training, _objective, _evaluation):
        yield from check(config)
    if config.particles.tau_p is not None:
        yield from _drag(config, config.particles.tau_p, "particles.tau_p")


def check_drag(config: Config, tau_p: float) -> None:
    """For a relaxation time that follows from a Stokes number, once the flow is spun up."""
    for problem in _drag(config, tau_p, "the Stokes number"):
        raise InputError(problem)


def is_classical(config: Config) -> bool:
    return config.closure.kind in get_args(ClassicalKind)


def les_step(config: Config) -> float:
    return config.les.dt or config.dns.dt * config.les.step_ratio


def _recorded(config: Config) -> list[int]:
    return sorted({config.les.n, *config.les.other_meshes})


def _campaign(config: Config) -> Iterator[str]:
    dns, forcing = config.dns, config.flow.forcing
    if dns.held_out >= dns.runs:
        yield (
            f"dns.held_out ({dns.held_out}) must be less than dns.runs ({dns.runs}), "
            "or no run is left to train on"
        )
    for name in ("flow_spin_up", "particle_spin_up"):
        spin_up = getattr(dns, name)
        if spin_up.min_time > spin_up.max_time:
            yield (
                f"dns.{name}.min_time ({spin_up.min_time:g}) must not exceed "
                f"dns.{name}.max_time ({spin_up.max_time:g})"
            )
    at_rest = not forcing.amplitude and not dns.start.energy
    if at_rest and config.particles.count and config.particles.tau_p is None:
        yield (
            "dns.start.energy and flow.forcing.amplitude are both 0, and a flow at rest has no "
            "Stokes number; give particles.tau_p"
        )


def _band(config: Config) -> Iterator[str]:
    forcing = config.flow.forcing
    low, high = forcing.band
    key, n = ("les.n", config.les.n) if config.tracks.file else ("dns.n", config.dns.n)
    if low > high:
        yield f"flow.forcing.band must give its lowest mode first, not [{low:g}, {high:g}]"
    elif high >= n / 2:
        yield f"flow.forcing.band reaches mode {high:g}, which needs {key} above {2 * high:g}"
    elif forcing.amplitude and not _holds_a_mode(low, high):
        yield f"flow.forcing.band [{low:g}, {high:g}] holds no mode of the box; widen it"


def _holds_a_mode(low: float, high: float) -> bool:
    modes = range(int(high), -1, -1)
    return any(low <= math.hypot(kx, ky) <= high for ky in reversed(modes) for kx in modes)


def _meshes(config: Config) -> Iterator[str]:
    les, train = config.les, config.train
    for key, meshes in {"les.n": [les.n], "les.other_meshes": les.other_meshes}.items():
        if max(meshes, default=0) > config.dns.n:
            yield f"{key} ({max(meshes)}) must not be finer than dns.n ({config.dns.n})"
    if missing := sorted({*train.meshes} - {*_recorded(config)}):
        yield f"train.meshes has {missing}, which the DNS does not record; add to les.other_meshes"
    lists: dict[str, list] = {
        "les.other_meshes": les.other_meshes,
        "train.meshes": train.meshes,
        "train.stokes": train.stokes,
        "evaluate.baselines": config.evaluate.baselines,
    }
    for key, values in lists.items():
        if len(set(values)) < len(values):
            yield f"{key} has a value twice: {values}"


def _simulations(config: Config) -> list[tuple[str, int, float, str]]:
    """Each one's name, mesh and step, and the keys that set the step."""
    if config.tracks.file:
        return [("LES", config.les.n, les_step(config), "les.dt")]
    return [("DNS", config.dns.n, config.dns.dt, "dns.dt")] + [
        ("LES", n, les_step(config), "dns.dt times les.step_ratio") for n in _recorded(config)
    ]


def _linear_terms(config: Config) -> Iterator[str]:
    flow = config.flow
    for label, n, dt, step_name in _simulations(config):
        # Each rate is convex in the Laplacian's eigenvalue, so their sum peaks at one end.
        shortest, longest = 8**0.5 * n / flow.length, 2 * math.sin(math.pi / n) * n / flow.length
        rates = max(
            (_damping(config, k) for k in (shortest, longest)), key=lambda r: sum(r.values())
        )
        if not (rate := sum(rates.values())) * dt < RK4_LIMIT:
            key = max(rates, key=lambda name: rates[name])
            yield (
                f"{key} makes the {n}x{n} {label} unstable: its step, {step_name}, is {dt:.3g} and "
                f"must be below {RK4_LIMIT / rate:.3g}. Lower the step or the coefficient."
            )
            return


def _damping(config: Config, k: float) -> dict[str, float]:
    # Products overflow to infinity where powers would raise.
    flow, k2, inverse = config.flow, k * k, 1 / k / k
    return {
        "flow.viscosity": flow.viscosity * k2,
        "flow.hyperviscosity": flow.hyperviscosity * k2 * k2,
        "flow.hypofriction": flow.hypofriction * inverse * inverse * inverse * inverse,
    }


def _drag(config: Config, tau_p: float, source: str) -> Iterator[str]:
    count, loading = config.particles.count, config.particles.mass_loading
    for label, n, dt, step_name in _simulations(config) if count else ():
        # The slip decays from both sides, so the flow's response adds the loading to the rate.
        # A lone particle loads its four nodes, and the projection passes half of its push.
        longest = RK4_LIMIT * tau_p / (1 + loading * max(1, n**2 / (8 * count)))
        if dt >= longest:
            yield (
                f"the drag makes the {label} unstable: with tau_p = {tau_p:.3g} from {source}, "
                f"particles.mass_loading = {loading:g} and particles.count = {count}, a step must "
                f"be below {longest:.3g}, but {step_name} is {dt:.3g}"
            )
            return


def _closure(config: Config) -> Iterator[str]:
    closure = config.closure
    if closure.kind == "langevin" and not config.particles.count:
        yield "closure.kind langevin acts on particles, but particles.count is 0"
    if closure.kind == "langevin" and les_step(config) >= RK4_LIMIT * closure.time_scale:
        yield (
            f"closure.time_scale makes the LES unstable: with its step of {les_step(config):.3g}, "
            f"it must be above {les_step(config) / RK4_LIMIT:.3g}"
        )
    if closure.noise and not config.particles.count:
        yield "closure.noise acts on particles, but particles.count is 0"
    if closure.constant is not None and not is_classical(config):
        yield f"closure.constant is for classical closures, but closure.kind is {closure.kind}"
    for name in ("film", "noise"):
        if getattr(closure, name) and is_classical(config):
            yield f"closure.{name} is for learned closures, but closure.kind is {closure.kind}"


def _training(config: Config) -> Iterator[str]:
    train, particles = config.train, config.particles
    if train.stokes and particles.tau_p is not None:
        yield "train.stokes has no effect while particles.tau_p is fixed; leave one of them out"
    if train.stokes and not particles.count:
        yield "train.stokes needs particles, but particles.count is 0"
    if is_classical(config):
        return
    window = train.steps * les_step(config)
    on_windows = train.iterations and train.objective != "a_priori"
    if on_windows and not config.tracks.file and window > config.dns.record_time * (1 + 1e-9):
        yield (
            f"a window of train.steps = {train.steps} lasts {window:.4g}, longer than "
            f"dns.record_time ({config.dns.record_time:g})"
        )
    if train.paths > 1 and config.closure.kind != "langevin" and not config.closure.noise:
        yield "train.paths above 1 needs a stochastic closure: set closure.kind or closure.noise"
    if particles.count and train.subset * particles.count < 1:
        yield f"train.subset ({train.subset:g}) leaves none of particles.count ({particles.count})"
    if train.shell_weights is not None and not any(train.shell_weights):
        yield "train.shell_weights must have a weight above 0"


def _objective(config: Config) -> Iterator[str]:
    # The table brings NumPy and Numba with it, which a mistyped key need not wait for.
    from hpc_sgs.objectives.table import NAMED, TERMS

    train, kind = config.train, config.closure.kind
    if train.objective == "a_priori":
        if not config.dns.subgrid:
            yield "train.objective a_priori needs the true sub-grid terms: set dns.subgrid to true"
        if kind != "neural":
            yield f"train.objective a_priori needs closure.kind neural, not {kind}"
    elif not train.objective:
        yield "train.objective has no terms"
    if is_classical(config):
        return
    names = NAMED.get(train.objective, ()) if isinstance(train.objective, str) else train.objective
    in_use: dict[str, Iterable[str]] = {}
    if train.iterations or not train.chains.iterations:
        in_use["train.objective"] = names
    if train.chains.iterations:
        in_use["train.chains.statistics"] = train.chains.statistics
    for key, terms in in_use.items():
        on_particles = [name for name in terms if TERMS[name].reads != "u"]
        if on_particles and not config.particles.count:
            yield (
                f"particles.count is 0, but {key} has {', '.join(on_particles)}; "
                "use flow terms alone, such as {flow_spectrum: 1}"
            )
    sees_particles = any(TERMS[name].reads != "u" for terms in in_use.values() for name in terms)
    for key, is_set in (("train.noise", train.noise > 0), ("train.subset", train.subset < 1)):
        if is_set and not sees_particles:
            yield f"{key} degrades the data of particle terms, and train.objective has none"
    kinds = {TERMS[name].over for terms in in_use.values() for name in terms}
    if not kinds & {"shells", "modes"}:
        if train.taper != "none":
            yield "train.taper applies to terms that take a transform, and train.objective has none"
        if train.shell_weights is not None:
            yield "train.shell_weights apply to spectral terms, and train.objective has none"


def _evaluation(config: Config) -> Iterator[str]:
    evaluate = config.evaluate
    if evaluate.time < 2 * (interval := evaluate.every * les_step(config)):
        yield (
            f"evaluate.time ({evaluate.time:g}) must hold at least two samples, which "
            f"evaluate.every puts {interval:.4g} apart"
        )
