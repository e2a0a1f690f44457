"""One pass over one snapshot, which leaves its filtered fields and a few numbers."""

import math
from collections.abc import Sequence

import numpy as np

from hpc_sgs.data.flows import agreement
from hpc_sgs.data.flows.containers.opening import opener
from hpc_sgs.data.flows.file import velocity_name
from hpc_sgs.data.flows.fillers import Fillers
from hpc_sgs.data.flows.filtering import SlabFilter
from hpc_sgs.data.flows.gradients import Gradients, check_axis_order, divergence, mean_square
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.data.flows.particles import read_particles
from hpc_sgs.data.flows.seams import Seams
from hpc_sgs.data.flows.slabs import Slabs
from hpc_sgs.geometry import kinetic_energy
from hpc_sgs.grid import PerAxis
from hpc_sgs.statistics.spectra import flow_spectrum
from hpc_sgs.storage.arrays import Arrays

_POINTS_DRAWN = 256


def reduce(snapshot: Snapshot, meshes: Sequence[PerAxis], is_drawn: bool) -> Arrays:
    """Of a snapshot that holds no flow, there is only `varying`, which is then all false."""
    shape, d = snapshot.shape, snapshot.dimensions
    for_particles = [agreement.mesh_for(snapshot)] if snapshot.particles else []
    with opener(snapshot.request.raw) as file_at:
        slabs, fillers = Slabs(file_at, snapshot), Fillers(snapshot)
        filters = {
            m: SlabFilter(shape, snapshot.grid(m), snapshot.offsets, slabs.order)
            for m in (*meshes, *for_particles)
        }
        gradients, seams = Gradients(snapshot, slabs.order), Seams(snapshot, slabs.order)
        sinks: list[SlabFilter | Gradients | Seams | Fillers] = [*filters.values(), gradients]
        if snapshot.request.vorticity:  # the velocity that is made of it would hide its faults
            for check in (seams, fillers):
                check.add(0, slice(0, shape[0]), slabs.vorticity())
        else:
            sinks += [seams, fillers]
        k_u, drawn, stride = 0.0, [], math.ceil(max(shape) / _POINTS_DRAWN)
        for component, rows, values in slabs:
            k_u += float(np.vdot(values, values)) / math.prod(shape) / 2
            for sink in sinks:
                sink.add(component, rows, values)
            if is_drawn and not component:
                lines = values[-rows.start % stride :: stride, ::stride]
                drawn.append(np.atleast_3d(lines)[..., 0].astype(np.float32))
        found = {"varying": fillers.varying()}
        if not found["varying"].any():
            return found
        fillers.check()
        seams.check()
        check_axis_order(snapshot, products := gradients.products())
        none = dict.fromkeys("xv", np.empty((0, d), np.float32))
        found |= read_particles(file_at, snapshot) if snapshot.particles else none
    found |= {velocity_name(m): filters[m].result().astype(np.float32) for m in meshes}
    found |= {"k_u": np.array(k_u), "products": products, "line": gradients.line_spectrum()}
    first, square = found[velocity_name(meshes[0])], mean_square(products)
    found |= {
        "mean_square": np.array(square),
        "divergence": np.array(divergence(products)),
        "filtered_k_u": np.array(kinetic_energy(first, d)),
        "E_u": flow_spectrum(first, snapshot.grid(meshes[0]).length)[0],
    }
    found["k_u_at_seams"] = np.full((d, 4), k_u) if snapshot.request.vorticity else seams.energies()
    if len(found["x"]) >= agreement.FEWEST_PARTICLES:
        u = filters[for_particles[0]].result()
        found |= agreement.measure(snapshot, u, k_u, found["x"], found["v"])
    if is_drawn:
        found |= {"slice": np.concatenate(drawn), "order": np.array(slabs.order)}
    return found
