"""The flow and the particles from which a user starts a prediction."""

import itertools
import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from hpc_sgs.data.flows.file import FlowFile
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.grid import Grid, PerAxis, per_axis, short_form
from hpc_sgs.physics import Array, checked
from hpc_sgs.solver.filtering import BoxFilter
from hpc_sgs.solver.restart import Hidden
from hpc_sgs.storage import fields, files

# By what each is here, the names that it may have in a file.
_NAMES = {"u": (fields.FACE_VELOCITY,), "x": (fields.POSITION, "x"), "v": (fields.VELOCITY, "v")}
_FORMS = (
    "predict.start takes a prediction's snapshot, a folder from `hpc-sgs import-flow`, a .npy file "
    "with the velocity, or a .npz or HDF5 file with the velocity `u`, the particles' positions "
    "`x` and their velocities `v`. Another solver's files go through `import-flow` first."
)


class OwnStart(NamedTuple):
    """What the file lacks is None."""

    u: Array | None = None
    x: Array | None = None
    v: Array | None = None
    length: PerAxis | None = None
    hidden: Hidden | None = None
    stretch: float | None = None  # of a channel's mesh
    species: int | None = None

    def between_walls(self, grid: Grid) -> Array:
        """Interpolated linearly. Unless the file says otherwise, its mesh is stretched alike."""
        assert self.u is not None
        own, parts = grid.with_cells(self.u.shape[1:], self.stretch), [*self.u]
        for c, d in itertools.product(range(3), repeat=2) if own is not grid else ():
            given, wanted = (each.axes[d].points(0.5 * (c != d)) for each in (own, grid))
            length, values = grid.lengths[d], np.eye(len(given))
            if grid.axes[d].is_walled:
                given, values = np.r_[0, given, length], np.pad(values, ((0, 0), (1, 1)))
            period = None if grid.axes[d].is_walled else length
            weights = np.array([np.interp(wanted, given, row, period=period) for row in values])
            parts[c] = np.moveaxis(np.tensordot(parts[c], weights, (d, 0)), -1, d)
        return np.array(parts)

    def flow_on(self, n: PerAxis) -> Array:
        """Filtered from a finer mesh, or interpolated from a coarser one. Cells are cubes."""
        assert self.u is not None
        own, wanted = self.u.shape[1:], per_axis("n", n, len(self.u))
        if own > wanted:
            return BoxFilter(own, wanted, len(own))(self.u)
        return self.u if own == wanted else _refined(self.u, wanted)


def _refined(u: Array, shape: tuple[int, ...]) -> Array:
    """The Fourier series through each component, at its points on the finer mesh."""
    own, d = u.shape[1:], len(u)
    modes = np.ix_(*(np.rint(np.fft.fftfreq(n, 1 / n)).astype(int) for n in own))
    fine = np.zeros((d, *shape), complex)
    for part, offsets, out in zip(u, velocity_offsets(d), fine, strict=True):
        turned = math.prod(
            (abs(k) < few / 2) * np.exp(2j * np.pi * k * offset * (1 / many - 1 / few))
            for k, offset, few, many in zip(modes, offsets, own, shape, strict=True)
        )
        out[modes] = np.fft.fftn(part, norm="forward") * turned
    return np.fft.ifftn(fine, axes=range(1, d + 1), norm="forward").real


def read_start(path: Path, dimensions: int, n: PerAxis | None) -> OwnStart:
    """`n` is the mesh that is wanted, if the user chose one."""
    if not files.exists(path):
        raise InputError(f"predict.start: {path} does not exist")
    found = _imported(path, n) if path.is_dir() else _in_file(path)
    u, x, v = (
        next((found[name] for name in names if name in found), None) for names in _NAMES.values()
    )
    if u is None and x is None:
        raise InputError(f"{path} has neither `u` nor `x`. {_FORMS}")
    if u is not None:
        u = _velocity(path, np.asarray(u), dimensions)
    if x is not None:
        if np.ndim(x) != 2 or x.shape[1] != dimensions or not len(x):
            raise InputError(
                f"`x` in {path} has shape {np.shape(x)}, but positions need one row for each "
                f"particle and {dimensions} columns. {_FORMS}"
            )
        x = checked(f"`x` in {path}", x, x.shape).astype(float)
    if v is not None:
        if x is None:
            raise InputError(f"{path} has the particles' velocities `v`, but no positions `x`")
        v = checked(f"`v` in {path}", v, x.shape).astype(float)
    return OwnStart(u, x, v, found.get("length") or None, *map(found.get, OwnStart._fields[4:]))


def _velocity(path: Path, u: Array, d: int) -> Array:
    if u.ndim == d + 1 and u.shape[0] != d == u.shape[-1]:
        u = np.moveaxis(u, -1, 0)
    if u.ndim != d + 1 or len(u) != d or min(u.shape) < 2:
        wanted = ", ".join([str(d), *"n" * d])
        raise InputError(
            f"the velocity in {path} has shape {u.shape}, but this closure needs ({wanted}). "
            + _FORMS
        )
    return checked(f"the velocity in {path}", u, u.shape).astype(float)


def _imported(folder: Path, n: PerAxis | None) -> dict[str, Any]:
    """Its last snapshot."""
    if not files.exists(folder / "flow.h5"):
        raise InputError(f"predict.start: {folder} is a folder, with no imported flow. {_FORMS}")
    flow = FlowFile(folder)
    finest = max(flow.meshes, key=np.min)
    mesh = flow.meshes[0] if n is None else n if n in flow.meshes else finest
    u, v, x = flow.state(len(flow.times) - 1, mesh)
    particles = {"x": x, "v": v} if len(x) else {}
    walls = {} if flow.stretch is None else {"stretch": flow.stretch}
    return {"u": u, "length": flow.length} | particles | walls


def _in_file(path: Path) -> dict[str, Any]:
    with files.reading(path, _FORMS):
        if h5py.is_hdf5(path):
            with files.open_hdf5(path) as file:
                return _in_hdf5(path, file)
        with path.open("rb") as stream:
            if not stream.read(6).startswith((b"\x93NUMPY", b"PK")):
                raise InputError(f"{path} is no NumPy or HDF5 file. {_FORMS}")
            stream.seek(0)
            try:
                loaded = np.load(stream, allow_pickle=False)
                return {"u": loaded} if isinstance(loaded, np.ndarray) else _named(loaded)
            except (zipfile.BadZipFile, EOFError) as error:
                raise ValueError(error) from None


def _named(file: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: np.asarray(file[name]) for each in _NAMES.values() for name in each if name in file
    }


def _in_hdf5(path: Path, file: h5py.File) -> dict[str, Any]:
    found, attributes = _named(file), file.attrs
    if "x" in found and isinstance(file["x"], h5py.Dataset) and file["x"].is_scale:
        del found["x"]  # the mesh's coordinate
    if str(attributes.get("kind")) == fields.KIND:
        files.check_header(path, fields.KIND, fields.KIND, attributes.get("format_version"))
        found["length"] = short_form(tuple(np.ravel(attributes["length"]).tolist()))
        found["stretch"] = float(attributes["stretch"]) if "stretch" in attributes else None
        found["species"] = np.size(attributes["tau_p"]) if "tau_p" in attributes else None
        if fields.CARRIED in file:
            carried = checked(fields.CARRIED, file[fields.CARRIED], found[fields.POSITION].shape)
            found["hidden"] = Hidden(attributes["closure"], carried.T, int(attributes["step"]))
    return found
