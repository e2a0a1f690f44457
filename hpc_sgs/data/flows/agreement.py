"""Whether the particles move with the flow at their positions.

Drag alone drives them, so in a steady state <u'.v'> = <v'.v'>, where v' is a particle's velocity
and u' the flow's at its position, each less its mean. The correlation of the two is then the ratio
of their rms values, whatever the Stokes number: 1 for tracers, and less for heavy particles.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.physics import Array
from hpc_sgs.storage.arrays import Arrays

FEWEST_PARTICLES = 10
_MOST_PARTICLES, _ENOUGH_TO_FILL_A_BOX = 2000, 100
_POINTS_OF_THE_MESH = 2**15
# How far the correlation of one instant may fall below that of a steady state, and how much
# further for the heaviest particles, which may still move as the flow did long before.
_UNSTEADINESS, _LAG = 0.3, 0.5
_CLEARLY_BETTER = 0.25
_FASTEST, _SLOWEST = 2.0, 0.15
# Heavy particles leave voids too, so only half a box without any is suspect.
_WIDEST_GAP = 0.48


def mesh_for(snapshot: Snapshot) -> tuple[int, ...]:
    """That on which the flow is interpolated to the particles."""
    sides = snapshot.proportions
    cells = np.rint(sides * (_POINTS_OF_THE_MESH / sides.prod()) ** (1 / len(sides)))
    return tuple(int(n) // 2 * 2 for n in cells.clip(2, snapshot.shape))


def _rms(values: Array) -> float:
    return float(np.sqrt(values.var(0).sum()))


def _correlation(u: Array, v: Array) -> float:
    product = ((u - u.mean(0)) * (v - v.mean(0))).sum(1).mean()
    return float(product / (_rms(u) * _rms(v) or 1))


def _other_orders(dimensions: int) -> list[list[int]]:
    return [list(order) for order in itertools.permutations(range(dimensions))][1:]


def measure(snapshot: Snapshot, u: Array, k_u: float, x: Array, v: Array) -> Arrays:
    """`u` is the filtered flow, and `k_u` the energy of the unfiltered one."""
    d, lowest, extent = len(u), x.min(0), float(np.ptp(x, axis=0).max()) or 1.0
    spanned = extent * (snapshot.proportions / snapshot.proportions.max())
    length = np.array(snapshot.request.length or extent)
    every = -(-len(x) // _MOST_PARTICLES)
    x, v = x[::every].astype(float), v[::every].astype(float)
    splines = [ndimage.spline_filter(part, mode="grid-wrap") for part in u]

    def flow_at(fractions: Array) -> Array:
        cells = fractions % 1 * u.shape[1:]
        parts = [
            ndimage.map_coordinates(k, (cells - offset).T, mode="grid-wrap", prefilter=False)
            for k, offset in zip(splines, velocity_offsets(d), strict=True)
        ]
        return np.transpose(parts)

    seen, points = flow_at(x / length), u.reshape(d, -1).T
    # In the order of `_remedies`.
    places = [x / length + 0.5, (x - lowest) / length, x / spanned, x / spanned + 0.5]
    others = [_correlation(flow_at(each), v) for each in places]
    others += [_correlation(flow_at(x[:, k] / length), v[:, k]) for k in _other_orders(d)]
    u_rms = np.sqrt(max(2 * k_u - np.square(points.mean(0)).sum(), 0)) or 1.0
    ordered = np.sort(x / length % 1, 0)
    found = {
        "correlation": _correlation(seen, v),
        "others": others,
        "speed_ratio": _rms(v) / u_rms,
        "ratio_to_seen": _rms(v) / (_rms(seen) or u_rms),
        "resolved": min(_rms(points) / u_rms, 1) ** 2,
        "compared": len(x),
        "gaps": np.diff(ordered, axis=0, append=ordered[:1] + 1).max(0),
        "lowest": lowest,
        "extent": extent,
    }
    return {name: np.asarray(value, float) for name, value in found.items()} | {
        "drawn": np.array([x / length % 1, v, seen], np.float32)
    }


def expected_correlation(series: Arrays) -> Array:
    """For each snapshot. The filter hides a part of the flow that the particles feel."""
    resolved = series["resolved"]
    return np.minimum(series["ratio_to_seen"] * np.sqrt(resolved), 1) * resolved


def doubts(snapshots: Sequence[Snapshot], series: Arrays) -> Iterator[str]:
    """`series` has what `measure` gave for each snapshot."""
    first, count = snapshots[0], series["compared"][0]
    if not first.request.length and count < _ENOUGH_TO_FILL_A_BOX:
        return
    found, expected = series["correlation"], expected_correlation(series)
    noise = 3 * (1 - 0.75 * expected**2) / np.sqrt(count * first.dimensions)
    slack = _UNSTEADINESS + noise
    is_low = found < 0.9 * expected - slack - _LAG * (1 - expected)
    others = series["others"].mean(0)
    is_better = others.max() > max(0.5, found.mean() + _CLEARLY_BETTER) + noise.mean()
    if (
        is_better
        or is_low.any()
        or found.mean() < np.mean(0.6 * expected - slack / len(found) ** 0.5)
    ):
        worst = int(np.argmin(found - expected))
        finding = (
            "the particles' velocities don't match the flow at their positions: in "
            f"{snapshots[worst].label} they correlate by {found[worst]:.2f}, where particles of "
            f"their rms speed should reach about {expected[worst]:.2f}. "
        )
        if is_better:
            remedy = _remedies(first, series)[others.argmax()]
            yield f"{finding}The correlation is {others.max():.2f} if {remedy}"
        elif is_low.any() and (found > np.maximum(0.5, 0.9 * expected)).any():
            numbers = ",".join(str(snapshots[k].number) for k in np.flatnonzero(is_low)[:20])
            yield (
                f"{finding}Other snapshots do match, so these particles were probably saved at "
                f"other times than the flow, or just released. --leave-out {numbers} omits them"
            )
        else:
            yield (
                f"{finding}Likely causes: the box's corner is elsewhere (--corner); its side is "
                "wrong (--length); the flow's axes are swapped or reversed (--axes, --falling); "
                "the arrays are not those of position and velocity (--positions, "
                "--particle-velocity); or the particles are of other times, or in another order "
                "in the two arrays, and must be saved again"
            )
        return
    yield from _speeds(snapshots, series)
    gaps = series["gaps"].min(0)
    if count >= _ENOUGH_TO_FILL_A_BOX and gaps.max() > _WIDEST_GAP:
        yield (
            f"the particles leave {gaps.max():.0%} of the box empty along {'xyz'[gaps.argmax()]}, "
            "but the LES's fill it. Likely causes: the files have only some processes' particles, "
            "or --length is too long"
        )


def _speeds(snapshots: Sequence[Snapshot], series: Arrays) -> Iterator[str]:
    ratios, correlations = series["speed_ratio"], series["correlation"]
    too_slow = (correlations > 0.8) & (series["ratio_to_seen"] < _SLOWEST)
    if np.median(ratios) > _FASTEST or too_slow.mean() > 0.5:
        yield (
            f"the particles' rms velocity is {np.median(ratios):.3g} times the flow's, although "
            f"the two correlate by {correlations.mean():.2f}, and drag makes these numbers alike. "
            "Likely causes: --particle-velocity names another quantity, or it is in other units"
        )
    # They may be released at rest.
    for k in np.flatnonzero(ratios == 0)[int(ratios[0] == 0 and len(ratios) > 1) :][:1]:
        yield (
            f"all particles have one velocity in {snapshots[k].label}, as if it was never written. "
            f"Check --particle-velocity, or give --leave-out {snapshots[k].number}"
        )


def _remedies(snapshot: Snapshot, series: Arrays) -> list[str]:
    """For each of the other readings that `measure` tries."""
    extent, corner = float(np.median(series["extent"])), np.array(snapshot.corner)
    length, lowest = np.array(snapshot.request.length or extent), corner + series["lowest"].min(0)

    def at(place: Array) -> str:
        return "--corner " + ",".join(f"{value:.7g}" for value in snapshot.in_files_order(place))

    scaled = (
        f"the box's side is their range, {extent:.4g}. Check --length, or save the positions in "
        "the flow's units"
    )
    orders = (", ".join("xyz"[axis] for axis in np.argsort(k)) for k in _other_orders(len(corner)))
    return [
        f"they are moved by half the box: give {at(corner - length / 2)}",
        f"the box starts at their lowest position: give about {at(lowest)}",
        scaled,
        f"{scaled}, and give --corner for a box that is centred on 0",
        *(
            f"their columns are {order}. Put --positions and --particle-velocity in the order of "
            "the flow's axes, or check --axes"
            for order in orders
        ),
    ]
