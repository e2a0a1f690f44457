"""What runs will cost, scaled from a few times measured at the paper's size."""

from collections.abc import Collection, Iterable
from statistics import fmean

from hpc_sgs.closures.table import CLASSICAL, LEARNED
from hpc_sgs.config import work
from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.datasets import dataset_configs, dataset_name
from hpc_sgs.config.derived import carried_species, les_step
from hpc_sgs.config.meshes import dns_grid, grid_of, recorded_meshes
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import particle_count
from hpc_sgs.config.terms import iterated_terms
from hpc_sgs.config.variants import training_problems
from hpc_sgs.config.work import PRECISION_FACTOR
from hpc_sgs.grid import PerAxis
from hpc_sgs.job.progress import readable_time
from hpc_sgs.objectives.table import TERMS

LANGEVIN_FACTOR = 1.5
_TRIES_IN_A_SEARCH = 15
_CHAIN_SPIN_UP = 3  # in a channel, in h / u_tau


def core_hours(configs: Iterable[Config], made: Collection[str] = ()) -> float:
    """For whole runs of all these configs, with each dataset made once, unless it is `made`."""
    datasets: dict[str, float] = {}
    seconds = 0.0
    for config in configs:
        datasets |= {name: dataset_seconds(own) for name, own in dataset_configs(config).items()}
        seconds += training_seconds(config) + evaluation_seconds(config)
    return (seconds + sum(datasets[name] for name in datasets if name not in made)) / 3600


def evaluation_seconds(config: Config) -> float:
    return _evaluation(config) + _tuning(config)


def format_hours(hours: float) -> str:
    """Two figures, which is more than the estimate deserves."""
    return f"{float(f'{hours:.2g}'):,.6f}".rstrip("0").rstrip(".")


def readable_cost(core_seconds: float) -> str:
    if core_seconds < 3600:
        return f"{readable_time(max(core_seconds, 1))} on one core"
    return f"{format_hours(core_seconds / 3600)} core-hours"


def _has_particle_spectra(config: Config) -> bool:
    terms = [TERMS[name] for name in iterated_terms(config.train) if name in TERMS]
    return any(term.reads != "u" and term.over in ("shells", "modes") for term in terms)


def dataset_seconds(config: Config, record: bool = True) -> float:
    """With spin-ups that run to their limit."""
    dns, fine, meshes = config.dns, dns_grid(config), recorded_meshes(config)
    count, species = config.particles.count, carried_species(config)
    record_time = dns.record_time * record
    time = dns.flow_spin_up.max_time + dns.particle_spin_up.max_time + record_time
    step = work.seconds("DNS", fine, count * species) * PRECISION_FACTOR[dns.precision]
    snapshot = species * max(work.seconds("spectra", grid_of(config, n), count) for n in meshes)
    snapshot += len(meshes) * work.seconds("filter", fine)
    snapshots = (1 if dns.fields_every else 2) * record_time / (dns.dt * config.les.step_ratio)
    snapshots /= (config.flow.walls and dns.fields_every) or 1
    return dns.runs * (time / dns.dt * step + snapshots * snapshot)


def training_seconds(config: Config) -> float:
    train, chains, checks = config.train, config.train.chains, config.train.validation
    if config.closure.kind in CLASSICAL:
        return 0.0
    problems, spectra = training_problems(config), _has_particle_spectra(config)

    def mean(what: str) -> float:
        return fmean(
            work.seconds(what, grid_of(own, n), particle_count(own)) for own, n in problems
        )

    def step_time(every: int) -> float:
        return mean("window") + spectra / every * mean("spectra with their gradient")

    # A priori training evaluates the networks once, where a step does so four times.
    window_steps = 0.25 if train.objective == "a_priori" else train.steps
    seconds = train.iterations * train.batch * train.paths * window_steps * step_time(1)
    seconds += (
        chains.iterations * chains.count * len(problems) * chains.steps * step_time(chains.every)
    )
    seconds *= work.WINDOW_OF_40_STEPS[train.sampling] / work.WINDOW_OF_40_STEPS["steps"]
    for own, n in problems if config.flow.walls and chains.iterations else ():
        steps = _CHAIN_SPIN_UP * wall_units(own).turnover / les_step(own)
        seconds += chains.count * steps * work.seconds("learned", grid_of(own, n))
    for own, n in problems if checks.every else ():
        runs = (train.iterations + chains.iterations) / checks.every * checks.starts
        step = work.seconds("learned", grid_of(own, n), own.particles.count)
        seconds += runs * (checks.discard_time + checks.time) / les_step(own) * step
    if LEARNED[config.closure.kind].is_stochastic:
        seconds *= LANGEVIN_FACTOR
    return seconds * PRECISION_FACTOR[train.precision]


def _long_runs(config: Config, own: Config, n: PerAxis, model: str) -> float:
    """Of one model in one case."""
    evaluate, sizes = config.evaluate, (grid_of(own, n), particle_count(own))
    steps = (evaluate.discard_time + evaluate.time) / les_step(own)
    step = work.seconds(model, *sizes) * PRECISION_FACTOR[evaluate.precision]
    samples = evaluate.time / les_step(own) / evaluate.every
    return evaluate.starts * (steps * step + samples * work.seconds("spectra", *sizes))


def _evaluation(config: Config) -> float:
    models = ["learned", "no model", *["classical"] * len(config.evaluate.baselines)]
    cases = [(config, config.les.n), *training_problems(config)]
    judged = {
        (dataset_name(own), own.particles.stokes, n): (own, n)
        for own, n in cases
        if own.dns.held_out
    }
    return sum(_long_runs(config, *case, model) for case in judged.values() for model in models)


def _tuning(config: Config) -> float:
    free = [len(CLASSICAL[kind].dials) for kind in config.evaluate.baselines]
    if config.closure.kind in CLASSICAL:
        dials = CLASSICAL[config.closure.kind].dials
        free.append(sum(getattr(config.closure, name) is None for name in dials))
    # Several constants are searched in turn, twice over.
    searches = sum(count * min(count, 2) for count in free)
    one_try = sum(_long_runs(config, *case, "classical") for case in training_problems(config))
    return searches * _TRIES_IN_A_SEARCH * one_try
