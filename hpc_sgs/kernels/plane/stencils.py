"""Staggered differences on padded blocks, each adjoint under its operator.

The flow is advanced through its stream function, so a force matters only through its curl, and a
stress only through its flux: ``flux[0] = s22 - s11`` and ``flux[1] = s12``.
"""

from hpc_sgs.kernels.jit import kernel
from hpc_sgs.kernels.plane.halo import GHOST
from hpc_sgs.physics import Array


@kernel
def velocity(stream: Array, mean: Array, spacing: float, u: Array) -> None:
    """u = mean + (d/dy, -d/dx) stream, on all but the last row and column."""
    per_length = u.dtype.type(1 / spacing)
    mean0, mean1 = mean[0], mean[1]
    for i in range(stream.shape[0] - 1):
        here, east, u0, u1 = stream[i], stream[i + 1], u[0, i], u[1, i]
        for j in range(len(here) - 1):
            u0[j] = mean0 + (here[j + 1] - here[j]) * per_length
            u1[j] = mean1 - (east[j] - here[j]) * per_length


@kernel
def velocity_adjoint(u_bar: Array, spacing: float, stream_bar: Array, mean_bar: Array) -> None:
    """Set `stream_bar` to the curl of `u_bar`, and `mean_bar` to its sum."""
    per_length = u_bar.dtype.type(1 / spacing)
    rows, columns = stream_bar.shape
    sum0 = sum1 = 0.0
    for i in range(rows - 1):
        for j in range(columns - 1):
            sum0 += u_bar[0, i, j]
            sum1 += u_bar[1, i, j]
    mean_bar[0], mean_bar[1] = sum0, sum1
    for i in range(rows):
        u0, u1, row = u_bar[0, i], u_bar[1, i], stream_bar[i]
        row[0] = (u1[0] - u0[0]) * per_length
        for j in range(columns - 1):
            row[j + 1] = (u1[j + 1] - u0[j + 1] + u0[j]) * per_length
        if i:
            west = u_bar[1, i - 1]
            for j in range(columns):
                row[j] -= west[j] * per_length


@kernel
def advective_flux(u: Array, flux: Array) -> None:
    """The flux of -uu, on the interior and one cell beyond."""
    quarter = u.dtype.type(0.25)
    for i in range(GHOST - 1, u.shape[1] - GHOST + 1):
        u0, u0_east, u1, u1_west = u[0, i], u[0, i + 1], u[1, i], u[1, i - 1]
        normal, shear = flux[0, i], flux[1, i]
        for k in range(len(u0) - 2 * GHOST + 2):
            j = k + GHOST - 1
            a, b = u0[j] + u0_east[j], u1[j] + u1[j + 1]
            normal[j] = quarter * (a * a - b * b)
            shear[j] = -quarter * (u0[j] + u0[j - 1]) * (u1[j] + u1_west[j])


@kernel
def advective_flux_adjoint(u: Array, flux_bar: Array, u_bar: Array) -> None:
    """Add to the interior of `u_bar`; `flux_bar` must be known one cell beyond it."""
    half = u.dtype.type(0.5)
    u0, u1, normal, shear = u[0], u[1], flux_bar[0], flux_bar[1]
    for row in range(u.shape[1] - 2 * GHOST):
        i = row + GHOST
        for k in range(u.shape[2] - 2 * GHOST):
            j = k + GHOST
            u_bar[0, i, j] += half * (
                normal[i, j] * (u0[i, j] + u0[i + 1, j])
                + normal[i - 1, j] * (u0[i - 1, j] + u0[i, j])
                - half * shear[i, j] * (u1[i, j] + u1[i - 1, j])
                - half * shear[i, j + 1] * (u1[i, j + 1] + u1[i - 1, j + 1])
            )
        for k in range(u.shape[2] - 2 * GHOST):
            j = k + GHOST
            u_bar[1, i, j] -= half * (
                normal[i, j] * (u1[i, j] + u1[i, j + 1])
                + normal[i, j - 1] * (u1[i, j - 1] + u1[i, j])
                + half * shear[i, j] * (u0[i, j] + u0[i, j - 1])
                + half * shear[i + 1, j] * (u0[i + 1, j] + u0[i + 1, j - 1])
            )


@kernel
def add_stress(stress: Array, flux: Array) -> None:
    """Add a stress, given as rows h11, h22, h12 over the flattened interior."""
    columns = flux.shape[2] - 2 * GHOST
    for i in range(flux.shape[1] - 2 * GHOST):
        first = i * columns
        h11, h22, h12 = stress[0, first:], stress[1, first:], stress[2, first:]
        normal, shear = flux[0, i + GHOST], flux[1, i + GHOST]
        for j in range(columns):
            normal[j + GHOST] += h22[j] - h11[j]
            shear[j + GHOST] += h12[j]


@kernel
def add_stress_adjoint(flux_bar: Array, stress_bar: Array) -> None:
    columns = flux_bar.shape[2] - 2 * GHOST
    for i in range(flux_bar.shape[1] - 2 * GHOST):
        first = i * columns
        h11, h22, h12 = stress_bar[0, first:], stress_bar[1, first:], stress_bar[2, first:]
        normal, shear = flux_bar[0, i + GHOST], flux_bar[1, i + GHOST]
        for j in range(columns):
            h11[j] = -normal[j + GHOST]
            h22[j] = normal[j + GHOST]
            h12[j] = shear[j + GHOST]


@kernel
def flux_curl(flux: Array, source: Array, spacing: float, out: Array) -> None:
    """out = source + curl div stress, with zero ghost cells; `source` has none."""
    per_area = out.dtype.type(1 / spacing**2)
    for k in range(GHOST):
        for j in range(out.shape[1]):
            out[k, j] = out[len(out) - 1 - k, j] = 0
    for row in range(source.shape[0]):
        i = row + GHOST
        normal, normal_west = flux[0, i], flux[0, i - 1]
        shear, shear_west, shear_east = flux[1, i], flux[1, i - 1], flux[1, i + 1]
        given, result = source[row], out[i]
        for k in range(GHOST):
            result[k] = result[GHOST + len(given) + k] = 0
        for k in range(len(given)):
            j = k + GHOST
            mixed = normal[j] - normal[j - 1] - normal_west[j] + normal_west[j - 1]
            crossed = shear_east[j] + shear_west[j] - shear[j + 1] - shear[j - 1]
            result[j] = given[k] + (mixed + crossed) * per_area


@kernel
def flux_curl_adjoint(curl_bar: Array, spacing: float, flux_bar: Array) -> None:
    """Fill `flux_bar` on the interior and one cell beyond."""
    per_area = curl_bar.dtype.type(1 / spacing**2)
    for i in range(GHOST - 1, curl_bar.shape[0] - GHOST + 1):
        west, here, east = curl_bar[i - 1], curl_bar[i], curl_bar[i + 1]
        normal, shear = flux_bar[0, i], flux_bar[1, i]
        for k in range(len(here) - 2 * GHOST + 2):
            j = k + GHOST - 1
            normal[j] = (here[j] - here[j + 1] - east[j] + east[j + 1]) * per_area
            shear[j] = (west[j] + east[j] - here[j - 1] - here[j + 1]) * per_area


@kernel
def count_faster(u: Array, speed: float) -> int:
    """How many interior cells have |u0| + |u1| above `speed`."""
    limit, count = u.dtype.type(speed), 0
    for i in range(GHOST, u.shape[1] - GHOST):
        u0, u1 = u[0, i, GHOST:], u[1, i, GHOST:]
        for j in range(u.shape[2] - 2 * GHOST):
            count += abs(u0[j]) + abs(u1[j]) > limit
    return count
