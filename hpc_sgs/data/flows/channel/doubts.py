"""A channel's snapshots against the physics of a steady flow between two walls."""

from collections.abc import Iterator, Sequence

import numpy as np

from hpc_sgs.data.flows import agreement
from hpc_sgs.data.flows.doubts import ONE_SNAPSHOT, energy_doubts, wall_doubts
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.physics import Array
from hpc_sgs.storage.arrays import Arrays

_LIKELY_DIVERGENCE = 0.3
# Factors between the two walls' stresses, and between two values of the viscosity.
_UNEVEN_WALLS, _OTHER_VISCOSITY = 1.6, 1.5


def balancing_viscosity(faces: Array, mean_u: Array, uv: Array) -> float:
    """That with which the viscous and the Reynolds stress add up to a straight line.

    It needs no model and no input file, but a steady state: a few snapshots fix it only roughly.
    """
    centres = np.concatenate([[0], (faces[1:] + faces[:-1]) / 2, faces[-1:]])
    gaps = np.diff(centres)
    slopes = np.diff(np.pad(mean_u, 1)) / gaps
    # What the Reynolds stress must carry, for a viscosity of 1.
    rest = np.interp(faces, faces[[0, -1]], slopes[[0, -1]]) - slopes
    return float(-np.append(uv, 0) @ (gaps * rest) / (rest @ (gaps * rest) or 1))


def viscosity_doubt(viscosity: float, balancing: float) -> str:
    if viscosity / _OTHER_VISCOSITY < balancing < viscosity * _OTHER_VISCOSITY:
        return ""
    return (
        f"the viscosity is {viscosity:.3g}, but the snapshots' mean shear and Reynolds stress "
        f"balance with {balancing:.2g}. Likely causes: flow.viscosity comes from a Reynolds number "
        "on another length or velocity, --length or --heights is wrong, the flow is not steady, or "
        "particles carry much of the stress"
    )


def doubts(snapshots: Sequence[Snapshot], series: Arrays, viscosity: float | None) -> Iterator[str]:
    """`series` has each snapshot's measurements."""
    first = snapshots[0]
    assert first.channel
    if (each := series["divergence"]).max() > _LIKELY_DIVERGENCE:
        worst = snapshots[int(each.argmax())]
        finding = f"the divergence is {each.max():.2g} of its terms in {worst.label}"
        if each.min() < _LIKELY_DIVERGENCE / 2:
            yield (
                f"{finding}, but only {each.min():.2g} in another snapshot. Its components may be "
                f"of different times. --leave-out {worst.number} omits it"
            )
        else:
            yield (
                f"{finding}, and the projection removes it. Likely causes: the mesh across the "
                "walls is another (--heights) or runs the other way (--falling), a side is wrong "
                "(--length), the components are in another order (--velocity), or the files keep "
                "too few of the solver's points"
            )
    yield from wall_doubts(series, {"xyz"[first.channel.axes[k]]: k for k in (0, 2)})
    lower, upper = series["shear"].mean(0)
    if not upper / _UNEVEN_WALLS < lower < upper * _UNEVEN_WALLS:
        yield (
            f"the mean shear rate is {lower:.3g} at the lower wall and {upper:.3g} at the upper. "
            "Likely causes: the coordinates are those of faces and not of the points (--heights), "
            "or the flow is not symmetric, as with a rough wall or settled particles"
        )
    # A laminar start has none.
    turbulent = np.maximum(series["turbulent_k"], 1e-12 * series["k_u"])
    yield from energy_doubts(snapshots, turbulent, "the fluctuations' energy")
    later, faces = slice(len(snapshots) // 2, None), np.array(first.channel.faces)
    means = series["mean_u"][later].mean(0), series["stresses"][later, 3].mean(0)
    if viscosity and (doubt := viscosity_doubt(viscosity, balancing_viscosity(faces, *means))):
        yield doubt
    if "correlation" in series:
        yield from agreement.doubts(snapshots, series)
    if len(snapshots) == 1:
        yield ONE_SNAPSHOT
