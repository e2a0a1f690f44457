"""What runs will cost, scaled from a few times measured at the paper's size."""

from collections.abc import Iterable
from statistics import fmean

from hpc_sgs.closures.table import CLASSICAL, LEARNED
from hpc_sgs.config.datasets import dataset_configs
from hpc_sgs.config.derived import les_step, recorded_meshes
from hpc_sgs.config.schema import Config
from hpc_sgs.config.terms import iterated_terms
from hpc_sgs.config.work import step_work, transform_work, window_work
from hpc_sgs.objectives.table import TERMS

# Seconds on one core in float64 with 2000 particles, for an LES of 32x32 and a DNS of 256x256.
WINDOW_OF_40_STEPS = {"stages": 0.45, "steps": 0.3}
LES_STEP = 2e-3
DNS_STEP = 2e-3
# E_p and E_n of one state, which every snapshot and every sample has.
SPECTRA = 4e-4
LANGEVIN_FACTOR = 1.5
PRECISION_FACTOR = {"float64": 1.0, "float32": 0.5}


def core_hours(configs: Iterable[Config]) -> float:
    """For whole runs of all these configs, with each dataset made once."""
    datasets: dict[str, float] = {}
    seconds = 0.0
    for config in configs:
        datasets |= dict.fromkeys(dataset_configs(config), _dataset(config))
        seconds += _training(config) + _evaluation(config)
    return (seconds + sum(datasets.values())) / 3600


def format_hours(hours: float) -> str:
    """Two figures, which is more than the estimate deserves."""
    return f"{float(f'{hours:.2g}'):,.6f}".rstrip("0").rstrip(".")


def _has_particle_spectra(config: Config) -> bool:
    terms = [TERMS[name] for name in iterated_terms(config.train) if name in TERMS]
    return any(term.reads != "u" and term.over in ("shells", "modes") for term in terms)


def _dataset(config: Config) -> float:
    """With spin-ups that run to their limit."""
    dns = config.dns
    time = dns.flow_spin_up.max_time + dns.particle_spin_up.max_time + dns.record_time
    step = (
        DNS_STEP * step_work(dns.n, config.particles.count, 256) * PRECISION_FACTOR[dns.precision]
    )
    spectra = sum(transform_work(n, config.particles.count) for n in recorded_meshes(config))
    snapshots = 2 * dns.record_time / les_step(config)
    return dns.runs * (time / dns.dt * step + snapshots * SPECTRA * spectra)


def _training(config: Config) -> float:
    train, chains, checks = config.train, config.train.chains, config.train.validation
    if config.closure.kind in CLASSICAL:
        return 0.0
    count, spectra = config.particles.count, _has_particle_spectra(config)
    sizes = [window_work(n, count, spectra) for n in train.meshes or [config.les.n]]
    cases = len(sizes) * (len(train.stokes) or 1)
    # A priori training evaluates the networks once, where a step does so four times.
    window_steps = 0.25 if train.objective == "a_priori" else train.steps
    steps = train.iterations * train.batch * train.paths * window_steps
    steps += chains.iterations * chains.count * cases * chains.steps
    seconds = steps * WINDOW_OF_40_STEPS[train.sampling] / 40
    if checks.every:
        runs = (train.iterations + chains.iterations) / checks.every * checks.starts * cases
        seconds += runs * (checks.discard_time + checks.time) / les_step(config) * LES_STEP
    if LEARNED[config.closure.kind].is_stochastic:
        seconds *= LANGEVIN_FACTOR
    return seconds * fmean(sizes) * PRECISION_FACTOR[train.precision]


def _evaluation(config: Config) -> float:
    evaluate = config.evaluate
    steps = (evaluate.discard_time + evaluate.time) / les_step(config)
    n, count = config.les.n, config.particles.count
    step = LES_STEP * step_work(n, count) * PRECISION_FACTOR[evaluate.precision]
    samples = evaluate.time / les_step(config) / evaluate.every
    run = steps * step + samples * SPECTRA * transform_work(n, count)
    return (2 + len(evaluate.baselines)) * evaluate.starts * run
