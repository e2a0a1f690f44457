"""The learning rate over a phase of training, and the iterations whose weights are averaged."""

from hpc_sgs.config.schema import Chains, Train

# While the weights are averaged, the rate stays at this share of the first.
_AVERAGING_RATE = 1 / 16


def before_averaging(settings: Train | Chains) -> int:
    """The number of iterations."""
    share = settings.average if isinstance(settings, Chains) else 0
    return settings.iterations - round(share * settings.iterations)


def learning_rate(settings: Train | Chains, iteration: int) -> float:
    """The rate is held, and then falls in a line to zero. `iteration` counts from 0."""
    count = before_averaging(settings)
    falling, left = settings.decay * count, count - iteration
    share = 0 if left <= 0 else left / falling if left < falling else 1
    return settings.learning_rate * max(share, _AVERAGING_RATE * (count < settings.iterations))
