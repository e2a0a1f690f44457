"""A steady 2D force that the user gives as a .npy file, and its one filter."""

from pathlib import Path

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.physics import Array, checked
from hpc_sgs.solver.filtering import project


def read_force(key: str, path: Path) -> Array:
    """(2, m, m), at the points (i, j) L / m. `key` is the setting that names the file."""
    try:
        with path.open("rb") as file:
            field = np.lib.format.read_array(file, allow_pickle=False)
    except OSError as error:
        raise InputError(f"cannot read {path} ({key}): {error.strerror}") from None
    except (ValueError, EOFError):
        raise InputError(f"{key}, {path}, is not an array from numpy.save") from None
    if field.dtype.kind not in "iuf" or field.ndim != 3 or field.shape[-1] < 2:
        raise InputError(
            f"{key}, {path}, must hold real numbers in the shape (2, m, m), not "
            f"{field.dtype} in {field.shape}"
        )
    return checked(f"{key}, {path},", field, (2, *[field.shape[-1]] * 2))


def filtered_force(field: Array, n: int) -> Array:
    """The box filter of the field's Fourier series, in the modes that a mesh of n cells holds.

    So the result does not depend on how finely the force was sampled.
    """
    m = field.shape[-1]
    k = np.arange(-((min(m, n) - 1) // 2), (min(m, n) + 1) // 2)
    modes = np.fft.fft2(field, norm="forward")[:, k[:, None], k]
    points = np.arange(n) + velocity_offsets(2)[..., None]
    waves = np.sinc(k / n) * np.exp(2j * np.pi * (points[..., None] * k) / n)
    return project(np.real([x @ part @ y.T for part, (x, y) in zip(modes, waves, strict=True)]))
