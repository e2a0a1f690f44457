"""What this installation is made of, and whether the parts belong together."""

import importlib.metadata
import importlib.util
import os
import platform
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import psutil

from hpc_sgs.errors import SgsError
from hpc_sgs.parallel.world import World
from hpc_sgs.storage.processors import processor


class Finding(NamedTuple):
    topic: str
    text: str
    is_problem: bool


def examine(world: World) -> list[Finding]:
    """Collective. Nodes may differ, so each distinct finding is given."""
    hosts = set(world.allgather(socket.gethostname()))
    checks: dict[str, Callable[[], str]] = {
        "hpc-sgs": _versions,
        "MPI": _mpi,
        "ranks": lambda: f"{world.size} on {len(hosts)} node{'s' * (len(hosts) > 1)}",
        "mpirun": _launcher if world.size == 1 else lambda: "belongs to this MPI",
        "HDF5": _hdf5,
        "PETSc": lambda: _petsc(world),
        "vectors": _vectors,
        "threads": _threads,
        "cache": _cache,
        "SLURM": lambda: shutil.which("sbatch") or "sbatch is not on the PATH",
        "libraries": _one_mpi,
    }
    return run_checks(world, checks)


def run_checks(world: World, checks: Mapping[str, Callable[[], str]]) -> list[Finding]:
    """Collective. A check gives its finding's text, or raises if there is a problem."""
    findings: list[Finding] = []
    for topic, check in checks.items():
        try:
            mine = Finding(topic, check(), False)
        except (SgsError, ImportError, OSError, subprocess.SubprocessError) as error:
            mine = Finding(topic, str(error), True)
        findings += dict.fromkeys(world.allgather(mine))
    return findings


def _versions() -> str:
    own, *others = map(importlib.metadata.version, ("hpc-sgs", "numpy", "numba"))
    return "{} with Python {}, NumPy {}, Numba {}".format(own, platform.python_version(), *others)


def _mpi() -> str:
    import mpi4py
    from mpi4py import MPI

    vendor, version = MPI.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))} through mpi4py {mpi4py.__version__}"


def _launcher() -> str:
    """Judged by its version text, since a login node may not allow a trial launch."""
    from mpi4py import MPI

    path = shutil.which("mpirun")
    own = shutil.which("mpirun", path=Path(sys.executable).parent)
    if path is None:
        return f"not on the PATH; use {own or 'srun, or load the MPI module'}"
    answer = subprocess.run(
        [path, "--version"], env=dict(os.environ), capture_output=True, text=True, timeout=30
    ).stdout
    is_open_mpi = bool(re.search("Open MPI|OpenRTE", answer))
    if not is_open_mpi and not re.search(r"HYDRA|Intel\(R\) MPI", answer):
        return f"{path}, of an unknown MPI; test it with `mpirun -n 2 hpc-sgs doctor`"
    vendor = MPI.get_vendor()[0]
    if is_open_mpi != (vendor == "Open MPI"):
        raise SgsError(
            f"{path} belongs to another MPI than the {vendor} that mpi4py loaded. Use "
            f"{own or 'the mpirun that came with it'}, or put its folder first on the PATH."
        )
    return path


def _hdf5() -> str:
    import h5py

    from hpc_sgs.storage.collective import HAS_MPIO, mpi_io_is_allowed

    if not HAS_MPIO:
        how = "serial, so rank 0 writes for all"
    elif mpi_io_is_allowed():
        how = "parallel; HPC_SGS_MPI_IO=0 would turn MPI-IO off"
    else:
        how = "parallel, but HPC_SGS_MPI_IO turns MPI-IO off, so rank 0 writes for all"
    return f"{h5py.version.hdf5_version} through h5py {h5py.__version__}, {how}"


def _petsc(world: World) -> str:
    if importlib.util.find_spec("petsc4py") is None:
        return (
            "petsc4py is not installed, so subdomains exchange their ghost cells through MPI alone"
        )
    from petsc4py import PETSc

    if PETSc.COMM_WORLD.getSize() != world.size:
        raise SgsError("petsc4py was built against another MPI than mpi4py")
    return ".".join(map(str, PETSc.Sys.getVersion()))


def _vectors() -> str:
    from hpc_sgs.kernels.simd import VECTOR_BYTES

    return f"{8 * VECTOR_BYTES} bits, compiled for {processor()}"


def _threads() -> str:
    import threadpoolctl

    pools = {f"{p['internal_api']} {p['num_threads']}" for p in threadpoolctl.threadpool_info()}
    setting = f"OMP_NUM_THREADS={os.environ.get('OMP_NUM_THREADS', '')}"
    return f"for each rank: {', '.join([setting, *sorted(pools)])}"


def _cache() -> str:
    from hpc_sgs.kernels.cache import cache_root

    root = cache_root()
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError as error:
        raise SgsError(
            f"cannot write in {root} ({error.strerror}), so every start compiles the kernels "
            "again. Set HPC_SGS_CACHE to a folder that you can write in."
        ) from None
    return str(root)


def _one_mpi() -> str:
    """By now h5py and PETSc have loaded whichever MPI they were built against."""
    if not hasattr(psutil.Process, "memory_maps"):
        return "not listed on this system"
    paths = {mapping.path for mapping in psutil.Process().memory_maps()}
    loaded = sorted(path for path in paths if re.match(r"libmpi(ch)?\.so", Path(path).name))
    if len(loaded) > 1:
        raise SgsError(
            f"two MPI libraries are loaded: {' and '.join(loaded)}. Uninstall the mpich wheel, or "
            "build h5py and petsc4py against the MPI that mpi4py uses."
        )
    return ", ".join(loaded) or "no libmpi among them"
