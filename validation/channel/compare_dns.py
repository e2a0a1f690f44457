"""A channel's DNS beside published profiles of the flow, or a table of the particles.

    hpc-sgs dns validation/channel/flow_180.yaml --out runs/flow_180
    python validation/channel/compare_dns.py runs/flow_180

    hpc-sgs dns validation/channel/particles_64.yaml --out runs/particles_64
    hpc-sgs dns validation/channel/particles_64_unseen.yaml --out runs/particles_64_unseen
    python validation/channel/compare_dns.py runs/particles_64* --particles TABLE.csv

Each costs about 15 core-minutes. The table's columns are St+, the two edges
of a bin in y+, the concentration from 30 to 40 h/u_tau after the seeding, and the mean of v_x and
the rms of v_y from 10 to 40.
"""

import argparse
from pathlib import Path

import numpy as np

from hpc_sgs.config.meshes import dns_grid
from hpc_sgs.data.cases import judging_source
from hpc_sgs.statistics.wall_profiles import RMS, WallProfiles

# Moser, Kim and Mansour, Phys. Fluids 11, 943 (1999), at Re_tau = 178.12, in wall units.
BULK_VELOCITY, PEAKS = 15.68, {"rms_u": 2.658, "rms_v": 0.836, "rms_w": 1.087}
BLOCKS = 8


def flow(sources):
    """Errors are standard errors over blocks of each run's time."""
    blocks = []
    for source in sources:
        config, every = source.config, slice(None, None, source.field_stride)
        faces = dns_grid(config).axes[1].faces
        for run in range(config.dns.runs):
            planes = source.read("plane_moments", run, every, config.les.n).astype(float)
            for part in np.array_split(planes, BLOCKS):
                mean = part.mean(0)
                record = WallProfiles.from_planes(faces, config.flow.viscosity, mean[0], mean[1:])
                blocks.append(record.in_wall_units())
    found = {"wall_stress": [(BULK_VELOCITY / each.bulk_velocity) ** 2 for each in blocks]}
    found |= {f"peak_{k}": [each.flow[k].values.max() / PEAKS[k] for each in blocks] for k in RMS}
    print("quantity,ratio_to_published,error")
    for name, ratios in found.items():
        print(f"{name},{np.mean(ratios):.4f},{np.std(ratios, ddof=1) / len(ratios) ** 0.5:.4f}")


def rebinned(species, low, high):
    """One run's concentration, mean of v_x and rms of v_y between two heights."""
    widths = np.diff(np.clip(species.edges, low, high))
    late, long = species.between(30, 40), species.between(10, 40)
    weights = widths * long.concentration[0]
    mean, rms = np.nan_to_num(long.mean_velocity[0]), np.nan_to_num(long.rms_velocity[0])
    mean_x, mean_y, square_y = np.average([*mean[:2], mean[1] ** 2 + rms[1] ** 2], 1, weights)
    return np.average(late.concentration[0], weights=widths), mean_x, (square_y - mean_y**2) ** 0.5


def particles(sources, path):
    """The mean of our runs, their standard deviation, and that mean divided by the table's."""
    runs = [source.profiles(run) for source in sources for run in range(source.config.dns.runs)]
    rows = [line for line in path.read_text().splitlines() if line[:1].isdigit()]
    table, viscosity = np.loadtxt(rows, delimiter=","), runs[0].viscosity
    names = "concentration", "mean_vx", "rms_vy"
    print("St,y_plus_from,y_plus_to", *(f"{k},{k}_scatter,{k}_ratio" for k in names), sep=",")
    for stokes, low, high, *theirs in table:
        number = [*np.unique(table[:, 0])].index(stokes)
        ours = np.array(
            [rebinned(r.species[number], low * viscosity, high * viscosity) for r in runs]
        )
        columns = np.transpose([ours.mean(0), ours.std(0, ddof=1), ours.mean(0) / theirs]).ravel()
        print(*(f"{value:.3g}" for value in (stokes, low, high, *columns)), sep=",")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--particles", type=Path, help="the table to compare the particles with")
    parser.add_argument("folders", nargs="+", type=Path, help="run folders with a finished DNS")
    args = parser.parse_args()
    sources = [*map(judging_source, args.folders)]
    particles(sources, args.particles) if args.particles else flow(sources)
