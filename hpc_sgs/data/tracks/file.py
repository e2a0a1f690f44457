"""tracks.h5: samples in the order of their frames."""

import functools
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from hpc_sgs.data.tracks.space import SPACES, Space
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage import files
from hpc_sgs.storage.new_hdf5 import new_file

_ROWS_IN_A_CHUNK = 8192
_ADVICE = "Import the tracks again."
_MEANINGS = {
    "track": ("", "the track's number"),
    "frame": ("", "frames since the first"),
    "x": ("{length}", "position"),
    "v": ("{length}/{time}", "velocity"),
    "a": ("{length}/{time}^2", "acceleration; NaN at the ends of a track"),
}


class Samples(NamedTuple):
    """Rows of x (N, 2) with v and a (N, 1 or 2), or of all three (N, 3)."""

    track: Array
    frame: Array
    x: Array
    v: Array
    a: Array


def write_tracks(path: Path, samples: Samples, attributes: Mapping[str, Any]) -> None:
    """`attributes` hold `interval`, `view`, `length_unit` and `time_unit`, and may hold more."""
    order = np.argsort(samples.frame, kind="stable")
    digest = hashlib.sha256(json.dumps([attributes["interval"], attributes["view"]]).encode())
    units = {"length": attributes["length_unit"], "time": attributes["time_unit"]}
    with new_file(path, "tracks", version=SPACES[samples.x.shape[1]].format_version) as file:
        for name, (unit, meaning) in _MEANINGS.items():
            values = getattr(samples, name)[order]
            chunks = (min(_ROWS_IN_A_CHUNK, len(values)), *values.shape[1:])
            stored = file.create_dataset(name, data=values, chunks=chunks, fletcher32=True)
            stored.attrs.update(units=unit.format(**units), description=meaning)
            if name != "track":
                digest.update(values.data)
        _, frame_of = np.unique(samples.frame, return_inverse=True)
        starts = np.append(0, np.cumsum(np.bincount(frame_of)))
        accelerated = np.bincount(frame_of, np.isfinite(samples.a[:, 0])).astype(np.int64)
        file.create_dataset("first_row", data=starts, fletcher32=True)
        file.create_dataset("accelerations", data=accelerated, fletcher32=True)
        file.attrs.update(attributes, digest=digest.hexdigest()[:16])


class TrackFile:
    """It reads one frame at a time. Frames are counted among those that have samples.

    `velocities` is "file" or "differences". `smoothing` is the number of frames in a derivative,
    or None if the file doesn't say. `period` has that of each axis, or 0 where there is none, and
    is empty unless the tracks were folded into a periodic box.
    """

    def __init__(self, path: Path) -> None:
        if path.is_file() and not h5py.is_hdf5(path):
            raise InputError(f"{path} is not HDF5. Run `hpc-sgs import-tracks` on it first.")
        self.path, self._file = path, files.open_checked(path, "tracks")
        with files.reading(path, _ADVICE):
            found = self._file.attrs
            self.digest, self.view = str(found["digest"]), np.reshape(found["view"], (-1, 2))
            self.dimensions, self.time_unit = len(self.view), str(found["time_unit"])
            summary = json.loads(found.get("summary", "{}"))
            self.velocities = str(found.get("velocities", summary.get("velocities", "file")))
            self.smoothing = int(found["smoothing"]) if "smoothing" in found else None
            self.length_unit, self.components = str(found["length_unit"]), self._file["v"].shape[1]
            self.period = tuple(map(float, found.get("period", ())))
            self.interval = float(found["interval"])
            self._starts = self._file["first_row"][...]
            self.accelerations = self._file["accelerations"][...]
            # An open array keeps its last chunks, which hold the next frames too.
            self._arrays = {name: self._file[name] for name in Samples._fields}
        self.counts = np.diff(self._starts)

    def frame(self, number: int) -> tuple[Array, Array, Array]:
        """x, v and a."""
        rows = slice(self._starts[number], self._starts[number + 1])
        with files.reading(self.path, _ADVICE):
            return self._arrays["x"][rows], self._arrays["v"][rows], self._arrays["a"][rows]

    def samples(self, frames: range) -> Samples:
        rows = slice(self._starts[frames.start], self._starts[frames.stop])
        with files.reading(self.path, _ADVICE):
            return Samples(*(array[rows] for array in self._arrays.values()))

    @functools.cached_property
    def clock(self) -> Array:
        """Each frame's time, in intervals."""
        firsts, piece = self._starts[:-1], 128 * _ROWS_IN_A_CHUNK
        with files.reading(self.path, _ADVICE):
            pieces = [
                self._file["frame"][k : k + piece][firsts[firsts // piece == k // piece] - k]
                for k in range(0, self._starts[-1], piece)
            ]
        return np.concatenate(pieces)

    @property
    def space(self) -> Space:
        return SPACES[self.dimensions]
