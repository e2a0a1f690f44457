"""The proposal's steps in their order, and the reading of the tracks that they rest on."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpc_sgs.data.tracks.file import TrackFile
from hpc_sgs.data.tracks.measured import Measured, Reading
from hpc_sgs.data.tracks.placed import EDGE, check_points, fills_its_box
from hpc_sgs.data.tracks.plausibility import doubts
from hpc_sgs.data.tracks.proposal import flow, les, recipe
from hpc_sgs.data.tracks.proposal.draft import Draft, Known, Line
from hpc_sgs.data.tracks.scales import Scales
from hpc_sgs.data.tracks.verdict import Check, checks
from hpc_sgs.errors import InputError

_LARGEST_KEPT_MEAN = 0.05


class Proposal(NamedTuple):
    lines: dict[str, Line]
    checks: list[Check]
    warnings: list[str]
    scales: Scales


def propose(path: Path, known: Known) -> Proposal:
    file = TrackFile(path)
    draft = Draft(file, replace(known, periodic=known.periodic or _spans_its_period(file)))
    _refuse_misfits(draft)
    draft.set("tracks.file", str(path.resolve()), "")
    draft.set("flow.dimensions", draft.dimensions, "")
    scales = _measure(draft)
    flow.damping(draft, scales)
    damping = draft.value("flow.viscosity"), draft.value("flow.bottom_drag")
    draft.warnings += doubts(scales, *damping, known.forcing_scale)
    power, estimates = flow.power(draft, scales)
    wavenumber = flow.forced_wavenumber(draft, scales, power)
    flow.box(draft, scales, wavenumber)
    les.mesh(draft, scales, wavenumber[0], power)
    les.particles(draft, scales)
    les.step(draft, scales)
    recipe.training(draft, scales)
    lines = draft.lines | {key: Line(value, "given") for key, value in known.settings.items()}
    return Proposal(lines, checks(scales, draft.cell, estimates), draft.warnings, scales)


def _spans_its_period(file: TrackFile) -> bool:
    """Whether the tracks were folded into a box with equal sides, and fill it."""
    sides = np.append(file.period or 0.0, np.ptp(file.view, axis=1))
    return bool(sides.min() > (1 - EDGE) * sides.max()) and fills_its_box(file)


def _refuse_misfits(draft: Draft) -> None:
    known, size = draft.known, np.ptp(draft.file.view, axis=1)
    if known.gravity and len(known.gravity) != (d := draft.dimensions):
        raise InputError(f"the tracks have {d} dimensions, so --gravity needs {d} numbers")
    if known.depth and not (draft.space.has_bottom and known.viscosity):
        raise InputError("--depth is for a thin layer, seen in 2D, and needs --viscosity")
    if (known.gravity or known.mass_loading) and not known.tau_p:
        raise InputError(
            "--gravity and --mass-loading are for particles with inertia: give --tau-p"
        )
    if not size.min() > 0:
        raise InputError(f"the points of {draft.file.path} lie on a line")
    if known.periodic and (size.min() < (1 - EDGE) * size.max() or not fills_its_box(draft.file)):
        raise InputError(
            "--periodic is for tracks that fill a box with equal sides, and these don't. If they "
            "have wandered out of a periodic box of side L, import them again with --period L, "
            "which folds them back. Otherwise leave out --periodic."
        )


def _measure(draft: Draft) -> Scales:
    known, frames = draft.known, range(len(draft.file.counts))
    reading = Reading(
        known.tau_p or 0.0,
        known.gravity,
        is_periodic=known.periodic,
        slow_noise=known.settings.get("tracks.slow_noise", True),
        fit_view=known.settings.get("tracks.fit_view", True),
        viscosity=known.settings.get("flow.viscosity", known.viscosity or 0.0),
    )
    check_points(tracks := Measured(draft.file, frames, reading))
    if not (energy := tracks.fluid_energy):
        raise InputError(f"the tracks in {draft.file.path} imply a fluid at rest")

    def without(kind: str) -> Measured:
        other = Measured(draft.file, frames, replace(reading, mean_flow=kind))
        other.view, other.noise = tracks.view, tracks.noise
        if kind == "uniform":  # which no difference of velocities feels
            other.structure = tracks.structure
        return other

    uniform, linear = without("uniform"), without("linear")
    shares = {"uniform": 1 - uniform.fluid_energy / energy}
    shares["linear"] = 1 - linear.fluid_energy / (uniform.fluid_energy or energy)
    if not uniform.fluid_energy > 1e-9 * energy:
        raise InputError(f"the tracks in {draft.file.path} show a uniform flow and nothing else")
    # In a short recording the eddies themselves leave a mean.
    is_small = max(shares.values()) < _LARGEST_KEPT_MEAN
    chance = 1 if is_small else min(2 / (Scales(uniform).turnovers or 1), 0.7)
    removed = [k for k, share in shares.items() if share > max(_LARGEST_KEPT_MEAN, chance)]
    kind = ["keep", *removed][-1]
    found = f"a uniform one holds {shares['uniform']:.0%} of the energy"
    found += f", and a shear or strain {shares['linear']:.0%} of the rest"
    kind = draft.set("tracks.mean_flow", kind, found)
    tracks = {"uniform": uniform, "linear": linear}.get(kind, tracks)
    if not tracks.fluid_energy > 1e-9 * energy:
        raise InputError(f"the tracks in {draft.file.path} show a linear flow and nothing else")
    return Scales(tracks)
