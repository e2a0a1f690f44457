"""Writing an HDF5 file so that no refused write goes unnoticed.

h5py drops an error that comes while it frees an object, which is when HDF5 writes what it has
cached, and a file with a hole would then pass for whole. So HDF5 writes through an object that
keeps the first error for the end. It takes no lock either.
"""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py

from hpc_sgs.storage import files

# The format of HDF5 1.10 has checksums on its metadata too, and every current reader opens it.
HDF5_FORMAT = ("v110", "v110")


class _Witness(io.FileIO):
    error: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left and not self.error:
                left = left[super().write(left) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
        return size or 0


@contextlib.contextmanager
def new_hdf5(path: Path, **options: Any) -> Iterator[h5py.File]:
    with _Witness(path, "w+") as witness:
        try:
            with h5py.File(witness, "w", **options) as file:
                yield file
        finally:
            if witness.error:
                raise witness.error


@contextlib.contextmanager
def new_file(
    path: Path, kind: str, config_text: str = "", version: int = files.FORMAT_VERSION
) -> Iterator[h5py.File]:
    """One that says what it is, and appears whole or not at all."""
    with files.replace_atomically(path) as draft, new_hdf5(draft, libver=HDF5_FORMAT) as file:
        files.describe(file, kind, config_text, version)
        yield file
