"""flow.h5: another solver's snapshots, filtered to the LES meshes."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpc_sgs.data.flows.rules import RULES
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import mesh_name
from hpc_sgs.grid import PerAxis, short_form
from hpc_sgs.physics import Array, State
from hpc_sgs.storage import files
from hpc_sgs.storage.new_hdf5 import new_file

FLOW_FILE = RULES.file_name
_VERSION_OF_BOXES = 3
_ADVICE = "Import the flow again."
_MEANINGS = {
    "time": "of each snapshot, or its number if the files have no times",
    "sample": "which of the files' independent runs it is from",
    "k_u": "kinetic energy of the unfiltered field",
    "gradient": "rms of the unfiltered velocity gradient, times the box's shortest side",
    "mark": "the same for the same snapshot in any import",
    "faces": "of the files' cells between a channel's walls",
    "mean_u": "unfiltered mean velocity along the stream, at those cells' centres",
    "stresses": "unfiltered u'u', v'v', w'w' and u'v'; the second and the last on the lower faces",
    "u": "filtered and projected velocity, staggered like the LES's",
    "v": "particle velocity",
    "x": "particle position from the box's corner",
}


def velocity_name(n: PerAxis) -> str:
    return f"n{'x'.join(map(str, np.ravel(n)))}/u"


def _create(file: h5py.File, name: str, **options: Any) -> h5py.Dataset:
    stored = file.create_dataset(name, fletcher32=True, **options)
    stored.attrs["description"] = _MEANINGS[name.rpartition("/")[2]]
    return stored


def write_flow(
    path: Path,
    attributes: Mapping[str, Any],
    columns: Mapping[str, Array],
    snapshots: Iterable[Mapping[str, Array]],
) -> None:
    """`columns` are stored whole, and the `snapshots` are held one at a time."""
    names = [*map(velocity_name, attributes["meshes"]), *("vx" if attributes["particles"] else "")]
    meshes = attributes["meshes"]
    if has_axes := any(map(np.ndim, [*meshes, attributes["length"]])) or "stretch" in attributes:
        meshes = [np.broadcast_to(n, attributes["dimensions"]) for n in meshes]
    digest, count = hashlib.sha256(), len(columns["time"])
    version = _VERSION_OF_BOXES if has_axes else files.FORMAT_VERSION
    with new_file(path, "flow", version=version) as file:
        for name, values in columns.items():
            _create(file, name, data=values)
        for number, snapshot in enumerate(snapshots):
            for name in names:
                shape = snapshot[name].shape
                if not number:
                    _create(file, name, shape=(count, *shape), dtype="f4", chunks=(1, *shape))
                file[name][number] = snapshot[name]
                digest.update(snapshot[name].tobytes())
        file.attrs.update({**attributes, "meshes": meshes})
        file.attrs.update(digest=digest.hexdigest()[:16], force_filter="fourier")


def _as_given(stored: Array) -> PerAxis:
    return short_form(tuple(np.ravel(stored).tolist()))


class FlowFile:
    """It reads one snapshot at a time, and keeps no file open, so an import may replace it."""

    def __init__(self, folder: Path) -> None:
        self.path = path = folder / FLOW_FILE
        if not files.exists(path):
            raise InputError(f"{folder} holds no imported flow. Run `hpc-sgs import-flow` first.")
        with files.open_checked(path, "flow") as file, files.reading(path, _ADVICE):
            found = file.attrs
            self.digest, self.meshes = str(found["digest"]), [*map(_as_given, found["meshes"])]
            self.dimensions, self.particles = int(found["dimensions"]), int(found["particles"])
            # 0 if the files did not give it.
            self.length = _as_given(found["length"])
            # Runs on an import of version 0.2 average a force file's points over each cell.
            self.sums_the_force = "force_filter" not in found
            # Only a channel has one, and its profiles.
            self.stretch = float(found["stretch"]) if "stretch" in found else None
            names = () if self.stretch is None else ("faces", "mean_u", "stresses")
            self.profiles = {name: file[name][...] for name in names}
            self.times, self.samples = file["time"][...], file["sample"][...]
            self.gradients, self.marks = (
                file["gradient"][...],
                file["mark"][...].astype(str).tolist(),
            )

    def check_mesh(self, n: PerAxis) -> None:
        if n not in self.meshes:
            ours = ", ".join(mesh_name(each, self.dimensions) for each in self.meshes)
            raise InputError(
                f"the flow in {self.path.parent} has the meshes {ours}. Choose one of those as "
                f"les.n, or import it again with --meshes {'x'.join(map(str, np.ravel(n)))}."
            )

    def state(self, number: int, n: PerAxis) -> State:
        self.check_mesh(n)
        with files.open_checked(self.path, "flow") as file, files.reading(self.path, _ADVICE):
            if file.attrs["digest"] != self.digest:
                raise InputError(f"another flow was imported into {self.path.parent} meanwhile")
            none = np.empty((0, self.dimensions), np.float32)
            v, x = (file[name][number] if self.particles else none for name in "vx")
            return State(file[velocity_name(n)][number], v, x)
