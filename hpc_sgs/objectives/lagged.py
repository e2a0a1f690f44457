"""Terms on the particles' velocity changes over a lag, and their course through a window."""

import numpy as np

from hpc_sgs.objectives.term import Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation


def _mean_square(probe: Probe, state: State) -> Observation:
    change, x, to_state = probe.particles(state, state.v.shape[1])

    def pullback(q_bar: Array, bar: State) -> None:
        to_state(2 * float(q_bar) / change.size * change, np.zeros_like(x), bar)

    return np.square(change).mean(dtype=float), pullback


def _flatness(probe: Probe, state: State) -> Observation:
    given, x, to_state = probe.particles(state, state.v.shape[1])
    change = np.asarray(given, float)
    squares = change * change
    second = squares.mean() or 1.0  # particles that keep their velocity have a flatness of 0
    fourth = (squares * squares).mean()

    def pullback(q_bar: Array, bar: State) -> None:
        slope = 4 / (second**2 * change.size) * change * (squares - fourth / second)
        to_state(float(q_bar) * slope, np.zeros_like(x), bar)

    return fourth / second**2, pullback


VELOCITY_CHANGE = Term(_mean_square, "vx", "nothing", lagged=True)
VELOCITY_CHANGE_FLATNESS = Term(_flatness, "vx", "nothing", lagged=True)


def changes(state: State, earlier_v: Array) -> State:
    """What a lagged term observes."""
    return state._replace(v=state.v - earlier_v)


class LaggedMean:
    """The mean of a lagged term over the whole steps of one window."""

    def __init__(self, term: Term, probe: Probe, lag: int, start: State) -> None:
        self._term, self._probe, self._lag = term, probe, 2 * lag
        self._states = {0: start}
        self._bars: dict[int, State] = {}

    def note(self, half_steps: int, state: State) -> None:
        """Of several states at one time, the last is the step's result."""
        if half_steps % 2 == 0:
            self._states[half_steps] = State(np.empty(0), state.v.copy("K"), state.x.copy("K"))

    def mean(self) -> Array:
        states, lag = self._states, self._lag
        self._seen = {
            time: self._term.observe(self._probe, changes(states[time], states[time - lag].v))
            for time in states
            if time >= lag
        }
        return np.mean([q for q, _ in self._seen.values()], 0)

    def pull_back(self, mean_bar: Array) -> None:
        bars = {time: State(*map(np.zeros_like, state)) for time, state in self._states.items()}
        for time, (q, pullback) in self._seen.items():
            pullback(mean_bar.reshape(np.shape(q)) / len(self._seen), bars[time])
            # Time runs forwards here, so nothing else has been added to this v yet.
            bars[time - self._lag].v[...] -= bars[time].v
        self._bars = bars

    def seed(self, half_steps: int, bar: State) -> None:
        """Going backwards, the step's result comes first."""
        if (mine := self._bars.pop(half_steps, None)) is not None:
            bar.v[...] += mine.v
            bar.x[...] += mine.x
