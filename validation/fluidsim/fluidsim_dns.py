"""The flow of configs/demo_3d.yaml, without particles, by fluidsim's pseudo-spectral solver.

It needs `pip install 'fluidsim[fft]'`, and nothing of hpc-sgs.

    python validation/fluidsim/fluidsim_dns.py --out runs/fluidsim_dns
"""

import argparse
import math
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

POWER, BAND = 0.27, (1.4, 2.5)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--out", type=Path, required=True, help="fluidsim makes its run folder in this one")
    add("--n", type=int, default=64, help="points on a side")
    add("--viscosity", type=float, default=0.0125)
    add("--spin-up", type=float, default=10.0, help="time before the first snapshot")
    add("--duration", type=float, default=120.0, help="time after that")
    add("--interval", type=float, default=1.0, help="time between snapshots")
    add("--cfl", type=float, default=1.0, help="fluidsim's, summed over the directions")
    add("--seed", type=int, default=0)
    return parser.parse_args()


def parameters(solver: Any, args: argparse.Namespace) -> Any:
    params = solver.create_default_params()
    params.nu_2 = args.viscosity
    for axis in "xyz":
        setattr(params.oper, f"n{axis}", args.n)
        setattr(params.oper, f"L{axis}", 2 * math.pi)
    params.init_fields.type = "noise"
    params.init_fields.noise.length = 2.0
    params.init_fields.noise.velo_max = 3.0
    params.forcing.enable, params.forcing.type = True, "in_script"
    params.forcing.forcing_rate = POWER
    params.forcing.nkmin_forcing, params.forcing.nkmax_forcing = BAND
    params.time_stepping.t_end = args.spin_up + args.duration
    params.time_stepping.deltat_max = 0.05
    params.time_stepping.cfl_coef = args.cfl
    params.output.periods_print.print_stdout = 5.0
    params.output.periods_save.phys_fields = args.interval
    params.output.periods_save.spatial_means = args.interval / 4
    return params


def force_at_constant_power(sim: Any) -> None:
    """fluidsim's own `proportional` forcing takes one component, and ours takes all three."""
    size = np.sqrt(sim.oper.K2)
    in_band = (BAND[0] <= size) & (size <= BAND[1])

    def force(_: object) -> dict[str, np.ndarray]:
        band = {k: in_band * sim.state.get_var(k) for k in ("vx_fft", "vy_fft", "vz_fft")}
        energy = sim.oper.sum_wavenumbers(sum(abs(part) ** 2 for part in band.values())) / 2
        # The force is held through a step, and at this rate it adds POWER times the step.
        dt = sim.time_stepping.deltat
        rate = (math.sqrt(1 + POWER * dt / energy) - 1) / dt
        return {key: rate * part for key, part in band.items()}

    sim.forcing.forcing_maker.monkeypatch_compute_forcing_fft_each_time(force)


def main() -> None:
    args = arguments()
    args.out.mkdir(parents=True, exist_ok=True)
    # fluidsim reads this when it is imported.
    os.environ["FLUIDSIM_PATH"] = str(args.out.resolve())
    from fluidsim.solvers.ns3d.solver import Simul

    np.random.seed(args.seed)
    sim = Simul(parameters(Simul, args))
    force_at_constant_power(sim)
    began = time.process_time()
    sim.time_stepping.start()
    steps, seconds = sim.time_stepping.it, time.process_time() - began
    for path in Path(sim.output.path_run).glob("state_phys_t*"):
        if float(path.stem.removeprefix("state_phys_t").split("_")[0]) < args.spin_up:
            path.unlink()
    print(f"{steps} steps of {seconds / steps:.3g} CPU seconds each, in {sim.output.path_run}")


if __name__ == "__main__":
    main()
