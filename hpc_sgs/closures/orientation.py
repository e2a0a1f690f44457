"""How the networks meet the state in one of the mesh's orientations.

The tables of offsets are turned, and not the arrays, so a turned view costs almost nothing.
"""

import functools
from typing import NamedTuple

import numpy as np

from hpc_sgs.geometry import Orientation, orientations
from hpc_sgs.kernels.plane.features import PARTICLE_NODES, STRESS_FEATURES
from hpc_sgs.kernels.plane.halo import GHOST
from hpc_sgs.physics import Array

ORIENTATIONS = {dimensions: orientations(dimensions) for dimensions in (2, 3)}
PLAIN = ORIENTATIONS[2][0]


def drawn_orientation(
    key: tuple[int, ...], dimensions: int, mirrors_only: bool = False
) -> Orientation:
    views = ORIENTATIONS[dimensions][: 2**dimensions if mirrors_only else None]
    return views[np.random.default_rng([*key, 7]).integers(len(views))]


class View(NamedTuple):
    """The tables of the paper's closure, which `kernels.plane.features` reads."""

    axes: Array  # the component behind each of the view's
    signs: Array
    stress_nodes: Array  # for each feature: its component, and the two nodes whose difference it is
    particle_nodes: Array  # in a block around a particle's cell
    corner: tuple[int, int]  # of a cell, where the view has that cell's shear stress


@functools.cache
def view_of(orientation: Orientation, n: int) -> View:
    axes, signs = np.array(orientation.axes), np.array(orientation.signs)

    def offset(steps: tuple[int, ...], start: Array) -> Array:
        """`steps` along the view's axes from `start`, along the mesh's."""
        return start + (signs * steps)[np.argsort(axes)]

    # Along a mirrored axis, the low side of a cell is its far one.
    corner = (signs < 0)[np.argsort(axes)].astype(int)
    stress_nodes = []
    for c, *steps in STRESS_FEATURES:
        face = corner * (np.arange(2) == axes[c])
        first, second = [face, offset(tuple(steps), face)][:: signs[c]]
        stress_nodes.append([axes[c], *first, *second])
    places = np.array([offset(steps, corner) for steps in (*PARTICLE_NODES, (0, 0))])
    first = places.min(0)
    flat = [*(places - first) @ (4, 1), first @ (n + 2 * GHOST, 1)]
    return View(axes, signs, np.array(stress_nodes), np.array(flat), tuple(corner.tolist()))
