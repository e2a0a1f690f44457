"""The force on an LES that has no DNS to take it from."""

from pathlib import Path

from hpc_sgs.config.schema import Config
from hpc_sgs.data.band_force import band_force
from hpc_sgs.data.force_file import filtered_force, read_force
from hpc_sgs.physics import Array


def les_forcing(config: Config) -> Array:
    n = config.les.n
    if config.tracks.forcing:
        return filtered_force(read_force("tracks.forcing", Path(config.tracks.forcing)), n)
    return band_force(config, n)
