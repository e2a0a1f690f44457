"""A DNS dataset: `dataset.h5`, written last, and the snapshots in immutable segment files."""

import functools
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import h5py
import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.grid import PerAxis
from hpc_sgs.objectives.reference import BY_SPECIES
from hpc_sgs.physics import Array, State
from hpc_sgs.storage import files
from hpc_sgs.storage.layout import (
    ALL_SPECIES,
    CHUNK_BYTES,
    INDEX,
    QUANTITIES,
    Layout,
    segment_name,
    variable_name,
)

# A window spans at most a few segments, and each open file costs memory.
_OPEN_SEGMENTS = 4
_ADVICE = "Delete its dataset's folder and run `hpc-sgs dns` again."


class Dataset:
    """A finished dataset. It reads only what is asked for, and checks the checksums of that.

    Species that form one cloud are read as blocks of it. Of others, it reads only `species`.
    """

    def __init__(self, folder: str | PathLike[str], species: int = 0) -> None:
        self.folder, self._species = Path(folder), species
        path = self.folder / INDEX
        if not files.exists(path):
            raise InputError(f"{self.folder} holds no finished DNS. Run `hpc-sgs dns` first.")
        with files.open_checked(path, "dataset") as file, files.reading(path, _ADVICE):
            found = dict(file.attrs)
            self.layout = layout = Layout.from_attributes(found)
            self.relaxation_times: list[float] = np.ravel(found["tau_p"]).tolist()
            self.tau_p = self.relaxation_times[species]
            self.omega_rms = float(found["omega_rms"])
            split = layout.runs - int(found["held_out"])
            forces = {n: variable_name("forcing", n) for n in layout.meshes}
            self._forcings = {n: file[name][...] for n, name in forces.items() if name in file}
        self.interval, self.meshes = layout.interval, list(layout.meshes)
        self.n_snapshots, self.n_particles = layout.n_snapshots, layout.n_particles
        if layout.one_cloud:
            self._species, self.n_particles = ALL_SPECIES, layout.n_particles * layout.species
        self.training_runs, self.held_out_runs = range(split), range(split, layout.runs)
        self.field_stride = layout.field_stride
        self._variables = layout.variables()
        self._segment = functools.lru_cache(_OPEN_SEGMENTS)(
            functools.partial(_open_segment, self.folder)
        )

    def forcing(self, n: PerAxis) -> Array:
        """The force on mesh n, filtered like the velocity."""
        self._check_mesh(n)
        stored, grid = self._forcings.get(n), self.layout.grid(n)
        return np.zeros((grid.dimensions, *grid.shape)) if stored is None else stored.copy()

    def spin_up_time(self, run: int) -> float:
        """From the release of the particles to the first snapshot."""
        path, name = self.folder / INDEX, f"particle_spin_up/run{run}"
        with files.open_checked(path, "dataset") as file, files.reading(path, _ADVICE):
            return (len(file[name]) - 1) * file[name].attrs["interval"] if name in file else 0.0

    def read(
        self, name: str, run: int, snapshots: slice, n: PerAxis, species: int | None = None
    ) -> Array:
        """One quantity of one run on mesh n, with time as the first axis."""
        self._check_mesh(n)
        kinds = range(self.layout.species)
        if (plain := name.removesuffix(BY_SPECIES)) != name:
            return np.stack([self.read(plain, run, snapshots, n, k) for k in kinds], 1)
        species = self._species if species is None else species
        key = variable_name(name, n, species)
        if key not in self._variables:
            raise InputError(f"the DNS in {self.folder} has no {name}{self._remedy(name)}")
        if species == ALL_SPECIES and "particle" in QUANTITIES[name].axes:
            return np.concatenate([self.read(name, run, snapshots, n, k) for k in kinds], 1)
        if not 0 <= run < self.layout.runs:
            raise InputError(f"the DNS in {self.folder} has no run {run}")
        wanted = range(self.n_snapshots)[snapshots]
        shape, dtype = self._variables[key]
        out = np.empty((len(wanted), *shape), dtype)
        left, done = wanted if wanted.step > 0 else wanted[::-1], 0
        key = self._holding(key, left)
        while left and out.size:
            number = left[0] // self.layout.segment_length
            held = self.layout.snapshots(key, self.layout.segment(number))
            count, step = (
                len(range(left[0], min(left.stop, held.stop), left.step)),
                left.step // held.step,
            )
            with files.reading(self.folder / segment_name(number), _ADVICE):
                variable = self._segment(number)(key)
                _read_into(out[done : done + count], variable, run, held.index(left[0]), step or 1)
            left, done = left[count:], done + count
        return out if wanted.step > 0 else out[::-1].copy()

    def state(self, run: int, snapshot: int, n: PerAxis) -> State:
        if not 0 <= snapshot < self.n_snapshots:
            raise InputError(f"the DNS in {self.folder} has no snapshot {snapshot}")
        one = slice(snapshot, snapshot + 1)
        return State(*(self.read(name, run, one, n)[0] for name in State._fields))

    def _holding(self, key: str, wanted: range) -> str:
        """The variable that has a quantity at these snapshots."""
        for each in (each for each in (key, f"{key}_before") if each in self._variables):
            if all(snapshot in self.layout.snapshots(each) for snapshot in wanted[:2]):
                return each
        raise InputError(
            f"the DNS in {self.folder} stores its fields only every {self.field_stride // 2} LES "
            "step(s). This needs one with dns.fields_every: 0."
        )

    def _check_mesh(self, n: PerAxis) -> None:
        if n not in self.meshes:
            raise InputError(
                f"the DNS in {self.folder} was recorded on meshes {self.meshes}, not {n}. "
                "Add it to les.other_meshes."
            )

    def _remedy(self, name: str) -> str:
        if name not in QUANTITIES:
            return f". It can have {', '.join(QUANTITIES)}."
        if self.layout.has_walls:
            return ", which is not recorded in a channel."
        if name.startswith("subgrid") and not self.layout.subgrid:
            return ". Set dns.subgrid to true and run `hpc-sgs dns` in a new folder."
        return ", because particles.count is 0." if name[-2:] in ("_p", "_n") else "."


# Every window opens a segment and its variables, where h5py's high-level objects would cost more
# than the reading.


def _open_segment(folder: Path, number: int) -> Callable[[str], h5py.h5d.DatasetID]:
    """Look up a segment's variables. Its file closes when this is dropped."""
    file = files.open_checked(folder / segment_name(number), "segment").id
    return functools.cache(lambda name: h5py.h5d.open(file, name.encode()))


def _read_into(out: Array, variable: h5py.h5d.DatasetID, run: int, first: int, step: int) -> None:
    """Every `step`-th snapshot. A stride in the selection would make HDF5 many times slower."""
    if step == 1:
        _read_stretch(out, variable, run, first)
    elif step * out[0].nbytes <= CHUNK_BYTES:  # so no chunk could be passed over
        stretch = np.empty(((len(out) - 1) * step + 1, *out.shape[1:]), out.dtype)
        _read_stretch(stretch, variable, run, first)
        out[:] = stretch[::step]
    else:
        for k in range(len(out)):
            _read_stretch(out[k : k + 1], variable, run, first + k * step)


def _read_stretch(out: Array, variable: h5py.h5d.DatasetID, run: int, first: int) -> None:
    space, shape = variable.get_space(), (1, *out.shape)
    space.select_hyperslab((run, first, *[0] * (out.ndim - 1)), shape)
    variable.read(h5py.h5s.create_simple(shape), space, out)
