"""Numbers that stand for missing data, whether or not the file says so."""

import collections
import math

import numpy as np

from hpc_sgs.data.flows.conventions import DEFAULT_FILL
from hpc_sgs.data.flows.layout import Snapshot, Stored
from hpc_sgs.physics import Array

# Filtered fields are stored in float32.
_LARGEST_VALUE = 1e30
# A flow takes all values up to its largest. A filler such as -999 leaves a gap of this factor.
_GAP, _FEWEST_VALUES = 5.0, 64
# A lone particle in a vortex may be much faster than all others.
_GAP_OF_SPEEDS = 30.0
_FEWEST_FLAT_POINTS, _STRIDE = 4, 101
# The mean square step at the edge of a lost part, divided by that of all steps, is above this.
_SHARP_EDGE = 0.3


def check_finite(snapshot: Snapshot, array: Stored, values: Array) -> None:
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    if low > -_LARGEST_VALUE and high < _LARGEST_VALUE:
        return
    where = array.name + f" of {array.path}" * (array.path != snapshot.path)
    if math.isnan(high):
        finding = (
            "a value that is NaN or marked as missing (by _FillValue, missing_value or a valid "
            f"range), but {where} may have no missing values"
        )
    elif math.isclose(high, DEFAULT_FILL, rel_tol=1e-6):
        finding = f"NetCDF's fill values in {where}, so all or part of it was never written"
    else:
        finding = (
            f"{max(low, high, key=abs):.3g} in {where}, as if its run blew up, or as a fill value "
            "for missing data"
        )
    raise snapshot.refusal(f"holds {finding}")


def _extremes(values: Array, gap: float = _GAP) -> list[float]:
    """The lowest value, the highest, and the next largest size or one that rules out a gap."""
    low, high = float(values.min()), float(values.max())
    largest = max(-low, high)
    # A few values nearly always settle it.
    for sizes in map(abs, (values.flat[::_STRIDE], values)):
        if (second := float(sizes.max(where=sizes < largest, initial=0))) >= largest / gap:
            break
    return [low, high, second]


def _check_gap(snapshot: Snapshot, extremes: list[float], what: str, gap: float = _GAP) -> None:
    *rest, largest = sorted({abs(value) for value in extremes})
    if rest and 0 < rest[-1] < largest / gap:
        raise snapshot.refusal(
            f"holds the value {max(extremes, key=abs):g} in {what}, where no other is larger than "
            f"{rest[-1]:.3g}, so it is a fill value for missing data"
        )


def check_particles(snapshot: Snapshot, x: Array, v: Array) -> None:
    """`x` is as the file has it."""
    rows = np.concatenate([x, v], 1)
    if (blank := (rows == rows[:, :1]).all(1)).sum() > 1:
        raise snapshot.refusal(
            f"has {blank.sum()} particle(s) whose positions and velocities are all "
            f"{rows[blank][0, 0]:g}, so they were lost or never written. Save only particles that "
            "exist, and as many at each time"
        )
    if x.size >= _FEWEST_VALUES:
        _check_gap(snapshot, _extremes(x), "the particles' positions")
        _check_gap(
            snapshot, _extremes(v, _GAP_OF_SPEEDS), "the particles' velocities", _GAP_OF_SPEEDS
        )


def _flat(values: Array) -> Array:
    """The values of the points that equal their next neighbours along every axis."""
    is_flat = values[..., 1:] == values[..., :-1]
    if not is_flat.any():
        return np.empty(0)
    corner = tuple(slice(size - 1) for size in values.shape)
    is_flat = is_flat[corner]
    for axis in range(values.ndim - 1):
        is_flat &= (np.diff(values, axis=axis) == 0)[corner]
    return values[corner][is_flat]


class Fillers:
    """It finds blocks of one value with sharp edges, and values far beyond all others."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._extremes: dict[int, list[list[float]]] = collections.defaultdict(list)
        self._last_planes: dict[int, Array] = {}
        self._flat_points: collections.Counter[int] = collections.Counter()
        # By component and value: its flat points, its points, and the sum of squares and the
        # number of the steps at its edge, then of all steps.
        self._patches: dict[tuple[int, float], Array] = collections.defaultdict(lambda: np.zeros(6))

    def add(self, component: int, rows: slice, values: Array) -> None:
        self._extremes[component].append(_extremes(values))
        before, self._last_planes[component] = self._last_planes.get(component), values[-1:].copy()
        if len(values) == 1:  # a lone plane of zeros may be one of symmetry
            if before is None:
                return
            values = np.concatenate([before, values])
        if not len(flat := _flat(values)):
            return
        self._flat_points[component] += len(flat)
        levels, counts = np.unique(flat, return_counts=True)
        level = float(levels[counts.argmax()])
        is_level = values == level
        # The two points on either side of a symmetric peak are equal too, but never three.
        if level and not (is_level[..., 2:] & is_level[..., 1:-1] & is_level[..., :-2]).any():
            return
        sums = self._patches[component, level]
        sums[:2] += counts.max(), is_level[rows.start - rows.stop :].sum()
        for axis in range(values.ndim):
            squares, is_edge = np.square(np.diff(values, axis=axis)), np.diff(is_level, axis=axis)
            sums[2:] += squares[is_edge].sum(), is_edge.sum(), squares.sum(), squares.size

    def varying(self) -> Array:
        """For each component, whether it has more than one value."""
        return np.array([np.ptp(np.array(each)[:, :2]) > 0 for each in self._extremes.values()])

    def check(self) -> None:
        snapshot, varying = self._snapshot, self.varying()
        points = math.prod(snapshot.shape)
        extremes = np.ravel([*self._extremes.values()]).tolist()
        if (largest := max(map(abs, extremes))) < 1 / _LARGEST_VALUE:
            raise snapshot.refusal(f"has no value above {largest:.3g}, so it is no velocity")
        if points >= _FEWEST_VALUES:
            _check_gap(snapshot, extremes, "the flow")
        for (component, level), sums in self._patches.items():
            flat, count, at_edge, edges, everywhere, steps = sums
            # Rounded values are flat in places too, but at many levels.
            is_one_level = flat >= max(_FEWEST_FLAT_POINTS, 0.6 * self._flat_points[component])
            is_sharp = at_edge * steps >= _SHARP_EDGE * everywhere * edges
            if varying[component] and is_one_level and is_sharp:
                raise snapshot.refusal(
                    f"has a block of {100 * count / points:.2g}% of its points that all hold "
                    f"{level:g}. Likely causes: one process's part is lost, the writing was cut "
                    "short, or the block is a solid body, which the LES can't have"
                )
