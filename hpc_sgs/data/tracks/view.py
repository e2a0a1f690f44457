"""The part of its bounding box that a recording covers: a dish, a tilted slab, a lit region.

A cloud that the camera would see in any case stands for the view, in two independent draws. For
tracers those are different tracks at different times, which share nothing but the view.
"""

import functools
import itertools
import math

import numpy as np

from hpc_sgs.data.tracks.file import Samples
from hpc_sgs.grid import box
from hpc_sgs.physics import Array
from hpc_sgs.statistics.probe import Probe

_FEWEST_TRACKS, _POINTS_PAIRED, _DISTANCE_BINS = 40, 3000, 4096
# Among the nearest pairs the view's effect is linear in their distance. They are this fraction of
# all, or more if that leaves too few.
_NEAR_FRACTIONS, _NEAR_PAIRS = (0.01, 0.1), 5000
# A view counts as a box if it has at most this many times as many near pairs.
_NEARLY_A_BOX = 1.03
# Of the hull of random points, less what chance can take: this many points' worth for each axis.
_LEAST_HULL_OF_A_BOX, _HULL_SCATTER = 0.9, 5
_TRIAL_POINTS, _POINTS_IN_A_HULL, _EXPECTED_IN_A_HOLE = 20_000, 20_000, 30
# A window's ends lie on these divisions of each side. Within it, the concentration may have this
# relative variance.
_DIVISIONS, _CELLS_IN_A_DIVISION, _UNEVEN_WINDOW = 12, 2, 0.04


def _ball(radius: Array | float, dimensions: int) -> Array | float:
    return math.pi ** (dimensions / 2) / math.gamma(dimensions / 2 + 1) * radius**dimensions


def _some(x: Array, most: int) -> Array:
    return x[np.random.default_rng(0).permutation(len(x))[:most]]


def _hull(x: Array) -> tuple[float, Array]:
    """The convex hull's volume, and its faces as rows of an outward normal and an offset."""
    from scipy.spatial import ConvexHull

    hull = ConvexHull(_some(x, _POINTS_IN_A_HULL), qhull_options="QJ")
    return hull.volume, hull.equations


def hull_fills_the_box(samples: Samples, view: Array) -> bool:
    """Whether their convex hull is about as large as that of as many random points in `view`."""
    if (tracks := len(np.unique(samples.track))) < _FEWEST_TRACKS:
        return True
    chance = np.random.default_rng(0).random((tracks, len(view)))
    x = (samples.x - view[:, 0]) / np.ptp(view, axis=1)
    least = _LEAST_HULL_OF_A_BOX - _HULL_SCATTER * len(view) / tracks
    return _hull(x)[0] > least * _hull(chance)[0]


class View:
    """`draws` are positions from the corner of a box of this `size`, with their tracks' numbers."""

    def __init__(self, size: Array, draws: list[tuple[Array, Array]]) -> None:
        from scipy.spatial.distance import cdist

        self._size, self._draws, d = size, draws, len(size)
        first, second = (_some(x, _POINTS_PAIRED) for x, _ in draws)
        width = float(np.linalg.norm(size)) / (_DISTANCE_BINS - 1)
        counts = np.zeros(_DISTANCE_BINS)
        for rows in np.array_split(first / width, 8):
            bins = cdist(rows, second / width).astype(np.int32).clip(max=_DISTANCE_BINS - 1)
            counts += np.bincount(bins.ravel(), minlength=_DISTANCE_BINS)
        self._distances = width * np.arange(_DISTANCE_BINS + 1)
        self._closer = np.append(0, counts.cumsum()) / counts.sum()

        independent = math.prod(min(len(np.unique(ids)), _POINTS_PAIRED) for _, ids in draws)
        last = np.searchsorted(self._closer, np.clip(_NEAR_PAIRS / independent, *_NEAR_FRACTIONS))
        self._near, near = self._distances[last], self._closer[last]
        # A density of level - slope r / near gives the near pairs' number and mean distance.
        mean = np.average(np.arange(last) + 0.5, weights=counts[:last]) / last
        moments = d / (d + np.array([[0, 1], [1, 2]])) * [1, -1]
        density = near / _ball(self._near, d)
        level = np.linalg.solve(moments, [density, density * mean])[0]
        # It can't rise with the distance, nor fall below zero.
        self._level = float(np.clip(level, density, (d + 1) * density))
        self._slope = (self._level - density) * (d + 1) / d

        steps = np.random.default_rng(0).uniform(-1, 1, (4000, d))
        steps = self._near * steps[np.linalg.norm(steps, axis=1) < 1]
        in_a_box = (1 - abs(steps) / size).clip(0).prod(1).mean() / size.prod()
        self.is_a_box = density / in_a_box < _NEARLY_A_BOX + 2 / math.sqrt(near * independent)
        # The fraction of the box that an even cloud with as many close pairs would fill.
        self.fill = min(1 / (self._level * float(size.prod())), 1.0)

    def closer_than(self, distances: Array) -> Array:
        """The fraction of all pairs, among particles that don't cluster."""
        d = len(self._size)
        density = self._level - self._slope * d / (d + 1) * distances / self._near
        far = np.interp(distances, self._distances, self._closer)
        return np.where(distances < self._near, _ball(distances, d) * density, far)

    @functools.cached_property
    def unevenness(self) -> float:
        """The relative scatter of the mean concentration around a particle, less shot noise."""
        from scipy.spatial import cKDTree

        (centres, _), (x, ids) = self._draws
        half = np.random.default_rng(0).random(len(x))[np.unique(ids, return_inverse=True)[1]] < 0.5
        first, second = (
            cKDTree(_some(x[rows], _POINTS_PAIRED)).query_ball_point(
                _some(centres, _POINTS_PAIRED), self._near, return_length=True
            )
            for rows in (half, ~half)
        )
        return math.sqrt(max((first * second).mean() / (first.mean() * second.mean() or 1) - 1, 0))

    @functools.cached_property
    def window(self) -> Array:
        """The corner and the size, as rows, of the largest box whose window is evenly filled."""
        d, cells = len(self._size), _DIVISIONS * _CELLS_IN_A_DIVISION
        ends = np.array([*itertools.combinations(range(_DIVISIONS + 1), 2)]) / _DIVISIONS
        spans = np.column_stack([ends[:, 0], ends[:, 1] - ends[:, 0]])
        probes = (Probe(box(cells, 1.0, 1), True, slice(None), span[:, None]) for span in spans)
        weights = np.array([probe.taper_at([0.5]) for probe in probes]) ** 2
        weights /= weights.sum(1, keepdims=True)

        def through_each(field: Array) -> Array:
            for _ in range(d):
                field = np.tensordot(field, weights, (0, 1))
            return field

        first, second = (
            np.histogramdd(x / self._size, cells, [(0, 1)] * d)[0] for x, _ in self._draws
        )
        square = through_each(first) * through_each(second)
        held = np.sqrt(square) * functools.reduce(np.multiply.outer, [spans[:, 1]] * d)
        variance = through_each(first * second) / np.maximum(square, 1e-300) - 1
        # A small window could seem even by chance.
        variance[held < held.max() / 30] = np.inf
        is_even = variance <= max(_UNEVEN_WINDOW, variance.min())
        best = np.unravel_index(np.where(is_even, held, -1).argmax(), held.shape)
        return spans[list(best)].T * self._size


def view_of_tracers(samples: Samples, box: Array) -> View | None:
    """None if it is the whole `box`, which has the ends of each axis as rows."""
    ids = np.unique(samples.track, return_inverse=True)[1]
    is_late = samples.frame > np.median(samples.frame)
    # A track that is seen in both halves of the recording serves one of them.
    in_early, in_late = (np.bincount(ids, rows) > 0 for rows in (~is_late, is_late))
    serves_late = in_late & (~in_early | (np.random.default_rng(0).random(len(in_late)) < 0.5))
    if min(serves_late.sum(), (~serves_late).sum()) < _FEWEST_TRACKS:
        return None
    halves = [(is_late == late) & (serves_late[ids] == late) for late in (False, True)]
    view = View(np.ptp(box, axis=1), [(samples.x[k] - box[:, 0], ids[k]) for k in halves])
    return None if view.is_a_box else view


def view_of_heavy_particles(samples: Samples, box: Array, independent: float) -> View | None:
    """They gather of their own accord, so the view is their convex hull, less any lasting hole.

    `independent` is the number of unrelated positions, or 0 if the flow's voids have hardly moved.
    """
    from scipy.spatial import cKDTree

    size, d = np.ptp(box, axis=1), len(box)
    trials = np.random.default_rng(0).random((_TRIAL_POINTS, d))
    if not hull_fills_the_box(samples, box):
        for face in _hull((samples.x - box[:, 0]) / size)[1]:
            trials = trials[trials @ face[:-1] + face[-1] < 0]
    trials, volume = trials * size, size.prod() * len(trials) / _TRIAL_POINTS
    if independent:
        radius = (_EXPECTED_IN_A_HOLE * volume / independent / _ball(1.0, d)) ** (1 / d)
        is_void = cKDTree(samples.x - box[:, 0]).query(trials)[0] > radius
        trials = trials[cKDTree(trials[is_void]).query(trials)[0] > radius]
    if not 2 * _FEWEST_TRACKS < len(trials) < _TRIAL_POINTS / _NEARLY_A_BOX:
        return None
    return View(size, [(x, np.arange(len(x))) for x in np.array_split(trials, 2)])
