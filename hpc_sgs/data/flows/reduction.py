"""One pass over one snapshot, which leaves its filtered fields and a few numbers."""

import math
from collections.abc import Sequence

import numpy as np

from hpc_sgs.data.flows.containers import opened
from hpc_sgs.data.flows.filtering import SlabFilter
from hpc_sgs.data.flows.gradients import Gradients, check_axis_order
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.data.flows.particles import read_particles
from hpc_sgs.data.flows.seams import Seams
from hpc_sgs.data.flows.slabs import Slabs
from hpc_sgs.errors import InputError
from hpc_sgs.storage.arrays import Arrays
from hpc_sgs.storage.flows import velocity_name

_POINTS_DRAWN = 256
# Filtered fields are stored in float32.
_LARGEST_ENERGY = 1e60


def reduce(snapshot: Snapshot, meshes: Sequence[int], is_drawn: bool) -> Arrays:
    n, d, is_curl = snapshot.n, snapshot.dimensions, snapshot.request.vorticity
    with opened(snapshot.path) as file:
        particles, slabs = read_particles(file, snapshot), Slabs(file, snapshot)
        filters = {m: SlabFilter(n, m, snapshot.offsets, slabs.order) for m in meshes}
        gradients, seams = Gradients(snapshot, slabs.order), Seams(snapshot, slabs.order)
        if is_curl:  # the velocity that is made of it is periodic in any case
            seams.add(0, slice(0, n), slabs.vorticity())
        sinks: list[SlabFilter | Gradients | Seams] = [*filters.values(), gradients]
        sinks += [] if is_curl else [seams]
        k_u, drawn, stride = 0.0, [], math.ceil(n / _POINTS_DRAWN)
        for component, rows, values in slabs:
            k_u += float(np.vdot(values, values)) / n**d / 2
            if not k_u < _LARGEST_ENERGY:
                raise InputError(f"{snapshot.label} holds huge values, as if its run blew up")
            for sink in sinks:
                sink.add(component, rows, values)
            if is_drawn and not component:
                lines = values[-rows.start % stride :: stride, ::stride]
                drawn.append((lines[..., 0] if d == 3 else lines).astype(np.float32))
    seams.check()
    check_axis_order(snapshot, products := gradients.products())
    found = {velocity_name(m): each.result().astype(np.float32) for m, each in filters.items()}
    found |= {"k_u": np.array(k_u), "products": products, "line": gradients.line_spectrum()}
    if is_drawn:
        found |= {"slice": np.concatenate(drawn), "order": np.array(slabs.order)}
    return found | particles
