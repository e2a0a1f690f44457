"""spectrum.csv: the energy spectrum E(k) of every mode of the mesh."""

from collections.abc import Mapping

import numpy as np

from hpc_sgs.evaluation.sampling import Measurement
from hpc_sgs.geometry import shell_of
from hpc_sgs.physics import Array
from hpc_sgs.statistics.transforms import flow_modes

SERIES = "shell_energy"


def shell_energies(u: Array) -> Array:
    """They sum to k_u, as the shells go on to the corners of the mesh."""
    counts = u.shape[1:]  # of cubic cells, which a start need not have an even number of
    shells = shell_of(np.ix_(*(np.fft.fftfreq(n, 1 / min(counts)) for n in counts)))
    return np.bincount(shells.ravel(), np.square(abs(flow_modes(u))).sum(0).ravel() / 2)


def spectrum_columns(measured: Mapping[str, Measurement], width: float) -> dict[str, Array]:
    """`width` is that of a shell. A model that blew up has NaN."""
    count = len(measured["closure"][SERIES])
    columns = {"wavenumber": width * np.arange(count)}
    for key, name in (("closure", "E"), ("no_model", "E_no_model")):
        for part in ("", "_error"):
            columns[name + part] = measured[key].get(SERIES + part, np.full(count, np.nan)) / width
    return columns
