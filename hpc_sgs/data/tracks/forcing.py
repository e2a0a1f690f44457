"""The force on an LES that has no DNS to take it from."""

from pathlib import Path

import numpy as np

from hpc_sgs.config.schema import Config
from hpc_sgs.data.band_force import band_force
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.physics import Array, checked
from hpc_sgs.solver.filtering import project


def les_forcing(config: Config) -> Array:
    n = config.les.n
    if config.tracks.forcing:
        return _filtered(_field(Path(config.tracks.forcing)), n)
    return band_force(config, n)


def _field(path: Path) -> Array:
    try:
        with path.open("rb") as file:
            field = np.lib.format.read_array(file, allow_pickle=False)
    except OSError as error:
        raise InputError(f"cannot read tracks.forcing, {path}: {error.strerror}") from None
    except (ValueError, EOFError):
        raise InputError(f"tracks.forcing, {path}, is not an array from numpy.save") from None
    if field.dtype.kind not in "iuf" or field.ndim != 3 or field.shape[-1] < 2:
        raise InputError(
            f"tracks.forcing, {path}, must hold real numbers in the shape (2, m, m), not "
            f"{field.dtype} in {field.shape}"
        )
    return checked(f"tracks.forcing, {path},", field, (2, *[field.shape[-1]] * 2))


def _filtered(field: Array, n: int) -> Array:
    """The box filter of the Fourier series through a field at the points (i, j) L / m."""
    m = field.shape[-1]
    k = np.arange(-((min(m, n) - 1) // 2), (min(m, n) + 1) // 2)
    modes = np.fft.fft2(field, norm="forward")[:, k[:, None], k]
    points = np.arange(n) + velocity_offsets(2)[..., None]
    waves = np.sinc(k / n) * np.exp(2j * np.pi * (points[..., None] * k) / n)
    return project(np.real([x @ part @ y.T for part, (x, y) in zip(modes, waves, strict=True)]))
