"""The mpio driver writes what rank 0 would, and a write that it loses is noticed."""

import sys
from pathlib import Path

import h5py
import numpy as np

FAULTS = Path(__file__).parents[1] / "mpi" / "failing_ranks.py"
WRITER = """
import os, sys
from pathlib import Path
import numpy as np
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.world import World
from hpc_sgs.storage import collective

world, field = World.current(), np.arange(70.0).reshape(7, 10)
# Rank 0 has two pieces, rank 1 has none, and rank 2 has one and a variable of its own.
columns = [[(0, 3), (8, 10)], [], [(3, 8)]][world.rank]
pieces = [Piece(field[:, a:b], (0, a), (7, 10)) for a, b in columns]
variables = {"field": collective.Variable(pieces)}
if world.rank == 2:
    variables["own/row"] = collective.Variable([Piece.whole(np.arange(3))], {"units": "1"})
for name in ("on", "off"):
    if name == "off" and world.rank == 1:  # one rank is enough
        os.environ["HPC_SGS_MPI_IO"] = "0"
    path = Path(sys.argv[1], f"{name}.h5")
    collective.write_together(world, path, variables, lambda f: f.attrs.update(driver=f.driver))
"""


def test_both_ways_of_writing_give_the_same_file(mpirun_python, tmp_path):
    assert h5py.get_config().mpi
    result = mpirun_python(3, "-m", "mpi4py", "-c", WRITER, tmp_path)
    assert result.returncode == 0, result.stderr
    for name, driver in {"on.h5": "mpio", "off.h5": "fileobj"}.items():
        with h5py.File(tmp_path / name) as file:
            assert file.attrs["driver"] == driver
            np.testing.assert_array_equal(file["field"], np.arange(70.0).reshape(7, 10))
            np.testing.assert_array_equal(file["own/row"], [0, 1, 2])
            assert file["own/row"].attrs["units"] == "1"
            assert file["field"].fletcher32


def test_doctor_shows_that_mpi_io_is_off(shell):
    done = shell(sys.executable, "-m", "hpc_sgs", "doctor", env={"HPC_SGS_MPI_IO": "0"})
    assert "parallel, but HPC_SGS_MPI_IO turns MPI-IO off" in done.stdout


def test_a_write_refused_on_one_rank_publishes_nothing(mpirun_python, smoke_config, tmp_path):
    arguments = ["dns", smoke_config, "--out", tmp_path, "--set", "dns.record_time=0.6"]
    result = mpirun_python(2, FAULTS, "full disk", "1", *arguments)
    assert result.returncode == 1
    assert result.stderr.count("cannot write") == 1
    assert "Traceback" not in result.stderr
    assert not list(tmp_path.rglob("[!.]*.h5"))
