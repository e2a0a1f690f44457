"""What the long runs need of a DNS, known before the DNS is run and the closure trained."""

from collections.abc import Iterator

from hpc_sgs.config.datasets import dataset_layout
from hpc_sgs.config.derived import les_step
from hpc_sgs.config.schema import Config


def reference_conflicts(config: Config, made: Config, whose: str = "the DNS") -> Iterator[str]:
    """`made` is the config of the DNS whose held-out runs the long runs start from."""
    settings, layout, runs = config.evaluate, dataset_layout(made), made.dns.held_out
    if not made.flow.decaying:
        yield from _too_few_states(config, made, runs, f"the held-out runs of {whose}")
        if layout.n_snapshots <= 2 * settings.every:
            yield (
                f"evaluate.every puts samples {settings.every * les_step(made):.4g} apart, and the "
                f"dns.record_time of {whose} ({made.dns.record_time:g}) must hold two"
            )
        return
    if settings.starts > runs:
        yield (
            f"evaluate.starts is {settings.starts}, but each LES of a decay follows a held-out run "
            f"from its beginning, and {whose} has {runs}. Lower it, or raise dns.held_out"
        )
    dt = les_step(made)
    samples = max(2, round(settings.time / (settings.every * dt)))
    steps = round(settings.discard_time / dt) + samples * settings.every
    if 2 * steps >= layout.n_snapshots:
        yield (
            f"evaluate.time ({settings.time:g}) must not exceed dns.record_time "
            f"({made.dns.record_time:g}) when flow.decaying is true: in whole samples the LES "
            f"would last {steps * dt:.6g}"
        )


def tuning_conflicts(config: Config) -> Iterator[str]:
    """Tuning starts its long runs from the training runs."""
    if not config.flow.decaying:
        runs = config.dns.runs - config.dns.held_out
        yield from _too_few_states(config, config, runs, "the training runs, for tuning")


def _too_few_states(config: Config, made: Config, runs: int, which: str) -> Iterator[str]:
    layout = dataset_layout(made)
    states = runs * -(-layout.n_snapshots // layout.field_stride)
    if config.evaluate.starts > states > 0:
        yield (
            f"evaluate.starts is {config.evaluate.starts}, but there are only {states} states to "
            f"use in {which}. Lower it, or raise dns.record_time"
        )
