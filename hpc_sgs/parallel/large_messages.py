"""Python objects of any size between ranks. Before MPI 4, one message holds at most 2 GiB."""

import pickle
from typing import Any

from mpi4py import MPI
from mpi4py.util import pkl5

_MOST_BYTES = 2**30


class Communicator(pkl5.Intracomm):
    """pkl5 lifts the limit, but its exchanges among all ranks are too slow for each DNS step."""

    def allgather(self, sendobj: Any) -> list[Any]:
        buffers: list[pickle.PickleBuffer] = []
        count = len(pickle.dumps(sendobj, protocol=5, buffer_callback=buffers.append))
        count += sum(buffer.raw().nbytes for buffer in buffers)
        # The limit is on the sum over ranks. What is too large to go along follows on its own.
        along = (sendobj,) if count * self.size < _MOST_BYTES else ()
        return [
            found[0] if found else self.bcast(sendobj, root=rank)
            for rank, found in enumerate(MPI.Intracomm.allgather(self, along))
        ]

    def alltoall(self, sendobj: Any) -> list[Any]:
        """Limited still: it carries only the particles that leave a slab in one step."""
        return MPI.Intracomm.alltoall(self, sendobj)
