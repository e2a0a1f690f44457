"""Time correlations and dispersion, from states that come one at a time."""

import numpy as np

from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import Array, State

_ORIGINS_AT_ONCE = 5
CURVES = ("flow_correlation", "particle_correlation", "dispersion")


class Lags:
    """Follows a few origins through time. Each gives curves over the lags 0 ... `count`.

    `held` is all that it remembers. Particles that `settle` are taken relative to their cloud.
    """

    def __init__(self, count: int, interval: float, length: PerAxis, settle: bool = False) -> None:
        self._settle = settle
        self._count, self._interval, self._length = count, interval, np.array(length)
        self._stride = -(-(count + 1) // _ORIGINS_AT_ONCE)
        self.held: dict[str, Array] = {}

    def add(self, number: int, state: State) -> dict[str, Array]:
        """Take sample `number`, and give the curves of an origin that it completes."""
        now = self._unwrapped(state)
        held, finished = self.held, {}
        if not number:
            held |= {k: np.zeros((_ORIGINS_AT_ONCE, *a.shape)) for k, a in now._asdict().items()}
            held["curves"] = np.zeros((_ORIGINS_AT_ONCE, len(CURVES), self._count + 1))
        newest, lag = divmod(number, self._stride)
        for origin in range(newest, -1, -1)[: (self._count - lag) // self._stride + 1]:
            slot, lag = origin % _ORIGINS_AT_ONCE, number - origin * self._stride
            if not lag:
                held["u"][slot], held["v"][slot], held["x"][slot] = now
            curves = held["curves"][slot]
            curves[0, lag] = (held["u"][slot] * now.u).mean()
            if len(now.x):
                curves[1, lag] = (held["v"][slot] * now.v).mean()
                curves[2, lag] = np.square(now.x - held["x"][slot]).sum() / len(now.x)
            if lag == self._count:
                finished = dict(zip(CURVES[: 3 if len(now.x) else 1], curves.copy(), strict=False))
        return finished

    def _unwrapped(self, state: State) -> State:
        """With each particle at the periodic image that its velocity leads to."""
        u, v, x = (np.array(part, float, order="C") for part in state)
        if "last_x" in self.held:
            expected = self.held["last_x"] + self._interval * (self.held["last_v"] + v) / 2
            x += self._length * np.rint((expected - x) / self._length)
        self.held |= {"last_x": x, "last_v": v}
        return State(u, v - v.mean(0), x - x.mean(0)) if self._settle and len(x) else State(u, v, x)


def decay_lag(correlation: Array) -> float:
    """Where it first falls to 1/e of its start, or NaN if it never does."""
    excess = correlation - correlation[0] / np.e
    if not (below := np.flatnonzero(excess < 0)).size or not below[0]:
        return np.nan
    return below[0] + excess[below[0]] / (excess[below[0] - 1] - excess[below[0]])
