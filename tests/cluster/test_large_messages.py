"""Open MPI has no large counts, so the full stack is where the limit shows."""

EXCHANGES = """
import numpy as np
from hpc_sgs.parallel.world import World

world, size = World.current(), 2**31 + 8
values = np.zeros(size if world.rank == 1 else 1, np.uint8)
values[-1] = world.rank + 1
assert [(len(part), part[-1]) for part in world.allgather(values)] == [(1, 1), (size, 2)]
if world.rank == 1:
    world.large.ssend(values, dest=0)
else:
    assert world.large.recv(source=1)[size - 1] == 2
assert world.allgather(None if world.rank else ()) == [(), None]
"""


def test_objects_over_2_gib_pass_between_ranks(mpirun_python):
    done = mpirun_python(2, "-m", "mpi4py", "-c", EXCHANGES)
    assert done.returncode == 0, done.stderr
