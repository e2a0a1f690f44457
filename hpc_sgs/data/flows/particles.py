"""The particles of a snapshot."""

import numpy as np

from hpc_sgs.data.flows.containers import Container
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array


def read_particles(file: Container, snapshot: Snapshot) -> dict[str, Array]:
    """x from the box's corner, and v, each (N_p, dimensions)."""
    request = snapshot.request
    if not request.positions:
        return dict.fromkeys("xv", np.empty((0, snapshot.dimensions), np.float32))
    x, v = (_rows(file, snapshot, k) for k in (request.positions, request.particle_velocity))
    if len(x) != len(v):
        raise InputError(f"{snapshot.label} has {len(x)} positions, but {len(v)} velocities")
    return {"x": (x - snapshot.corner).astype(np.float32), "v": v.astype(np.float32)}


def _rows(file: Container, snapshot: Snapshot, names: tuple[str, ...]) -> Array:
    """Their arrays begin with the flow's axes of sample and time."""
    d, where = snapshot.dimensions, f"{', '.join(names)} in {snapshot.label}"
    index = tuple(snapshot.place[axis] for axis in snapshot.request.axes if axis in snapshot.place)
    shape = file[names[0]].shape
    leading, own = shape[: len(index)], shape[len(index) :]
    fits = d in own and len(own) == 2 if len(names) == 1 else (len(names), len(own)) == (d, 1)
    fits = fits and all(k < size for k, size in zip(index, leading, strict=True))
    if not fits or any(file[name].shape != shape for name in names):
        raise InputError(
            f"{where} has the shape {shape}. After the flow's axes of sample and time, particles "
            f"need one array (count, {d}) or ({d}, count), or {d} arrays (count,)."
        )
    values = np.array([file[name].read((*index, ...)) for name in names], float)
    if not np.isfinite(values).all():
        raise InputError(f"{where} holds a NaN or an infinity")
    return values.T if len(names) > 1 else values[0] if own[1] == d else values[0].T
