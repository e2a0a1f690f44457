"""The learning rate over a phase of training."""

from hpc_sgs.config.schema import Chains, Train


def learning_rate(settings: Train | Chains, iteration: int) -> float:
    """The rate is held, and then falls in a line to zero. `iteration` counts from 0."""
    falling = settings.decay * settings.iterations
    left = settings.iterations - iteration
    return settings.learning_rate * (left / falling if left < falling else 1)
