"""Write particles_64.h5: the particles' profiles in both runs of particles_64.yaml, as one table.

Two runs differ by up to 14% in their shares near the wall, so the shipped closure trains on both.

    hpc-sgs dns validation/channel/particles_64.yaml --out runs/channel/dns
    python validation/channel/pool_particles.py runs/channel/dns
"""

import itertools
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from hpc_sgs.config.channel import wall_units
from hpc_sgs.data.cases import judging_source
from hpc_sgs.data.profiles.file import write_profiles
from hpc_sgs.statistics.wall_profiles import mean_profiles

AGES = np.array([0, 1, 2, 4, 6, 9, 12, 16, 20, 26, 32, 40.0])  # in h / u_tau


def in_spans(species, ages):
    spans = [species.between(*span) for span in itertools.pairwise(ages)]
    names = ("concentration", "mean_velocity", "rms_velocity")
    joined = {k: np.concatenate([getattr(each, k) for each in spans], dtype="f4") for k in names}
    return replace(species, ages=ages, **joined)


if __name__ == "__main__":
    source = judging_source(Path(sys.argv[1]))
    record = mean_profiles([source.profiles(run) for run in range(source.config.dns.runs)])
    units = wall_units(source.config)
    inertial = tuple(in_spans(each, AGES * units.turnover) for each in record.species[1:])
    # In the nominal wall units, the Stokes numbers are those of the config.
    record = replace(record, flow={}, species=inertial, friction_velocity=units.friction_velocity)
    write_profiles(Path(__file__).with_name("particles_64.h5"), record.in_wall_units())
