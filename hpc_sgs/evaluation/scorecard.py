"""The scorecard: statistics by which a closure can be wrong though its spectra are right."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.physics import Array
from hpc_sgs.statistics.lags import decay_lag
from hpc_sgs.statistics.series import linearized, time_mean


class Entry(NamedTuple):
    """A function of the time mean of one sampled series."""

    label: str
    meaning: str
    series: str
    of_mean: Callable[[Array], Any]
    # Its powers of length and time. It has `volumes` factors of length^dimensions as well.
    dimension: tuple[int, int] = (0, 0)
    # The terms that train a closure on it, or on nearly the same.
    terms: tuple[str, ...] = ()
    # Symmetry makes it zero, or nearly so, and then a ratio says nothing.
    about_zero: bool = False
    is_time: bool = False  # counted in samples, until it is reported
    entries: int = 1  # that the series must have
    volumes: int = 0

    def powers(self, dimensions: int) -> tuple[int, int]:
        """Of length and of time, in its unit."""
        return self.dimension[0] + self.volumes * dimensions, self.dimension[1]


_ONLY_3D = ("zz", "xz", "yz")
# For each measure of anisotropy: its part of the label, and what it compares.
_HARMONICS = {
    "cos2": ("xx - yy", "how much stronger it is along x than along y"),
    "sin2": ("xy", "how much stronger it is along one diagonal of x and y than along the other"),
    "cos4": ("axes against diagonals", "how far it prefers the mesh's axes to its diagonals"),
    "sin4": ("turned fourfold pattern", "how far a fourfold pattern is turned from the mesh"),
    "zz": ("zz", "how much stronger it is along z than along x and y"),
    "xz": ("xz", "how much stronger it is along one diagonal of x and z than along the other"),
    "yz": ("yz", "how much stronger it is along one diagonal of y and z than along the other"),
}
_ISOTROPY_TERMS: dict[tuple[str, str], tuple[str, ...]] = {
    ("flow_harmonics", "cos2"): ("component_energies",),
    ("gradient_harmonics", "cos4"): ("mesh_imprint",),
}


def _skewness(moments: Array) -> float:
    return moments[1] / moments[0] ** 1.5


def _flatness(moments: Array) -> float:
    return moments[2] / moments[0] ** 2


def _rms(moments: Array) -> float:
    return moments[0] ** 0.5


def _first(means: Array) -> float:
    return means[0]


def _anisotropy(whose: str, series: str, *harmonics: str) -> Iterator[tuple[str, Entry]]:
    for k, harmonic in enumerate((*harmonics, *_ONLY_3D), 1):
        part, compared = _HARMONICS[harmonic]
        entry = Entry(
            f"anisotropy of the {whose}, {part}",
            f"Of the {whose}: {compared}. It is 0 in isotropic turbulence.",
            series,
            lambda m, k=k: m[k] / m[0],  # type: ignore[misc]
            terms=_ISOTROPY_TERMS.get((series, harmonic), ()),
            about_zero=True,
            entries=k + 1,
        )
        yield f"{series.removesuffix('_harmonics')}_anisotropy_{harmonic}", entry


ENERGIES = {
    "k_u": Entry(
        "kinetic energy of the flow",
        "Half the mean square of the resolved velocity.",
        "k_u",
        _first,
        (2, -2),
    ),
    "k_p": Entry(
        "kinetic energy of the particles",
        "Half the mean square of the particles' velocity.",
        "k_p",
        _first,
        (2, -2),
    ),
}
SCORES = {
    "vorticity_rms": Entry(
        "vorticity, rms",
        "The rms of a component of the resolved vorticity, which the smallest eddies set.",
        "vorticity",
        _rms,
        (0, -1),
        ("flow_spectrum",),
    ),
    "vorticity_skewness": Entry(
        "vorticity, skewness",
        "How far one sense of rotation prevails. It is 0 if neither does.",
        "vorticity",
        _skewness,
        about_zero=True,
    ),
    "vorticity_flatness": Entry(
        "vorticity, flatness",
        "How intermittent the vorticity is. A Gaussian field has 3, and sharp vortices give more.",
        "vorticity",
        _flatness,
        terms=("vorticity_flatness",),
    ),
    "stretching_skewness": Entry(
        "velocity-derivative skewness",
        "The skewness of du/dx, which is negative when energy passes to smaller scales.",
        "stretching",
        _skewness,
    ),
    "settling_speed": Entry(
        "settling speed",
        "The particles' mean velocity along gravity, relative to the fluid's mean.",
        "settling",
        _first,
        (1, -1),
    ),
    "acceleration_rms": Entry(
        "acceleration, rms",
        "The rms of a component of the particles' acceleration, taken across one LES step.",
        "acceleration",
        _rms,
        (1, -2),
        ("velocity_change",),
    ),
    "acceleration_flatness": Entry(
        "acceleration, flatness",
        "How intermittent the particles' acceleration is. A Gaussian one has 3.",
        "acceleration",
        _flatness,
    ),
    "flow_time": Entry(
        "correlation time, flow",
        "The lag at which the autocorrelation of the velocity at a fixed point falls to 1/e.",
        "flow_correlation",
        decay_lag,
        (0, 1),
        is_time=True,
    ),
    "particle_time": Entry(
        "correlation time, particles",
        "The lag at which the autocorrelation of a particle's velocity falls to 1/e.",
        "particle_correlation",
        decay_lag,
        (0, 1),
        is_time=True,
    ),
    "dispersion": Entry(
        "dispersion at the longest lag",
        "The particles' mean square displacement after about 200 LES steps, or half a shorter run.",
        "dispersion",
        lambda m: m[-1],
        (2, 0),
    ),
    "approach_speed": Entry(
        "radial relative speed at 1/4 cell",
        "The mean speed at which two particles a quarter of a cell apart approach or separate.",
        "contacts",
        lambda m: m[1] / m[0],
        (1, -1),
    ),
    "collision_kernel": Entry(
        "inward flux of pairs at 1/4 cell",
        "The rate at which pairs come within a quarter of a cell, per unit of pair density. "
        "It is not the collision rate, since the mesh does not resolve contact.",
        "contacts",
        lambda m: m[1],
        (0, -1),
        volumes=1,
    ),
    **dict(_anisotropy("flow's velocity", "flow_harmonics", "cos2", "sin2")),
    **dict(_anisotropy("vorticity gradient", "gradient_harmonics", "cos2", "sin2", "cos4", "sin4")),
    **dict(_anisotropy("particles' velocity", "particle_harmonics", "cos2", "sin2")),
}
# For each curve, whether it is divided by its first value.
CURVES = {
    "vorticity_distribution": False,
    "acceleration_distribution": False,
    "flow_correlation": True,
    "particle_correlation": True,
    "dispersion": False,
}
SERIES = {*(entry.series for entry in SCORES.values()), *CURVES}
# The same for the statistics that every table has.
HEADLINE_TERMS = {
    "k_u": ("flow_energy", "component_energies", "flow_spectrum"),
    "k_p": ("particle_energy", "particle_spectrum", "particle_spectrum_1"),
    "E_u": ("flow_spectrum",),
    "E_p": ("particle_spectrum", "particle_spectrum_1"),
    "E_n": ("density_spectrum",),
    "rdf": ("close_pairs", "density_spectrum"),
}


def trained_on(terms: Mapping[str, float]) -> list[str]:
    """The scores and headline statistics that these terms aim at."""
    aims = HEADLINE_TERMS | {name: entry.terms for name, entry in SCORES.items()}
    return [name for name, aimed in aims.items() if terms.keys() & aimed]


def summarize_scorecard(series: Mapping[str, Array], interval: float) -> dict[str, Array]:
    """From series (run, time, ...): the value and the error of each score and curve, stacked.

    A score also has its error's degrees of `freedom`, and each run's `deviation` from its value.
    """
    found = {}
    for name, entry in (ENERGIES | SCORES).items():
        if (values := series.get(entry.series)) is None:
            continue
        if (values := np.atleast_3d(values)).shape[-1] >= entry.entries:
            value, changes = linearized(values, entry.of_mean)
            unit = interval if entry.is_time else 1
            with np.errstate(invalid="ignore"):
                estimate = time_mean(unit * changes)
                found[f"deviation/{name}"] = unit * changes.mean(1)
            found[f"score/{name}"] = np.array([unit * value, estimate.error])
            found[f"freedom/{name}"] = np.asarray(estimate.degrees_of_freedom)
    for name in CURVES.keys() & series.keys():
        values = series[name]
        if CURVES[name]:
            # To first order, each origin's share in the error of a ratio of means.
            start = values[..., :1] / (values[..., 0].mean() or 1)
            values = values / (values[..., 0].mean() or 1)
            values = values - values.mean((0, 1)) * (start - 1)
        found[f"curve/{name}"] = np.array(time_mean(values)[:2])
    return found
