"""metrics.json: its fields, and how it is written and read."""

import json
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    ValidationError,
    create_model,
    model_validator,
)

from hpc_sgs.errors import InputError
from hpc_sgs.grid import Grid, box, channel
from hpc_sgs.physics import Array
from hpc_sgs.statistics.spectra import energy_spectrum
from hpc_sgs.statistics.table import COMPARED, ENERGIES, LEADING, SCORES, STATISTICS, serving
from hpc_sgs.storage.files import FORMAT_VERSION, check_header, reading

_SECOND_VERSION, _THIRD_VERSION = 2, 3


def _finite_or_null(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


Number = Annotated[float | None, AfterValidator(_finite_or_null)]
Numbers = list[Number] | None
# A box with unequal sides has a list, with a number for each axis.
_LISTED = BeforeValidator(lambda given: [*given] if isinstance(given, tuple) else given)


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True)


class Score(_Strict):
    """An `error` is one standard error, and an `error95` half the width of the 95% interval."""

    value: Number
    error: Number
    ratio: Number = None
    ratio_error: Number = None
    error95: Number = None
    ratio_error95: Number = None
    degrees_of_freedom: Number = None
    ratio_degrees_of_freedom: Number = None
    # Whether the record is long enough to fix the error itself.
    reliable: bool = False
    ratio_reliable: bool = False


class Curve(_Strict):
    values: list[Number]
    errors: list[Number]
    points: Numbers = None  # in a channel


class _Model(_Strict):
    kind: str
    constant: Number = None
    noise: Number = None
    other_constants: dict[str, float] = {}
    at_bound: list[str] = []  # the constants that lie at an end of the range that is searched
    trained_on: list[str] = []
    runs: int
    blew_up: bool
    runs_blown_up: int = 0
    blow_up_time: Number = None
    runs_laminar: int = 0


def _fields(names: Iterable[str], *endings: str, kind: Any = Number) -> dict[str, Any]:
    return {name + ending: (kind, None) for name in names for ending in endings}


_ON_AXES = {name: each for name, each in STATISTICS.items() if each.axis.is_compared}
_Named: Any = create_model(
    "_Named",
    __base__=_Model,
    **_fields(LEADING, "_ratio", "_ratio_error"),
    errors_reliable=(bool, False),
    independent_samples=(Number, None),
    **_fields([*LEADING, "isotropy_deviation"], "", "_error"),
    **_fields(COMPARED, "_mismatch"),
    **_fields((name for name, each in COMPARED.items() if each.mismatch), "_mismatch_error"),
    **_fields(_ON_AXES, "", "_error", kind=Numbers),
)


class Statistics(_Named):
    """Of one model, or of the reference. What does not apply or could not be measured is null."""

    scorecard: dict[str, Score] = Field({})
    energies: dict[str, Score] = Field({})
    curves: dict[str, Curve] = Field({})
    # In a channel, or with several: each species alone, and by keys such as "0-2" their pairs.
    species: list["Statistics"] = Field([])
    species_pairs: dict[str, "Statistics"] = Field({})

    if TYPE_CHECKING:  # the fields that come from the table

        def __getattr__(self, name: str) -> Any: ...

        def __setattr__(self, name: str, value: Any) -> None: ...

    def parts(self) -> dict[str, "Statistics"]:
        """The species by their numbers, and then their pairs."""
        return {str(k): each for k, each in enumerate(self.species)} | self.species_pairs

    def score(self, name: str) -> Score | None:
        """An energy or a row of the scorecard, if it was measured."""
        if name in ENERGIES and not self.energies and getattr(self, name) is not None:
            # An earlier release wrote this entry.
            parts = {k: getattr(self, f"{name}_{k}") for k in ("error", "ratio", "ratio_error")}
            marks = dict.fromkeys(("reliable", "ratio_reliable"), self.errors_reliable)
            return Score(value=getattr(self, name), **parts | marks)
        return (self.energies | self.scorecard).get(name)

    def curve(self, name: str) -> tuple[Array, Array] | None:
        """Its values and their errors, if it was measured. Nulls become NaN."""
        if found := self.curves.get(name) or self.curves.get(STATISTICS[name].series):
            return np.array(found.values, float), np.array(found.errors, float)
        if name not in _ON_AXES or (values := getattr(self, name)) is None:
            return None
        errors = getattr(self, f"{name}_error") or [None] * len(values)
        return np.array(values, float), np.array(errors, float)

    def flat_scores(self, *has_walls: bool) -> dict[str, float | None]:
        """For a CSV file of some grids, by default a box: each score, and its ratio to the DNS's
        where that has a meaning."""
        flat: dict[str, float | None] = {}
        for name, entry in serving(SCORES, *has_walls or [False]).items():
            score = self.scorecard.get(name, Score(value=None, error=None))
            flat |= {name: score.value, f"{name}_error": score.error}
            if not entry.about_zero:
                flat |= {f"{name}_ratio": score.ratio, f"{name}_ratio_error": score.ratio_error}
        return flat


def scalars(*has_walls: bool) -> list[str]:
    """The fields of `Statistics` that are one value, and that serve one of some grids."""
    others = STATISTICS.keys() - serving(STATISTICS, *has_walls)
    return [
        name
        for name, field in Statistics.model_fields.items()
        if field.annotation != Numbers and not isinstance(field.default, dict | list)
        if re.sub("(_ratio|_mismatch)?(_error)?$", "", name) not in others
        if name != "runs_laminar" or any(has_walls)
    ]


class SpeciesSetting(_Strict):
    label: str
    tau_p: float
    stokes: Number = None  # St+ in a channel, and 0 for tracers
    diameter: Number = None
    mass_loading: float = 0.0
    deposits: bool = False
    # V_d+ from `statistics.entries.wall_particles.deposition_correlation`.
    correlated_deposition_velocity: Number = None


class Setting(_Strict):
    """The LES that was evaluated, and the axes of its curves."""

    model_config = ConfigDict(allow_inf_nan=False)

    label: str
    n: Annotated[int | list[int], _LISTED]
    length: Annotated[PositiveFloat | list[PositiveFloat], _LISTED]
    particles: int
    stokes: Number
    tau_p: Number
    averaged_time: float
    reference: str
    starts: str = "starts of its own"
    wavenumber: list[float]
    separation: list[float]
    sample_interval: float = 0.0
    dimensions: int = 2
    decaying: bool = False
    # Where the case lies outside the closure's training, and judging runs that it was trained on.
    warnings: list[str] = []
    trained_runs: list[int] = []
    # What judges it (see `data.source.Judge`), and what was left out of the comparison.
    judge: str = "filtered DNS"
    judge_extent: str = ""
    judge_remedy: str = "A longer dns.record_time, in a new --out, gives more."
    judge_caveat: str = ""
    left_out: str = ""
    # Of tracks: how the closure misses them, and why it may.
    misses: list[str] = []
    # The flow and its scales. Each is null or empty where it is unknown or does not apply.
    viscosity: Number = None
    dissipation: Number = None
    dt: Number = None
    mass_loading: Number = None
    gravity: list[float] = []
    kolmogorov_time: Number = None
    kolmogorov_length: Number = None
    taylor_reynolds: Number = None
    settling_number: Number = None
    diameter: Number = None
    # The names of the units under the keys "length" and "time", such as "m" and "s".
    units: dict[str, str] = {}
    # The separation at which the scorecard takes the pairs' approach speed and inward flux.
    contact_radius: Number = None
    # Of measured data: whether they can support a closure ("good", "weak" or "bad"), and why.
    data_grade: str = ""
    data_verdict: str = ""
    # By the name of a field above (or "cell_in_kolmogorov_lengths"), its extremes in training.
    training_range: dict[str, list[float]] = {}
    # False if the model file has no record of its training, so that no warning can be given.
    training_known: bool = True
    # Those of `warnings` that tell what became of the runs.
    run_warnings: list[str] = []
    species: list[SpeciesSetting] = []
    # A channel. Its wall units are those of the reference data, or else of the closure's runs.
    walls: bool = False
    stretch: float = 0.0
    friction_velocity: Number = None
    bulk_velocity: Number = None
    pressure_gradient: Number = None
    # The time from the seeding to the particles' last sample, and the species in the picture.
    particle_age: Number = None
    pictured_species: int = 0
    # The nominal values of what `training_range` holds.
    wall_numbers: dict[str, float] = {}

    @property
    def wall_unit(self) -> float:
        return (self.viscosity or 0) / (self.friction_velocity or 1)

    @property
    def half_height(self) -> float:
        return self.grid.lengths[1] / 2

    @property
    def grid(self) -> Grid:
        if self.walls:
            return channel(self.n, self.length, self.stretch)
        return box(self.n, self.length, self.dimensions)

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        try:
            _ = self.grid
        except InputError as error:
            raise ValueError(error) from None
        return self


class CaseMetrics(_Strict):
    """Each baseline is a further entry, under its kind."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Statistics]

    case: Setting
    dns: Statistics
    closure: Statistics
    noise_tuned: Statistics | None = None
    no_model: Statistics

    def entries(self) -> dict[str, Statistics]:
        """The reference and then the models, by key."""
        return {key: value for key, value in self if isinstance(value, Statistics)}

    @model_validator(mode="after")
    def _with_whole_curves(self) -> Self:
        whole = self.entries().items()
        parts = ((f"{key}.species", part) for key, each in whole for part in each.parts().values())
        for key, entry in (*whole, *parts):
            for name, each in _ON_AXES.items():
                count = len(each.axis.points(self.case, 0))
                for part in (name, f"{name}_error"):
                    if (values := getattr(entry, part)) is not None and len(values) != count:
                        raise ValueError(f"{key}.{part} must have {count} values")
            if not entry.E_k and (of_modes := entry.curve("E_u")):
                both = energy_spectrum(np.array(of_modes), self.case.length, self.case.dimensions)
                entry.E_k, entry.E_k_error = ([*map(_finite_or_null, k)] for k in both.tolist())
        return self


class Metrics(CaseMetrics):
    """The main case, and any other that the closure was trained on."""

    model_fingerprint: str
    cases: dict[str, CaseMetrics] = {}

    def every_case(self) -> list[CaseMetrics]:
        return [self, *self.cases.values()]

    def _format_version(self) -> int:
        case = self.case
        # Earlier releases know only cubes, and take particles with no Stokes number for tracers.
        has_cubes = all(each.case.grid.is_cube for each in self.every_case())
        if not has_cubes or case.species or (case.particles and case.stokes is None):
            return _THIRD_VERSION
        is_later = case.dimensions == 3 or case.decaying or case.data_grade
        return _SECOND_VERSION if is_later else FORMAT_VERSION

    def as_json(self) -> str:
        def without_absent_models(case: dict[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in case.items() if value is not None}

        content = without_absent_models(self.model_dump())
        content["cases"] = {k: without_absent_models(v) for k, v in content["cases"].items()}
        whole = {"format_version": self._format_version(), **content}
        return json.dumps(whole, indent=1, allow_nan=False) + "\n"


def read_metrics(run: Path) -> Metrics:
    path = run / "metrics.json"
    if not run.is_dir():
        raise InputError(f"{run} is not a folder; name a run folder, which holds metrics.json")
    if not path.exists():
        raise InputError(f"{run} has no metrics.json; run `hpc-sgs evaluate` first")
    with reading(path, "`hpc-sgs evaluate` writes it again"):
        content = json.loads(path.read_bytes())
        if not isinstance(content, dict) or "format_version" not in content:
            raise ValueError("it has no format_version")
        check_header(path, "metrics", "metrics", content.pop("format_version"))
        try:
            return Metrics.model_validate(content)
        except ValidationError as error:
            place, problem = ".".join(map(str, error.errors()[0]["loc"])), error.errors()[0]["msg"]
            raise ValueError(f"{place}: {problem}".removeprefix(": ")) from None
