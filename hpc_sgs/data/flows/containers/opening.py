"""A file's encoding, from its first bytes."""

import contextlib
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

import h5py
from scipy import io

from hpc_sgs.data.flows.containers.base import Container
from hpc_sgs.data.flows.containers.cans import GEOMETRY, CansBinary
from hpc_sgs.data.flows.containers.hdf5 import Hdf5
from hpc_sgs.data.flows.containers.netcdf3 import NetCdf3
from hpc_sgs.data.flows.containers.raw import RawBinary
from hpc_sgs.data.flows.containers.saved import Matlab, Npy, Npz
from hpc_sgs.data.flows.layout import Raw
from hpc_sgs.errors import InputError
from hpc_sgs.storage.files import exists, reading

_BY_FIRST_BYTES: dict[bytes, Callable[[Path], Container]] = {
    b"CDF\x01": NetCdf3,
    b"CDF\x02": NetCdf3,
    b"\x93NUMPY": Npy,
    b"PK\x03\x04": Npz,
    b"PK\x05\x06": Npz,
    b"MATLAB 5": Matlab,
}
_NOT_READ = {
    b"CDF\x05": "is CDF-5. Convert it with `nccopy -k nc4`",
    b"\x0e\x03\x13\x01": "is HDF4. Convert it with `h4toh5`",
    b"\x1f\x8b\x08": "is compressed. Unpack it with `gunzip`",
    b"BZh": "is compressed. Unpack it with `bunzip2`",
    b"\xfd7zXZ": "is compressed. Unpack it with `unxz`",
    b"\x28\xb5\x2f\xfd": "is compressed. Unpack it with `unzstd`",
    b"version https://git-lfs": "only points to its content. Fetch that with `git lfs pull`",
}


def _open(path: Path, raw: Raw | None) -> Container:
    if path.is_dir():
        raise InputError(f"{path} is a folder, and not one of CaNS's. Give the files in it.")
    with path.open("rb") as file:
        start = file.read(32)
    if not start:
        raise InputError(f"{path} is empty. Leave it out.")
    for mark, kind in _BY_FIRST_BYTES.items():
        if start.startswith(mark):
            return kind(path)
    if h5py.is_hdf5(path):
        return Hdf5(path)
    if raw:
        return RawBinary(path, raw)
    if path.suffix == ".bin" and exists(path.parent / GEOMETRY):
        return CansBinary(path)
    for mark, state in _NOT_READ.items():
        if start.startswith(mark):
            raise InputError(f"{path} {state}.")
    raise InputError(
        f"{path} is not an HDF5, NetCDF, .npy, .npz or MATLAB file. If it is a raw binary, give "
        "its shape with the fastest axis last, such as --shape 3,64,64,64 --axes c,z,y,x. "
        f"CaNS's files need only their {GEOMETRY} beside them. "
        "Convert any other format to one of these, as with numpy.save."
    )


@contextlib.contextmanager
def opened(path: Path, raw: Raw | None = None) -> Iterator[Container]:
    with reading(path):
        try:
            with contextlib.closing(_open(path, raw)) as file:
                yield file
        except (EOFError, zipfile.BadZipFile, zlib.error, io.matlab.MatReadError) as error:
            raise ValueError(str(error)) from None


@contextlib.contextmanager
def opener(raw: Raw | None) -> Iterator[Callable[[Path], Container]]:
    """A function that opens each file once. All are closed when the block ends."""
    files: dict[Path, Container] = {}

    def open_once(path: Path) -> Container:
        if path not in files:
            files[path] = stack.enter_context(opened(path, raw))
        return files[path]

    with contextlib.ExitStack() as stack:
        yield open_once
