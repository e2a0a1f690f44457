"""Whether a recording can support a closure, and why."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpc_sgs.data.tracks.measured import Measured, spread
from hpc_sgs.data.tracks.power import Power
from hpc_sgs.data.tracks.scales import Scales
from hpc_sgs.physics import Array

GRADES = ("good", "weak", "bad")
_TURNOVERS = (20, 5)
_FRAMES = 256
_FEWEST_IN_A_BLOCK = 30
# The relative scatter of the mean concentration. A view's sharp edges alone give up to 0.3.
_UNEVEN = 0.4
_SPREADING = 1.15


class Check(NamedTuple):
    name: str
    grade: str
    value: float | None
    finding: str
    # What it means if it is not good.
    fault: str


def _graded(
    name: str, value: float, limits: tuple[float, float], finding: str, fault: str
) -> Check:
    """`limits` are the last good value and the last weak one, in either direction."""
    if math.isnan(value):
        return Check(name, "weak", None, "too few samples to tell", f"its {name} is unknown")
    sign = 1 if limits[0] < limits[1] else -1
    grade = GRADES[sum(sign * value > sign * limit for limit in limits)]
    bound = f"{'at most' if sign > 0 else 'at least'} {limits[0]:g} is good"
    return Check(name, grade, value, f"{finding}; {bound}", fault)


def checks(scales: Scales, cell: float, power: Power | None) -> list[Check]:
    """`cell` is the side of the LES's. `power` is None if the tracks can't give it."""
    tracks, turnovers, unit = scales.tracks, scales.turnovers, scales.tracks.file.time_unit
    eddies = tracks.volume ** (1 / scales.dimensions) / scales.eddy
    noise = math.sqrt(tracks.noise.fluid) / scales.speed if tracks.noise.is_known else math.nan
    slow = math.sqrt(tracks.noise.slow) / scales.speed
    return [
        _graded(
            "turnovers",
            turnovers,
            _TURNOVERS,
            f"it covers {turnovers:.3g} turnovers of {scales.turnover:.3g} [{unit}]",
            "too short to learn from",
        ),
        _graded(
            "eddies in view",
            eddies,
            scales.space.eddies_in_view,
            f"the view is {eddies:.2g} integral lengths across",
            "the view is too small for the largest eddies",
        ),
        _seeding(scales, cell),
        _graded(
            "noise",
            noise,
            (0.35, 0.8),
            f"the noise in the fluid's velocity is {noise:.2g} of its rms"
            + f" ({slow:.2g} seen only between close pairs)" * bool(slow),
            "too noisy",
        ),
        *_homogeneity(scales),
        *_view(tracks),
        *_of_tracers(scales, cell),
        *_power(power),
    ]


def _power(power: Power | None) -> Iterator[Check]:
    if power and not math.isnan(power.by_gradients.value):
        fault = f"its power is uncertain, since two estimates differ {power.ratio:.2g}-fold"
        yield Check("power", GRADES[power.is_disputed], power.ratio, str(power), fault)


def _view(tracks: Measured) -> Iterator[Check]:
    if not (view := tracks.view):
        return
    finding = f"the particles fill {view.fill:.0%} of their bounding box, which is allowed for"
    yield Check("field of view", "good", view.fill, finding, "")
    if (growth := _growth(tracks)) > _SPREADING:
        finding = f"the cloud of particles grows {growth:.2g}-fold in width"
        fault = (
            "the particles spread out, so if they come from a periodic box of side L, import them "
            "again with --period L"
        )
        yield Check("even seeding", "weak", growth, finding, fault)
    elif not tracks.reading.tau_p and view.unevenness > _UNEVEN:
        finding = f"their mean concentration varies by {view.unevenness:.0%} across the view"
        fault = (
            "the tracers are not spread evenly, so import them again with a --view that leaves out "
            "what is poorly lit or seeded, or give --tau-p if they have inertia"
        )
        yield Check("even seeding", "weak", view.unevenness, finding, fault)


def _growth(tracks: Measured) -> float:
    """Of the rms width of the cloud of those particles that are seen from first to last."""
    first, last = tracks.usual_frames[[0, -1]]
    found = tracks.followed(first, int(tracks.file.clock[last] - tracks.file.clock[first]))
    # Where particles come and go, the view bounds the cloud.
    if not found or len(found[0]) < max(0.9 * tracks.file.counts[first], _FEWEST_IN_A_BLOCK):
        return 1.0
    return math.sqrt(found[2].var(0).sum() / found[0].var(0).sum())


def _seeding(scales: Scales, cell: float) -> Check:
    tracks, fault = scales.tracks, "too sparsely seeded"
    known = tracks.file.accelerations if tracks.reading.tau_p else tracks.file.counts
    counts = known[tracks.full_frames]
    in_a_cell = float(counts.mean() * cell**scales.dimensions / tracks.volume)
    if scales.space.fits_points:
        finding = f"a cell of the LES holds {in_a_cell:.2g} particles"
        return _graded("seeding", in_a_cell, (0.5, 0.1), finding, fault)
    # Pairs add up over the frames, so a long recording makes up for a sparse one.
    pairs = float(tracks.structure.pairs[tracks.structure.distance < cell].sum())
    finding = f"{pairs:.3g} pairs are seen within a cell of the LES"
    return _graded("seeding", pairs, (3000, 300), finding, fault)


def _homogeneity(scales: Scales) -> Iterator[Check]:
    tracks = scales.tracks
    frames = [tracks.fluid(frame) for frame in spread(tracks.full_frames, _FRAMES)]
    x, w = (np.concatenate(part) for part in zip(*frames, strict=True))
    place, squares = ((x - tracks.corner) / tracks.size).clip(0, 1 - 1e-9), np.square(w).sum(1)

    def blocks(sides: Array) -> tuple[Array, Array]:
        block = np.ravel_multi_index(tuple((place * sides).astype(int).T), sides.astype(int))
        return block, np.bincount(block)

    # A thin volume is not cut across.
    block, counts = blocks(np.where(tracks.size > tracks.size.max() / 3, 2, 1))
    # A view that is no box may barely reach into a block.
    fewest = max(_FEWEST_IN_A_BLOCK, counts.max() / 4 if tracks.view else 0)
    energies = (np.bincount(block, squares) / counts.clip(1))[counts >= fewest]
    ratio = _spread_of(energies)
    finding = f"the energy differs {ratio:.2g}-fold between parts of the view"
    yield _graded("homogeneity", ratio, (2, 4), finding, "the flow is not homogeneous")

    if w.shape[1] > 1:
        ratio = _spread_of(np.square(w).mean(0))
        finding = f"the energy differs {ratio:.2g}-fold between components"
        yield _graded("isotropy", ratio, (1.6, 3), finding, "the flow is not isotropic")

    ratio = _spread_of(np.array([half.mean() for half in np.array_split(squares, 2)]))
    finding = f"the energy differs {ratio:.2g}-fold between the recording's halves"
    yield _graded("steadiness", ratio, (1.4, 2.5), finding, "the flow is growing or decaying")

    if scales.turnovers < _TURNOVERS[1]:
        return  # any flow would seem to stand still
    # What the recording's halves have in common, since a sparse block's own mean is large.
    block, counts = blocks(np.ceil(3 * tracks.size / scales.eddy).clip(1, 24))
    halves = np.array_split(np.arange(len(w)), 2)
    early, late = (
        np.array([np.bincount(block[rows], each, len(counts)) for each in (*w[rows].T, None)])
        for rows in halves
    )
    common = (early[:-1] * late[:-1]).sum() / max(early[-1] @ late[-1], 1)
    share = max(float(common / squares.mean()), 0)
    finding = f"a pattern that stays in place holds {share:.2g} of the energy"
    yield _graded("standing flow", share, (0.4, 0.8), finding, "the flow hardly changes")


def _spread_of(values: Array) -> float:
    return float(values.max() / max(values.min(), 1e-6 * values.max())) if len(values) else math.nan


def _of_tracers(scales: Scales, cell: float) -> Iterator[Check]:
    """Heavy particles sample the flow unevenly, and would fail these in any flow."""
    tracks, bins = scales.tracks, scales.tracks.structure
    if tracks.reading.tau_p:
        return
    if scales.space.has_bottom and tracks.file.components == scales.dimensions:
        share = float(np.clip(bins.compressibility(2 * cell), 0, 1))
        finding = f"its compressibility is {share:.2g}, where a slice of a 3D flow has 0.17"
        fault = "the velocities are not incompressible in 2D, so the flow is not two-dimensional"
        yield _graded("incompressibility", share, (0.06, 0.12), finding, fault)

    def crowding(low: float, high: float) -> float:
        within = (low < bins.distance) & (bins.distance <= high)
        expected = bins.uniform[within].sum()
        return bins.uncut[within].sum() / expected if bins.pairs[within].sum() > 50 else math.nan

    if (excess := crowding(0, cell / 2) / crowding(2 * cell, 6 * cell)) > 1.5:
        finding = f"close pairs are {excess:.2g} times as common as among tracers"
        fault = "the particles cluster, so if they have inertia, give --tau-p"
        yield Check("tracers", "weak", excess, finding, fault)


def verdict(found: list[Check]) -> tuple[str, str]:
    """The worst grade, and a sentence."""
    worst = max((check.grade for check in found), key=GRADES.index)
    faults = "; ".join(check.fault for check in found if check.grade == worst)
    return worst, {
        "good": "this recording can support a closure",
        "weak": f"this recording can support only a rough closure: {faults}",
        "bad": f"this recording can't support a closure: {faults}",
    }[worst]
