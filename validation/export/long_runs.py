"""Long-run energies from les.c with an exported closure, and from the package's own solver.

As a program, this measures the table in docs/export.md.
"""

import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import hpc_sgs as sgs
from hpc_sgs.export.folder import export
from hpc_sgs.geometry import kinetic_energy
from hpc_sgs.solver.fields import peaked_spectrum
from hpc_sgs.statistics.series import time_mean

HERE = Path(__file__).parent
# From 300 iterations of configs/demo_3d.yaml at this mass loading.
TRAINED = HERE / "closure_3d.h5"
DEMO = sgs.Physics(
    n=16,
    length=2 * np.pi,
    dt=0.12,
    viscosity=0.0125,
    tau_p=0.22,
    mass_loading=0.1,
    dimensions=3,
    power=0.27,
    power_band=(1.4, 2.5),
)


def build_host(model, folder, flags):
    export(model, "c", folder)
    sources = [HERE / "les.c", folder / "sgs_closure.c"]
    subprocess.run(["gcc", *flags, "-I", folder, *sources, "-lm", "-o", folder / "les"], check=True)
    return folder / "les"


def random_start(physics, particles, seed):
    d, spectrum = physics.dimensions, peaked_spectrum(0.7, 2.5)
    x = np.random.default_rng(seed).uniform(0, physics.length, (particles, d))
    return sgs.State(sgs.random_flow(physics.n, physics.length, spectrum, seed, d), 0 * x, x)


def host_energies(host, physics, start, steps, seed=0):
    """k_u and k_p after each step."""
    names = "length", "dt", "viscosity", "tau_p", "mass_loading", "power"
    numbers = [physics.n, len(start.x), steps, seed, *(getattr(physics, name) for name in names)]
    numbers += [*physics.power_band, *start.u.flat, *start.x.flat, *start.v.flat]
    text = " ".join(map(str, numbers))
    done = subprocess.run([host], input=text, stdout=subprocess.PIPE, text=True, check=True)
    return np.loadtxt(io.StringIO(done.stdout))


def solver_energies(closure, physics, start, steps, seed=0):
    run, found = sgs.Simulation(physics, start, closure=closure, key=(seed,)), []
    for _ in range(steps):
        run.advance()
        found.append([kinetic_energy(part, physics.dimensions) for part in run.view[:2]])
    return np.array(found)


def long_run_means(energies, subject, physics, particles, seeds, discarded, kept):
    """`energies` is one of the two functions above, and `subject` its first argument."""
    runs = [
        energies(subject, physics, random_start(physics, particles, seed), discarded + kept, seed)
        for seed in seeds
    ]
    return time_mean(np.array(runs)[:, discarded:])


def main():
    with tempfile.TemporaryDirectory() as folder:
        host = build_host(TRAINED, Path(folder), ["-O3", "-march=native", "-ffast-math"])
        for label, energies, subject, seeds in (
            ("les.c", host_energies, host, range(4)),
            ("hpc-sgs", solver_energies, sgs.load_model(TRAINED), range(4, 8)),
            ("hpc-sgs, no closure", solver_energies, None, range(8, 12)),
        ):
            found = long_run_means(energies, subject, DEMO, 4096, seeds, 100, 1000)
            for name, mean, error, samples in zip(("k_u", "k_p"), *found, strict=True):
                print(f"{label}: {name} = {mean:.4f} +- {error:.4f} ({samples:.0f} independent)")


if __name__ == "__main__":
    main()
