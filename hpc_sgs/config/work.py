"""Seconds on one core in float64, scaled from times that `hpc-sgs bench` measured."""

from typing import NamedTuple

from hpc_sgs.grid import Grid, box

PRECISION_FACTOR = {"float64": 1.0, "float32": 0.5}

# In 2D, at the paper's size: 2000 particles, an LES of 32x32 and a DNS of 256x256.
WINDOW_OF_40_STEPS = {"stages": 0.45, "steps": 0.3}
LES_STEP = 2e-3
DNS_STEP = 2e-3
SPECTRA = 4e-4
_WINDOW_STEP = WINDOW_OF_40_STEPS["steps"] / 40

# The particles' transform is a direct sum over the modes, until a non-uniform FFT takes over.
_MOST_DIRECT_MODES = 48**2


class _Cost(NamedTuple):
    cell: float = 0.0
    particle: float = 0.0
    particle_and_mode: float = 0.0


def _by_points(seconds: float, cells: int) -> _Cost:
    return _Cost(*[seconds / (cells + 2000)] * 2)


# By the number of dimensions. The spectra and the filter are of one state, and the rest of a step.
_COSTS = {
    2: {
        "DNS": _by_points(DNS_STEP, 256**2),
        **dict.fromkeys(("no model", "classical", "learned"), _by_points(LES_STEP, 32**2)),
        "window": _by_points(0.9 * _WINDOW_STEP, 32**2),
        "spectra": _Cost(particle_and_mode=SPECTRA / 2000 / 32**2),
        "spectra with their gradient": _Cost(particle_and_mode=0.1 * _WINDOW_STEP / 2000 / 32**2),
        "filter": _Cost(),
    },
    3: {
        "DNS": _Cost(1.4e-7, 1.8e-6),
        "no model": _Cost(1.2e-7, 6e-7),
        "classical": _Cost(8e-7, 6e-7),
        "learned": _Cost(8e-7, 1.2e-6),
        "window": _Cost(2.4e-6, 4e-6),
        "spectra": _Cost(8e-7, 6e-7),
        "spectra with their gradient": _Cost(3e-6, 2.4e-6),
        "filter": _Cost(8e-9),
    },
}

# A channel's closures run once a step, and it takes profiles in place of spectra.
_IN_A_CHANNEL = _COSTS[3] | {
    "DNS": _Cost(9e-8, 5e-7),
    "no model": _Cost(9e-8, 2.6e-7),
    "classical": _Cost(3.7e-7, 2.6e-7),
    "learned": _Cost(2.8e-7, 3e-7),
    "window": _Cost(1.2e-6, 2e-6),
    "filter": _Cost(8e-8),
}


def seconds(what: str, grid: Grid, particles: int = 0) -> float:
    cost = (_IN_A_CHANNEL if grid.has_walls else _COSTS[grid.dimensions])[what]
    modes = min(grid.cells, _MOST_DIRECT_MODES)
    return cost.cell * grid.cells + (cost.particle + cost.particle_and_mode * modes) * particles


def window_work(dimensions: int, n: int, particles: int) -> float:
    """Of a window on spectra, divided by that of one at the paper's size."""
    parts = ("window", "spectra with their gradient")
    return sum(seconds(each, box(n, 1, dimensions), particles) for each in parts) / _WINDOW_STEP
