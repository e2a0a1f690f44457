"""The proposed LES: its mesh, its particles and its time step."""

import math

import numpy as np

from hpc_sgs.data.tracks.proposal.draft import Draft, rounded
from hpc_sgs.data.tracks.scales import Scales

_CELLS_IN_AN_EDDY, _CELLS_IN_A_WAVELENGTH, _KOLMOGOROV_LENGTHS_IN_A_CELL = 5, 5, 7.5
_LARGEST_STOKES_OF_A_TRACER = 0.1
# The cores' radius in forced wavelengths, as in our own DNS: the least, and its factor on the fifth
# root of the dissipation length.
_LEAST_CORE, _CORE_FACTOR = 0.14, 0.32
_SHIELD = 0.5


def mesh(draft: Draft, scales: Scales, wavenumber: float, power: float) -> None:
    if not draft.space.cascades:
        cell = 2 * math.pi / wavenumber / _CELLS_IN_A_WAVELENGTH
        reason = f"about {_CELLS_IN_A_WAVELENGTH} cells in a forced wavelength"
    else:
        smallest = (draft.value("flow.viscosity") ** 3 / (power or 1)) ** 0.25
        cell, reason = max(
            (
                scales.eddy / _CELLS_IN_AN_EDDY,
                f"about {_CELLS_IN_AN_EDDY} cells in an integral length",
            ),
            (
                _KOLMOGOROV_LENGTHS_IN_A_CELL * smallest,
                f"cells of about {_KOLMOGOROV_LENGTHS_IN_A_CELL} Kolmogorov lengths",
            ),
        )
    length, highest = draft.value("flow.length"), draft.value("flow.forcing.band")[1]
    meshes = [n for n in draft.usual.meshes if n > 3 * highest] or [2 * math.ceil(1.5 * highest)]
    draft.set("les.n", min(meshes, key=lambda n: abs(math.log(n * cell / length))), reason)


def particles(draft: Draft, scales: Scales) -> None:
    known, cells = draft.known, draft.value("les.n") ** draft.dimensions
    stokes = (known.tau_p or 0) * scales.vorticity
    if known.tau_p and (stokes > _LARGEST_STOKES_OF_A_TRACER or known.mass_loading):
        draft.set("particles.tau_p", known.tau_p, "given")
        draft.set("particles.mass_loading", known.mass_loading, "given" * bool(known.mass_loading))
        if draft.space.fits_points:
            _cores(draft, scales)
        if known.gravity:
            draft.set("flow.gravity", list(known.gravity), "given")
    else:
        reason = f"a Stokes number of only {stokes:.2g}" if known.tau_p else "no --tau-p is given"
        draft.set("particles.tracers", True, reason)
    share = draft.usual.particles_in_a_cell[bool(known.mass_loading)]
    draft.set("particles.count", round(share * cells), f"{share:g} for each cell of the LES")


def _cores(draft: Draft, scales: Scales) -> None:
    """Heavy particles never enter them. Viscosity widens them."""
    value, vorticity = draft.value, scales.vorticity
    wavelength = value("flow.length") / np.mean(value("flow.forcing.band"))
    # At the wavenumber 1 / smallest, both viscosities together damp at the rate `vorticity`.
    viscosity = value("flow.viscosity")
    root = math.sqrt(viscosity**2 + 4 * value("flow.hyperviscosity") * vorticity)
    smallest = math.sqrt((viscosity + root) / (2 * vorticity))
    share = max(_CORE_FACTOR * (smallest / wavelength) ** 0.2, _LEAST_CORE)
    reason = f"{share:.2g} forced wavelengths, at a dissipation length of {smallest:.2g}"
    draft.set("tracks.vortex_radius", rounded(share * wavelength), f"assumed: {reason}")
    draft.set("tracks.vortex_shield", _SHIELD, "assumed")


def step(draft: Draft, scales: Scales) -> None:
    value, k2, cells = (
        draft.value,
        4 * draft.dimensions / draft.cell**2,
        draft.usual.cells_in_a_step,
    )
    tau_p, loading = value("particles.tau_p"), value("particles.mass_loading")
    rate, reason = max(
        (scales.speed / draft.cell / cells, f"the rms velocity crosses {cells} cells"),
        (
            (value("flow.viscosity") + value("flow.hyperviscosity") * k2) * k2 / 2,
            "viscosity limits it",
        ),
        (
            value("flow.hypofriction") * (value("flow.length") / 2 / math.pi) ** 8 / 2,
            "hypofriction limits it",
        ),
        ((1 + loading) / tau_p if tau_p else 0, "the particles' drag limits it"),
    )
    dt, interval = rounded(1 / rate), draft.file.interval
    if (frames := math.floor(1.15 * dt / interval)) >= 1:
        dt, reason = float(f"{frames * interval:.6g}"), f"{reason}; {frames} frame(s)"
    draft.set("les.dt", dt, reason)
