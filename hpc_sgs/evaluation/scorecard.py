"""The scorecard: statistics by which a closure can be wrong though its spectra are right."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.physics import Array
from hpc_sgs.statistics.lags import decay_lag
from hpc_sgs.statistics.series import derived_mean, time_mean


class Entry(NamedTuple):
    """A function of the time mean of one sampled series."""

    label: str
    series: str
    of_mean: Callable[[Array], Any]
    # The terms that train a closure on it, or on nearly the same.
    terms: tuple[str, ...] = ()
    # Symmetry makes it zero, or nearly so, and then a ratio says nothing.
    about_zero: bool = False
    is_time: bool = False  # counted in samples, until it is reported
    entries: int = 1  # that the series must have


_IN_SPACE = ("zz", "xz", "yz")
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


def _anisotropy(whose: str, series: str, *harmonics: str) -> Iterator[tuple[str, Entry]]:
    for k, harmonic in enumerate(harmonics, 1):
        terms = _ISOTROPY_TERMS.get((series, harmonic), ())
        part = harmonic if harmonic in _IN_SPACE else f"{harmonic[:3]} {harmonic[3]} theta"
        label = f"anisotropy of {whose}, {part}"
        entry = Entry(label, series, lambda m, k=k: m[k] / m[0], terms, True, entries=k + 1)  # type: ignore[misc]
        yield f"{series.removesuffix('_harmonics')}_anisotropy_{harmonic}", entry


SCORES = {
    "vorticity_rms": Entry("vorticity, rms", "vorticity", _rms, ("flow_spectrum",)),
    "vorticity_skewness": Entry("vorticity, skewness", "vorticity", _skewness, about_zero=True),
    "vorticity_flatness": Entry(
        "vorticity, flatness", "vorticity", _flatness, ("vorticity_flatness",)
    ),
    "stretching_skewness": Entry("du/dx, skewness", "stretching", _skewness),
    "settling_speed": Entry("settling speed", "settling", lambda m: m[0]),
    "acceleration_rms": Entry("acceleration, rms", "acceleration", _rms, ("velocity_change",)),
    "acceleration_flatness": Entry("acceleration, flatness", "acceleration", _flatness),
    "flow_time": Entry("correlation time, flow", "flow_correlation", decay_lag, is_time=True),
    "particle_time": Entry(
        "correlation time, particles", "particle_correlation", decay_lag, is_time=True
    ),
    "dispersion": Entry("dispersion at the longest lag", "dispersion", lambda m: m[-1]),
    "approach_speed": Entry("relative speed of close pairs", "contacts", lambda m: m[1] / m[0]),
    "collision_kernel": Entry("collision kernel", "contacts", lambda m: m[1]),
    **dict(_anisotropy("the flow", "flow_harmonics", "cos2", "sin2", *_IN_SPACE)),
    **dict(
        _anisotropy(
            "grad vorticity", "gradient_harmonics", "cos2", "sin2", "cos4", "sin4", *_IN_SPACE
        )
    ),
    **dict(_anisotropy("the particles", "particle_harmonics", "cos2", "sin2", *_IN_SPACE)),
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
    """From series (run, time, ...): the value and the error of each score and curve, stacked."""
    found = {}
    for name, entry in SCORES.items():
        if entry.series in series and series[entry.series].shape[-1] >= entry.entries:
            both = derived_mean(series[entry.series], entry.of_mean)
            found[f"score/{name}"] = np.array(both) * (interval if entry.is_time else 1)
    for name in CURVES.keys() & series.keys():
        values = series[name]
        if CURVES[name]:
            # To first order, each origin's share in the error of a ratio of means.
            start = values[..., :1] / (values[..., 0].mean() or 1)
            values = values / (values[..., 0].mean() or 1)
            values = values - values.mean((0, 1)) * (start - 1)
        found[f"curve/{name}"] = np.array(time_mean(values)[:2])
    return found
