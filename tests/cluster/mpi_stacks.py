"""The MPIs that `make test-cluster` installs, and the environment that selects each."""

import os
import platform
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
WHEELS = ROOT / os.environ.get("WHEELS_VENV", ".venv")
OTHERS = ROOT / os.environ.get("OTHER_MPIS", ".venv-mpis")
# The full stack's h5py is linked to Open MPI 4, so the others use the wheels' Python.
_LIBRARIES = {
    "MPICH": WHEELS / "lib" / "libmpi.so.12",
    "Open MPI 5": OTHERS / "openmpi" / "lib" / "libmpi.so.40",
    "Intel MPI": OTHERS / "impi-rt" / "lib" / "libmpi.so.12",
}


def select(mpi, monkeypatch):
    """Put this MPI's `mpirun`, and a `python` and an `hpc-sgs` that use it, first on the PATH."""
    if mpi == "Intel MPI" and platform.machine() != "x86_64":
        pytest.skip("Intel MPI exists only for x86-64")
    folders = [Path(sys.executable).parent, "/usr/bin"]
    if mpi != "Open MPI 4":
        assert _LIBRARIES[mpi].exists(), "run `make install-cluster`"
        monkeypatch.setenv("MPI4PY_LIBMPI", str(_LIBRARIES[mpi]))
        folders = [_LIBRARIES[mpi].parents[1] / "bin", WHEELS / "bin"]
    monkeypatch.setenv("PATH", ":".join(map(str, [*folders, os.environ["PATH"]])))
