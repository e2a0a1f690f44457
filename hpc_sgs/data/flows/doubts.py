"""The snapshots beside each other, and against the physics of a steady periodic flow."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hpc_sgs.data.flows import agreement
from hpc_sgs.data.flows.gradients import divergence
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage.arrays import Arrays

_LIKELY_DIVERGENCE, _LIKELY_IN_ONE_SNAPSHOT = 0.05, 0.15
# A steady flow's energy stays within this factor of its later median.
_LIKELY_SWING = 1.5
# The energy has jumped if it changes by many times its usual step, within these factors.
_USUAL_STEPS, _JUMP = 8, (1.7, 3.0)
# Of the whole flow's energy, on the outermost planes.
_ENERGY_AT_A_WALL = 0.2
ONE_SNAPSHOT = "one snapshot must serve both for training and as reference, so nothing is held out"


def check_alike(snapshots: Sequence[Snapshot], rows: Sequence[Arrays]) -> None:
    """Refuse a snapshot that lacks what the others have."""
    first, counts = snapshots[0], [row["particles"] for row in rows]
    varies = np.any([row["varying"] for row in rows if len(row["varying"]) == first.dimensions], 0)
    for snapshot, row, count in zip(snapshots, rows, counts, strict=True):
        if count != counts[0]:
            raise InputError(
                f"{first.label} has {counts[0]} particles, but {snapshot.label} has {count}"
            )
        # A start such as the Taylor-Green vortex does lack a component, but it is solenoidal.
        if not row["varying"].all() and row["divergence"] > _LIKELY_IN_ONE_SNAPSHOT:
            for component in np.flatnonzero(varies & ~row["varying"]):
                raise snapshot.refusal(
                    f"has one value throughout its {'xyz'[component]} component, unlike the "
                    "other snapshots, so that was probably never written"
                )


def doubts(snapshots: Sequence[Snapshot], series: Arrays, viscosity: float | None) -> Iterator[str]:
    """`series` has each snapshot's measurements."""
    yield from _divergence(snapshots, series)
    yield from wall_doubts(series, {"xyz"[k]: k for k in range(snapshots[0].dimensions)})
    yield from energy_doubts(snapshots, series["k_u"], "k_u")
    length, speed = np.min(snapshots[0].request.length or 0), math.sqrt(2 * series["k_u"].mean())
    if length and viscosity and speed * length < viscosity:
        yield (
            f"with the files' viscosity, {viscosity:.3g}, the box's Reynolds number is "
            f"{speed * length / viscosity:.2g}, which is no turbulence. Likely causes: that number "
            "is in other units or is a Reynolds number (correct flow.viscosity), or the side is "
            "wrong (--length)"
        )
    if "correlation" in series:
        yield from agreement.doubts(snapshots, series)
    if len(snapshots) == 1:
        yield ONE_SNAPSHOT


def _divergence(snapshots: Sequence[Snapshot], series: Arrays) -> Iterator[str]:
    each = series["divergence"]
    worst, mean = snapshots[int(each.argmax())], divergence(series["products"].mean(0))
    if each.max() > _LIKELY_IN_ONE_SNAPSHOT and each.min() < _LIKELY_DIVERGENCE:
        yield (
            f"the divergence is {each.max():.2g} of the gradient in {worst.label}, but only "
            f"{each.min():.2g} in another snapshot. Likely causes: its components are of different "
            f"times, or it has another layout. --leave-out {worst.number} omits it"
        )
    elif mean > _LIKELY_DIVERGENCE:
        yield (
            f"the divergence is {mean:.2g} of the gradient, and the projection removes it. Likely "
            "causes: the axis order (--axes), the staggering (--staggered), the components or "
            "their order (--velocity), unequal sides (--length), or a flow that is compressible or "
            "a slice of a 3D one"
        )


def wall_doubts(series: Arrays, periodic: Mapping[str, int]) -> Iterator[str]:
    """`periodic` has the axes that should have no walls, by their names in the files."""
    fractions = series["k_u_at_seams"].mean(0) / series["k_u"].mean()
    for name, axis in periodic.items():
        before, last, first, second = fractions[axis]
        if max(last, first) < _ENERGY_AT_A_WALL and last < before and first < second:
            yield (
                f"the flow has only {max(last, first):.1%} of its energy at both ends of {name}, "
                f"as at the walls of a channel, but the LES will be periodic there. A 3D flow may "
                "have one pair of walls, which --walls names"
            )


def energy_doubts(snapshots: Sequence[Snapshot], energy: Array, name: str) -> Iterator[str]:
    usual = np.median(energy[len(energy) // 2 :])
    is_spin_up = not usual / _LIKELY_SWING <= energy[0] <= usual * _LIKELY_SWING
    if is_spin_up:
        yield (
            f"{name} is {energy[0]:.3g} at first and about {usual:.3g} later, but chains need a "
            "steady flow. flows.from_time leaves out a spin-up, and --leave-out any snapshots of "
            "another run or in other units"
        )
    # Each sample has its own history, unless it is a single instant.
    samples = [each.place.get("s", 0) if "t" in each.place else 0 for each in snapshots]
    order = np.argsort(samples, kind="stable")
    pairs = [(a, b) for a, b in itertools.pairwise(order) if samples[a] == samples[b]]
    steps = np.array([math.log(energy[b] / energy[a]) for a, b in pairs])
    limit = np.median(abs(steps)) * _USUAL_STEPS if len(steps) > 4 else math.inf
    is_jump = abs(steps) > np.clip(limit, *np.log(_JUMP))
    for k, (a, b) in enumerate(pairs):
        # A spin-up or a decay goes one way from the start.
        is_one_way = (steps[: k + 1] * (usual - energy[0]) > 0).all()
        if not is_jump[k] or (is_spin_up and is_one_way and _nears(energy[a], energy[b], usual)):
            continue
        odd, other = sorted((a, b), key=lambda k: -abs(math.log(energy[k] / np.median(energy))))
        yield (
            f"{name} is {energy[odd]:.3g} in {snapshots[odd].label}, but {energy[other]:.3g} in "
            "its neighbour. Likely causes: it is of another run, in other units, or partly "
            f"written, or the flow is not steady. --leave-out {snapshots[odd].number} omits it"
        )
        return


def _nears(before: float, after: float, usual: float) -> bool:
    return abs(math.log(after / usual)) < abs(math.log(before / usual))
