"""A small DNS of air in a channel, in SI units, saved in the layout of CaNS. It takes some minutes.

python validation/cans/write_as_cans.py runs/as_cans
hpc-sgs import-flow runs/as_cans/data --out runs/as_cans/flow
hpc-sgs run runs/as_cans/flow/config.yaml --out runs/as_cans/run
"""

import math
import sys
from pathlib import Path

import numpy as np

from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.channel_start import channel_start, nominal_units
from hpc_sgs.solver.simulation import Simulation

# A bulk Reynolds number of 2800.
AIR = Physics(
    dimensions=3,
    n=(40, 56, 40),
    length=(0.02 * math.pi, 0.04, 0.01 * math.pi),
    dt=6e-4,
    viscosity=1.5e-5,
    walls=True,
    stretch=1.7,
    bulk_velocity=2.1,
)
# CaNS has z across the walls.
ITS_AXES = [0, 2, 1]


def write_case(folder: Path, physics: Physics) -> None:
    (folder / "data").mkdir(parents=True, exist_ok=True)
    grid, wall = physics.grid, physics.grid.axes[1]
    cells, sides = (" ".join(str(k[a]) for a in ITS_AXES) for k in (grid.shape, grid.lengths))
    (folder / "data/geometry.out").write_text(f"{cells}\n{sides}\n")
    columns = wall.gaps[1:], wall.widths, wall.points(0.5), wall.faces[1:]
    np.array(columns).tofile(folder / "data/grid.bin")
    lines = [f"ng(1:3) = {cells}", f"l(1:3) = {sides}", f"visci = {1 / physics.viscosity}"]
    lines += [f"cbcvel(0:1,1:3,{c}) = 'P','P', 'P','P', 'D','D'" for c in (1, 2, 3)]
    lines += ["is_forced(1:3) = T, F, F", f"velf(1:3) = {physics.bulk_velocity}, 0., 0."]
    (folder / "input.nml").write_text("\n".join(["&dns", *lines, "/", ""]))


def write_fields(folder: Path, u: Array, time: float, step: int) -> None:
    """Each component is on its cell's upper face, and x runs fastest."""
    extent = "".join(f"{k:5}" for k in (1, 1, 1, *np.take(u.shape[1:], ITS_AXES), 1, 1, 1))
    with (folder / "data/log_visu_3d.out").open("a") as log:
        for letter, c in zip("xyz", ITS_AXES, strict=True):
            name = f"ve{letter}_fld_{step:07}.bin"
            np.roll(u[c], -1, c).transpose(1, 2, 0).astype(float).tofile(folder / "data" / name)
            log.write(f"{name} Velocity_{letter.upper()}{extent}{time:12.7f}E+000{step:7}\n")


def record(folder: Path, physics: Physics = AIR, spin_up: float = 12, count: int = 40) -> None:
    """Times are in h / u_tau, and there are two snapshots in each."""
    none, steps = np.empty((0, 3)), nominal_units(physics).turnover / physics.dt
    dns = Simulation(physics, State(channel_start(physics), none, none), dtype=np.float32)
    write_case(folder, physics)
    dns.advance(round(spin_up * steps))
    for _ in range(count):
        dns.advance(round(steps / 2))
        write_fields(folder, dns.view.u, dns.steps * physics.dt, dns.steps)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
