"""The Taylor-Green vortex at Re = 1600, against the spectral 512^3 run of the High-Order CFD
Workshop (case C3.5).

    python validation/isotropic/taylor_green.py 64 128 256           # with no closure
    python validation/isotropic/taylor_green.py 64 --closure space --closure dynamic_smagorinsky
"""

import argparse

import numpy as np
from closures_by_name import add_closures, named_closures

import hpc_sgs as sgs
from hpc_sgs.grid import box
from hpc_sgs.solver.fields import taylor_green

# The energy and its rate of loss at times 1, 2, ... 12. The rate peaks at 0.012858 at 8.97.
ENERGY = (
    np.array([12452, 12392, 12302, 12151, 11844, 11358, 10702, 9829, 8640, 7448, 6366, 5444]) / 1e5
)
LOSS = np.array([519, 708, 1127, 2066, 4127, 5531, 7365, 10373, 12855, 11272, 10098, 8361]) / 1e6
_INTERVAL = 0.125


def decay(n, closure=None, key=0):
    """The times, the energy, and its rate of loss."""
    steps = -(-n // 52)
    physics = sgs.Physics(
        n=n, length=2 * np.pi, dt=_INTERVAL / steps, viscosity=1 / 1600, dimensions=3
    )
    start = sgs.State(taylor_green(box(n, 1.0, 3), 1.0))
    run = sgs.Simulation(physics, start, closure=closure, dtype=np.float32, key=(key,))
    times, energy = np.arange(0, 12.2, _INTERVAL), []
    for time in times:
        run.advance(steps if time else 0)
        energy.append(np.square(run.view.u).sum(dtype=float) / n**3 / 2)
    return times, np.array(energy), -np.gradient(energy, _INTERVAL)


def summary(times, energy, loss):
    energy_miss = abs(np.interp(np.arange(1, 13), times, energy) / ENERGY - 1).max()
    loss_miss = np.sqrt(np.mean((np.interp(np.arange(1, 13), times, loss) - LOSS) ** 2)) / 0.012858
    return (
        f"peak {loss.max() / 0.012858:.3f} of theirs at t = {times[loss.argmax()]:.2f}, "
        f"rms miss of the rate {loss_miss:.1%} of their peak, "
        f"worst miss of the energy {energy_miss:.1%}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meshes", type=int, nargs="+")
    add_closures(parser)
    args = parser.parse_args()
    for n in args.meshes:
        for name, closure in named_closures(args).items():
            print(f"{n}^3, {name}: {summary(*decay(n, closure))}", flush=True)
