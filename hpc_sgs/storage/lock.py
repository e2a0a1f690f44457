"""One job to a folder. The kernel holds the lock, so it ends with its process however that dies.

It is an fcntl lock, which a cluster's file system passes between nodes where `flock` may stay on
one. It belongs to the open file, so that another look at the same file can't release it.
"""

import contextlib
import errno
import fcntl
import os
import re
import socket
import struct
import sys
from pathlib import Path

from hpc_sgs.errors import InputError

_NAME = ".lock"
# 524 is the kernel's own ENOTSUPP, which Cray's DVS lets through.
_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL, 524)
# Linux's `struct flock`, for the whole file.
_RECORD = struct.Struct("hhqqi4x")
_WRITE_LOCK = _RECORD.pack(fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0)


def _take(descriptor: int) -> None:
    if sys.platform == "linux":
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, _WRITE_LOCK)
    else:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def own_name() -> str:
    job = os.environ.get("SLURM_JOB_ID")
    return f"process {os.getpid()} on {socket.gethostname()}" + f", SLURM job {job}" * bool(job)


class FolderLock:
    """Makes the folder if need be. Only rank 0 uses it."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / _NAME
        self.enforced = True
        self._before: tuple[bytes, os.stat_result] | None = None
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # The file is never deleted: two jobs could then lock different files of one name.
            self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            cause = "it is a file" if folder.is_file() else error.strerror
            raise InputError(f"cannot write in the folder {folder}: {cause}") from None

    def acquire(self) -> bool:
        """Take the lock if it is free."""
        try:
            _take(self._descriptor)
        except (BlockingIOError, PermissionError):
            return False
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise OSError(error.errno, error.strerror, str(self._path)) from None
            self.enforced = False
        with contextlib.suppress(OSError):  # the name is a courtesy
            self._before = os.pread(self._descriptor, 200, 0), os.fstat(self._descriptor)
        self._sign(own_name().encode())
        return True

    def restore_name(self) -> None:
        """For a job that was refused, and so should leave no trace."""
        if self._before:
            name, times = self._before
            self._sign(name)
            with contextlib.suppress(OSError):
                os.utime(self._descriptor, ns=(times.st_atime_ns, times.st_mtime_ns))

    def _sign(self, name: bytes) -> None:
        with contextlib.suppress(OSError):
            os.ftruncate(self._descriptor, 0)
            os.pwrite(self._descriptor, name, 0)

    def holder(self) -> str:
        return os.pread(self._descriptor, 200, 0).decode(errors="replace") or "unknown process"

    def close(self) -> None:
        os.close(self._descriptor)


def last_holder(folder: Path) -> str:
    with contextlib.suppress(OSError):
        return (folder / _NAME).read_text(errors="replace")
    return ""


def time_of_locking(folder: Path) -> float:
    with contextlib.suppress(OSError):
        return (folder / _NAME).stat().st_mtime
    return 0.0


def is_open_in_its_holder(folder: Path) -> bool:
    """For a job on this host whose lock can't be seen: one of version 0.1, or one without locks."""
    import psutil

    named = re.match(r"process (\d+) on ([^\s,]+)", last_holder(folder))
    if not named or named[2] != socket.gethostname():
        return False
    with contextlib.suppress(psutil.Error, OSError):
        path = os.path.realpath(folder / _NAME)
        return any(file.path == path for file in psutil.Process(int(named[1])).open_files())
    return False


def is_locked(folder: Path) -> bool:
    """Whether a live job holds the folder. Nothing is made or changed."""
    try:
        with (folder / _NAME).open("rb") as file:
            if sys.platform != "linux":
                _take(file.fileno())
                return False
            found = fcntl.fcntl(file, fcntl.F_OFD_GETLK, _WRITE_LOCK)
            return _RECORD.unpack(found)[0] != fcntl.F_UNLCK
    except OSError as error:
        return isinstance(error, BlockingIOError)
