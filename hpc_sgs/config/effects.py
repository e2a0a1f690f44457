"""When each setting is read. One that a config changes and nothing reads draws a warning."""

from collections.abc import Callable
from typing import NamedTuple

from hpc_sgs.closures.table import CLASSICAL, CLOSURES, LEARNED
from hpc_sgs.config.derived import on_windows, source_kind
from hpc_sgs.config.keys import FIELDS
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import all_rules, rules_of
from hpc_sgs.config.terms import objective_terms
from hpc_sgs.objectives.table import TERMS


class Need(NamedTuple):
    """Keys that are read only if `holds`. One that ends in a dot stands for its section."""

    keys: str
    holds: Callable[[Config], object]
    otherwise: str

    def covers(self, key: str) -> bool:
        return any(f"{key}.".startswith(f"{each.rstrip('.')}.") for each in self.keys.split())


def starts_at_random(config: Config) -> bool:
    """Whether the runs of a DNS begin from different flows."""
    start = config.dns.start
    return start.kind == "random" and bool(start.energy or start.spectrum)


def _is_learned(config: Config) -> bool:
    return config.closure.kind in LEARNED


def _is_tuned(config: Config) -> bool:
    kind = CLASSICAL.get(config.closure.kind)
    free = kind and any(getattr(config.closure, name, None) is None for name in kind.dials)
    return bool(free or config.evaluate.baselines)


def _takes(name: str) -> Need:
    return Need(
        f"closure.{name}",
        lambda c: name in CLOSURES[c.closure.kind].setting_names(),
        "this closure.kind has no such scale",
    )


def _names_own_term(config: Config) -> bool:
    return bool({*objective_terms(config.train), *config.train.chains.statistics} - TERMS.keys())


def _draws_noise(config: Config) -> bool:
    closure, kind = config.closure, LEARNED.get(config.closure.kind)
    is_random = closure.symmetric or closure.noise or (kind and kind.is_stochastic)
    classical = CLASSICAL.keys() & {closure.kind, *config.evaluate.baselines}
    return bool(is_random) or any("subgrid_energy" in CLASSICAL[each].dials for each in classical)


def _spin_up_may_vary(name: str) -> Need:
    return Need(
        f"dns.{name}.tolerance",
        lambda c: getattr(c.dns, name).min_time < getattr(c.dns, name).max_time,
        "that spin-up's min_time and max_time are equal",
    )


_WINDOWS = "train.batch train.paths train.learning_rate train.decay train.beta1 train.beta2"
_CHAINS = " ".join(
    key
    for key in FIELDS
    if key.startswith("train.chains.") and not key.endswith(("iterations", "statistics", "lag"))
)
_GRADIENTS = (
    "train.clip train.precision train.memory_mb train.validation. train.start_from train.frozen"
)

# A key that stands in several rows needs them all, and the first that fails is the reason.
NEEDS = [
    Need(
        " ".join(key for key in FIELDS if key.startswith("dns.") and key != "dns.folder")
        + " les.step_ratio",
        lambda c: source_kind(c) == "dns",
        "tracks or an imported flow take the place of the DNS",
    ),
    *(Need(*row) for rules in all_rules() for row in rules.needs),
    Need(
        "flow.forcing.seed",
        lambda c: c.flow.forcing.amplitude,
        "there is no steady force (flow.forcing.amplitude). For other runs, change dns.seed",
    ),
    Need(
        "flow.forcing.band",
        lambda c: c.flow.forcing.amplitude or c.flow.forcing.power or rules_of(c).is_measured,
        "flow.forcing.amplitude and flow.forcing.power are both 0",
    ),
    Need(
        "particles.stokes particles.tau_p particles.mass_loading particles.tracers "
        "particles.at_wall particles.interpolation particles.integrator closure.potential_scale "
        "dns.particle_spin_up. closure.acceleration_scale closure.deconvolution "
        "closure.subgrid_energy closure.subgrid_time",
        lambda c: c.particles.count,
        "particles.count is 0",
    ),
    Need("particles.stokes", lambda c: not c.particles.tracers, "particles.tracers is true"),
    Need(
        "particles.stokes",
        lambda c: c.particles.tau_p is None,
        "particles.tau_p or particles.diameter gives the relaxation time",
    ),
    Need(
        "dns.start.energy dns.start.peak",
        lambda c: not c.dns.start.spectrum,
        "dns.start.spectrum gives the start",
    ),
    Need("dns.start.kind", lambda c: c.dns.start.energy, "dns.start.energy is 0"),
    Need("dns.start.peak", starts_at_random, "the flow does not start at random"),
    Need(
        "dns.seed",
        lambda c: starts_at_random(c) or c.particles.count,
        "the flow does not start at random, and there are no particles",
    ),
    _spin_up_may_vary("flow_spin_up"),
    _spin_up_may_vary("particle_spin_up"),
    Need(
        f"closure.hidden train.iterations train.normalize train.steps train.sampling {_WINDOWS} "
        f"{_CHAINS} {_GRADIENTS}",
        _is_learned,
        "this closure.kind is tuned, not trained",
    ),
    *map(_takes, ("velocity_scale", "stress_scale", "acceleration_scale", "time_scale")),
    _takes("potential_scale"),
    Need(
        "train.objective train.term_file train.shell_weights train.taper train.noise train.subset "
        "train.seed train.chains.",
        lambda c: _is_learned(c) or _is_tuned(c),
        "nothing is trained or tuned",
    ),
    Need(
        "train.seed",
        lambda c: _is_learned(c) or c.train.noise or c.train.subset < 1,
        "tuning draws no random numbers",
    ),
    Need("train.term_file", _names_own_term, "neither the objective nor the chains use its terms"),
    Need(_WINDOWS, lambda c: c.train.iterations, "train.iterations is 0"),
    # With no iterations at all, `gradcheck` still reads these.
    Need(
        "train.objective train.normalize train.steps",
        lambda c: on_windows(c.train),
        "train.iterations is 0",
    ),
    Need(
        "train.steps",
        lambda c: c.train.objective != "a_priori",
        "a priori training runs no LES",
    ),
    Need(
        "train.sampling train.memory_mb",
        lambda c: c.train.objective != "a_priori" or c.train.chains.iterations,
        "a priori training runs no LES",
    ),
    Need("train.chains.", lambda c: c.train.chains.iterations, "train.chains.iterations is 0"),
    Need(
        "train.clip train.validation.",
        lambda c: c.train.iterations or c.train.chains.iterations,
        "there are no iterations of training",
    ),
    Need("train.validation.", lambda c: c.train.validation.every, "train.validation.every is 0"),
    Need(
        "evaluate.rdf_bins evaluate.rdf_reach",
        lambda c: c.particles.count > 1 or c.evaluate.dns,
        "there are no pairs of particles",
    ),
    Need(
        "evaluate.seed",
        _draws_noise,
        "no closure of this run draws random numbers, unless `tune-noise` adds some",
    ),
    Need(
        "les.subdomains",
        lambda c: CLOSURES[c.closure.kind].is_divisible,
        "this closure.kind runs whole on each rank; only the LES with no model is shared",
    ),
    Need("predict.", lambda c: False, "only `predict` reads that section"),
]

# These are always read, or else the checks refuse them.
ALWAYS = Need(
    "flow.dimensions flow.length flow.viscosity flow.hyperviscosity flow.hypofriction "
    "flow.bottom_drag flow.gravity flow.density flow.decaying flow.forcing.power "
    "flow.drivings particles.drag particles.species particles.distribution. "
    "flow.walls flow.bulk_reynolds flow.bulk_velocity flow.pressure_gradient les.stretch "
    "particles.count particles.diameter particles.density dns.folder les.n les.other_meshes les.dt "
    f"{' '.join(rules.always_read for rules in all_rules())} "
    "closure.kind closure.film closure.symmetric closure.noise closure.courant_limit "
    "closure.constant closure.backscatter closure.once_a_step "
    "train.meshes train.stokes train.cases "
    "evaluate.starts evaluate.discard_time evaluate.time evaluate.every evaluate.baselines "
    "evaluate.precision evaluate.dns units. job.",
    lambda c: True,
    "",
)
_KEYS_OF = [(need, [key for key in FIELDS if need.covers(key)]) for need in NEEDS]


def unread_keys(config: Config) -> dict[str, str]:
    """Each key that a run of this config does not read, with the reason."""
    reasons: dict[str, str] = {}
    for need, keys in _KEYS_OF:
        if not need.holds(config):
            reasons = dict.fromkeys(keys, need.otherwise) | reasons
    return reasons
