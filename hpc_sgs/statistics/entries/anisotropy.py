"""How far the flow, its smallest eddies and the particles prefer some directions."""

from collections.abc import Callable

from hpc_sgs.physics import Array
from hpc_sgs.statistics.isotropy import at_corners, gradient_harmonics, harmonics, normal_stresses
from hpc_sgs.statistics.statistic import Instant, Statistic

# For each measure: its part of the label, and what it compares. Only 3D has the last three.
_HARMONICS = {
    "cos2": ("xx - yy", "how much stronger it is along x than along y"),
    "sin2": ("xy", "how much stronger it is along one diagonal of x and y than along the other"),
    "cos4": ("axes against diagonals", "how far it prefers the mesh's axes to its diagonals"),
    "sin4": ("turned fourfold pattern", "how far a fourfold pattern is turned from the mesh"),
    "zz": ("zz", "how much stronger it is along z than along x and y"),
    "xz": ("xz", "how much stronger it is along one diagonal of x and z than along the other"),
    "yz": ("yz", "how much stronger it is along one diagonal of y and z than along the other"),
}
_SECOND = ("cos2", "sin2", "zz", "xz", "yz")


def _measures(
    key: str, whose: str, reads: str, sample: Callable[[Instant], Array], *names: str, **terms: str
) -> dict[str, Statistic]:
    return {
        f"{key}_anisotropy_{name}": Statistic(
            label=f"anisotropy of the {whose}, {_HARMONICS[name][0]}",
            phrase=f"the anisotropy of the {whose}",
            meaning=f"Of the {whose}: {_HARMONICS[name][1]}. It is 0 in isotropic turbulence.",
            section="anisotropy",
            reads=reads,
            series=f"{key}_harmonics",
            sample=sample,
            reduce=lambda mean, k=k: mean[k] / mean[0],  # type: ignore[misc]
            entries=k + 1,
            about_zero=True,
            trained_by=(terms[name],) if name in terms else (),
        )
        for k, name in enumerate(names, 1)
    }


def _flow(now: Instant) -> Array:
    return harmonics(at_corners(now.state.u))


def _gradient(now: Instant) -> Array:
    return gradient_harmonics(now.vorticity, now.physics.length)


def _particles(now: Instant) -> Array:
    return harmonics(now.state.v.T)


FAMILY = {
    **_measures("flow", "flow's velocity", "u", _flow, *_SECOND, cos2="component_energies"),
    **_measures("gradient", "vorticity gradient", "u", _gradient, *_HARMONICS, cos4="mesh_imprint"),
    **_measures("particle", "particles' velocity", "v", _particles, *_SECOND),
    # Only files have it. It is a size, whose error is that of the signed difference.
    "isotropy_deviation": Statistic(
        label="isotropy deviation",
        section="",
        reads="u",
        series="stresses",
        sample=lambda now: normal_stresses(now.state.u),
    ),
}
