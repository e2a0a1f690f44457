"""The decaying grid turbulence of Comte-Bellot and Corrsin, JFM 48 (1971), in a box of side 2 pi.

    python validation/isotropic/grid_decay.py 32 64 --closure space --closure dynamic_smagorinsky

It prints the energy in shells 1 to n/2 over that of their spectrum through the box filter.
"""

import argparse
import itertools
import math

import numpy as np
from closures_by_name import add_closures, named_closures

import hpc_sgs as sgs
from hpc_sgs.geometry import shell_of, wavenumbers
from hpc_sgs.solver.fields import tabulated_spectrum

# From their table 3: k in 1/cm, and E in cm^3/s^2 at stations 42, 98 and 171.
WAVENUMBERS = [0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3, 4]
SPECTRA = [
    [129, 230, 322, 435, 457, 380, 270, 168, 120, 70.3, 47],
    [106, 196, 195, 202, 168, 127, 79.2, 47.8, 34.6, 23.1, 14.3],
    [92, 120, 125, 98, 81.5, 60.2, 39.4, 24.1, 16.5, 9.12, 5.62],
]
# Lengths are in 8.732 cm and speeds in 27.19 cm/s.
LENGTH, SPEED, VISCOSITY, TIMES = 8.732, 27.19, 6.32e-4, (0, 0.886, 2.041)
# Random phases carry no energy across the scales, so a few short runs develop them.
_SETTLING_RUNS, _SETTLING_TIME = 3, 0.25


def shell_sums(n, power):
    return np.bincount(shell_of(wavenumbers(n, 3)).ravel(), power.ravel())[: n // 2 + 1]


def filter_gain(n):
    """The share of each shell's energy that the box filter of a mesh keeps."""
    gain = math.prod(np.sinc(k / n) ** 2 for k in wavenumbers(n, 3))
    return shell_sums(n, gain) / shell_sums(n, np.ones_like(gain))


def filtered_spectrum(n, station):
    points = np.column_stack(
        [np.array(WAVENUMBERS) * LENGTH, np.array(SPECTRA[station]) / LENGTH / SPEED**2]
    )
    return tabulated_spectrum(points, 2 * np.pi)(np.arange(n // 2 + 1)) * filter_gain(n)


def spectrum_of(u):
    modes = np.fft.fftn(u, axes=(1, 2, 3), norm="forward")
    return shell_sums(u.shape[-1], np.square(abs(modes)).sum(0) / 2)


def rescaled(u, spectrum):
    """Modes beyond the last shell follow it."""
    factors = np.sqrt(np.append(0, spectrum[1:] / spectrum_of(u)[1:]))
    shells = np.minimum(shell_of(wavenumbers(u.shape[-1], 3)), len(factors) - 1)
    return np.fft.ifftn(factors[shells] * np.fft.fftn(u, axes=(1, 2, 3)), axes=(1, 2, 3)).real


def advanced(u, time, closure, key):
    n = u.shape[-1]
    steps = math.ceil(time * n / 1.6)
    physics = sgs.Physics(n=n, length=2 * np.pi, dt=time / steps, viscosity=VISCOSITY, dimensions=3)
    run = sgs.Simulation(physics, sgs.State(u), closure=closure, dtype=np.float32, key=key)
    run.advance(steps)
    return run.state.u


def energy_ratios(n, closure, seed):
    """At stations 98 and 171."""
    first = filtered_spectrum(n, 0)
    u, ratios = sgs.random_flow(n, 2 * np.pi, lambda k: first[k.astype(int)], seed, 3), []
    for number in range(_SETTLING_RUNS):
        u = rescaled(advanced(u, _SETTLING_TIME, closure, (seed, number)), first)
    for station, (before, now) in enumerate(itertools.pairwise(TIMES), 1):
        u = advanced(u, now - before, closure, (seed, _SETTLING_RUNS + station))
        ratios.append(spectrum_of(u)[1:].sum() / filtered_spectrum(n, station)[1:].sum())
    return ratios


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meshes", type=int, nargs="+")
    parser.add_argument("--starts", type=int, default=3)
    add_closures(parser)
    args = parser.parse_args()
    for n, (name, closure) in itertools.product(args.meshes, named_closures(args).items()):
        found = np.array([energy_ratios(n, closure, seed) for seed in range(args.starts)])
        errors = found.std(0, ddof=1) / math.sqrt(args.starts)
        cells = (
            f"{mean:.3f} +/- {error:.3f}" for mean, error in zip(found.mean(0), errors, strict=True)
        )
        print(f"{n}^3, {name}: {', '.join(cells)}", flush=True)
