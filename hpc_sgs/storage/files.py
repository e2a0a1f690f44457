"""What all stored files share: they appear whole or not at all, and they say what they are."""

import contextlib
import errno
import functools
import importlib.metadata
import json
import os
import re
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hpc_sgs.errors import InputError, SgsError

if TYPE_CHECKING:
    import h5py

# A file gets the lowest version whose readers understand it.
FORMAT_VERSION, NEWEST_VERSION = 1, 3
# What h5py raises on reading a damaged file.
READ_ERRORS = (OSError, LookupError, RuntimeError, ValueError, TypeError)
# A wrong address in a damaged file makes the system refuse a read with these.
_BAD_ADDRESS = (errno.EINVAL, errno.EFBIG, errno.EOVERFLOW)
_WRONG_NAME = (errno.ENOENT, errno.EACCES, errno.EISDIR, errno.ENOTDIR)

Content = TypeVar("Content")


class DamagedFileError(InputError):
    """The system gives all of a file's bytes, and they are not what they should be."""


def _system_number(error: Exception) -> int:
    """HDF5 gives the system's error number only in its text."""
    quoted = re.search(r"errno = (\d+)", str(error))
    return int(quoted[1]) if quoted else getattr(error, "errno", None) or 0


def exists(path: Path) -> bool:
    """Unlike pathlib, this and `listing` never take a refusal by the system for an absence."""
    try:
        return bool(os.stat(path))
    except (FileNotFoundError, NotADirectoryError):
        return False


def listing(folder: Path) -> list[Path]:
    return [folder / name for name in os.listdir(folder)] if exists(folder) else []


def draft_path(path: Path) -> Path:
    """A hidden name beside `path`, with its suffix, that no other process will choose."""
    return path.with_name(f".{path.stem}.{uuid.uuid4().hex[:12]}.draft{path.suffix}")


def remove_drafts(folder: Path) -> None:
    """Delete what killed jobs left half written. The caller holds the folder's lock."""
    for draft in folder.glob(f".*.{'[0-9a-f]' * 12}.draft*"):
        draft.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name `path` and the cause when the system refuses a write, as on a full disk."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        number = _system_number(error)
        if not number and isinstance(error, RuntimeError):
            raise
        raise SgsError(f"cannot write {path}: {os.strerror(number) if number else error}") from None


def publish(draft: Path, path: Path) -> None:
    """Put a finished draft in place, so that it outlasts a power cut too."""
    _sync(draft)
    draft.replace(path)
    with contextlib.suppress(OSError):  # some file systems can't sync a folder
        _sync(path.parent)


@contextlib.contextmanager
def replace_atomically(path: Path) -> Iterator[Path]:
    """Give a temporary path, which becomes `path` if the block ends without an error."""
    draft = draft_path(path)
    try:
        with writing(path):
            yield draft
            publish(draft, path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_bytes(path: Path, content: bytes) -> bool:
    """Whole or not at all. False if the file holds that already."""
    with writing(path):
        if exists(path) and path.read_bytes() == content:
            return False
    with replace_atomically(path) as draft:
        draft.write_bytes(content)
    return True


@functools.cache
def _versions() -> str:
    import h5py

    versions = {"hdf5": h5py.version.hdf5_version}
    for name in ("hpc-sgs", "numpy", "numba", "h5py", "mpi4py"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[name] = importlib.metadata.version(name)
    return json.dumps(versions, sort_keys=True)


def library_versions() -> dict[str, str]:
    return json.loads(_versions())


def other_versions(file: "h5py.File") -> str:
    """The libraries that wrote a file and have changed since."""
    then, now = json.loads(file.attrs.get("versions", "{}")), library_versions()
    return ", ".join(f"{k} {then[k]} (now {now[k]})" for k in now if then.get(k, now[k]) != now[k])


def describe(
    file: "h5py.File", kind: str, config_text: str = "", version: int = FORMAT_VERSION
) -> None:
    file.attrs.update(kind=kind, format_version=version, versions=_versions(), config=config_text)


def check_header(path: Path, kind: str, found_kind: Any, version: Any) -> None:
    """Refuse a file of another kind, or one from a later release."""
    if not isinstance(found_kind, str) or not isinstance(version, int | np.integer) or version < 1:
        raise DamagedFileError(f"{path} is not an hpc-sgs {kind} file")
    if found_kind != kind:
        raise DamagedFileError(f"{path} is a {found_kind} file, not a {kind} file")
    if version > NEWEST_VERSION:
        raise InputError(
            f"{path} has format_version {version}, but this release reads up to {NEWEST_VERSION}. "
            "Upgrade hpc-sgs."
        )


@contextlib.contextmanager
def reading(path: Path, advice: str = "") -> Iterator[None]:
    """Name `path` and the cause when reading it fails. `advice` is for a damaged file."""
    try:
        yield
    except SgsError:
        raise
    except READ_ERRORS as error:
        if "already open" in str(error):
            raise SgsError(
                f"cannot read {path}: another program has it open for writing. Close it there, or "
                "if that program was killed, run `h5clear -s` on the file."
            ) from None
        if (number := _system_number(error)) in (0, *_BAD_ADDRESS):
            number = _refusal(path)
        if not number:
            raise DamagedFileError(f"{path} is damaged: {error}{advice and '. '}{advice}") from None
        failure = InputError if number in _WRONG_NAME else SgsError
        raise failure(f"cannot read {path}: {os.strerror(number)}") from None


def _refusal(path: Path) -> int:
    """The system's error on reading all of a file, or 0. HDF5 does not always pass it on."""
    try:
        with path.open("rb", buffering=0) as file:
            while file.read(2**22):
                pass
    except OSError as error:
        return error.errno or errno.EIO
    return 0


def unless_damaged(
    read: Callable[[], Content], complain: Callable[[DamagedFileError], None]
) -> Content | None:
    """For a file whose work is done again if it is damaged. One bad read does not decide that."""
    with contextlib.suppress(DamagedFileError):
        return read()
    try:
        return read()
    except DamagedFileError as error:
        complain(error)
    return None


def open_hdf5(path: Path, **options: Any) -> "h5py.File":
    """To read. Many clusters refuse HDF5's own lock, and our files need none: they never change."""
    import h5py

    try:
        return h5py.File(path, "r", **options)  # like any other handle that this process has on it
    except OSError as error:
        if "lock" not in str(error):
            raise
    return h5py.File(path, "r", locking=False, **options)


def open_checked(path: Path, kind: str) -> "h5py.File":
    """Open an HDF5 file to read, after checking its kind and format version."""
    with contextlib.ExitStack() as on_error, reading(path, "Or it is not HDF5"):
        # Reads are of whole chunks, so a chunk cache would only cost memory.
        file = on_error.enter_context(open_hdf5(path, rdcc_nbytes=0))
        found = dict(file.attrs)
        check_header(path, kind, found.get("kind"), found.get("format_version"))
        on_error.pop_all()
    return file


def datasets_in(group: "h5py.Group") -> dict[str, "h5py.Dataset"]:
    items: dict[str, Any] = {}
    group.visititems(items.__setitem__)
    return {name: item for name, item in items.items() if hasattr(item, "dtype")}


def read_json(path: Path, kind: str, advice: str) -> dict[str, Any]:
    with reading(path, advice):
        found = json.loads(path.read_bytes())
        check_header(path, kind, found["kind"], found["format_version"])
    return found
