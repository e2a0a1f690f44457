"""A config for a file of tracks, from the tracks and the little that an experimenter knows."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.data.tracks.changes import velocity_changes
from hpc_sgs.data.tracks.measured import Measured, Reading, spread
from hpc_sgs.data.tracks.placed import EDGE, check_points
from hpc_sgs.data.tracks.scales import Scales
from hpc_sgs.errors import InputError
from hpc_sgs.storage.tracks import TrackFile

# As in our own DNS in three dimensions, forced around the wavenumber k: the power is
# _INERTIAL_LOSS u^3 k + _VISCOUS_LOSS viscosity u^2 k^2, and k is about _FORCED_PHASE over the
# integral length.
_INERTIAL_LOSS, _VISCOUS_LOSS, _FORCED_PHASE = 0.275, 2.0, 2.05
_LOWEST_FORCED_MODE = {2: 4.0, 3: 2.0}
_BAND = np.array([0.8, 1.2])
# Constant power goes mostly to the band's lowest modes, so k^2 E peaks at this share of its middle.
_PEAK_IN_THE_BAND = 0.85
_MARGIN = 1.25
_MESHES = {2: (16, 24, 32, 48, 64, 96, 128), 3: (16, 20, 24, 28, 32, 40, 48)}
_CELLS_IN_AN_EDDY, _CELLS_IN_A_WAVELENGTH, _KOLMOGOROV_LENGTHS_IN_A_CELL = 5, 5, 7.5
_CELLS_IN_A_STEP = {2: 0.14, 3: 0.2}
_LARGEST_STOKES_OF_A_TRACER = 0.1
_LARGEST_KEPT_MEAN = 0.05
_LONGEST_LAG = 4
# The cores' radius in forced wavelengths, as in our own DNS: the least, and its factor on the fifth
# root of the dissipation length.
_LEAST_CORE, _CORE_FACTOR = 0.14, 0.32
_SHIELD = 0.5
# Per turnover, where nothing is known of a layer.
_ASSUMED_DRAG = 0.05
_RECIPE: dict[str, Any] = {
    "tracks.frames": 48,
    "closure.symmetric": True,
    "train.precision": "float32",
    "train.iterations": 0,
    "train.chains.count": 2,
    "train.chains.own_share": 0,
}
# In a plane the paper's closure trains the better.
_RECIPES: dict[int, dict[str, Any]] = {
    2: {"train.chains.iterations": 800, "train.chains.decay": 0.9},
    3: {
        "closure.stress_scale": 0.3,
        "closure.courant_limit": 0.3,
        "train.chains.iterations": 800,
        "train.chains.steps": _LONGEST_LAG,
        "train.chains.every": 4,
        "train.chains.learning_rate": 0.008,
        "train.chains.decay": 0.7,
        "train.chains.beta2": 0.9,
        "train.chains.asymmetry": 0.04,
    },
}
_FORCES = {"flow.forcing.power", "flow.forcing.amplitude", "tracks.forcing"}


@dataclass(frozen=True)
class Known:
    """In the tracks' units. `settings` are the config's own keys, and overrule the proposal."""

    viscosity: float | None
    tau_p: float | None
    mass_loading: float
    gravity: tuple[float, ...]
    depth: float | None
    forcing_scale: float | None
    periodic: bool
    settings: dict[str, Any]


class Line(NamedTuple):
    value: Any
    reason: str


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


class Proposal:
    """`lines` are the settings by key. Each later one follows from those before, as they stand."""

    def __init__(self, path: Path, known: Known) -> None:
        self._known, self.lines = known, dict[str, Line]()
        self.assumptions: list[str] = []
        self._file = file = TrackFile(path)
        self._d = file.dimensions
        self._refuse_misfits()
        self._set("tracks.file", str(path.resolve()), "")
        self._set("flow.dimensions", self._d, "")
        self.scales = self._measure()
        self._damping()
        power = self._power()
        wavenumber = self._forced_wavenumber(power)
        self._box(wavenumber)
        self._mesh(wavenumber, power)
        self._particles()
        self._step()
        self._training()
        self.lines |= {k: Line(v, "given") for k, v in known.settings.items()}

    def _set(self, key: str, value: Any, reason: str) -> Any:
        """It gives the value that holds."""
        given = self._known.settings
        self.lines[key] = Line(given[key], "given") if key in given else Line(value, reason)
        return self.lines[key].value

    def _value(self, key: str) -> Any:
        return self.lines[key].value if key in self.lines else self._known.settings.get(key, 0)

    def _refuse_misfits(self) -> None:
        known, size = self._known, np.ptp(self._file.view, axis=1)
        if known.gravity and len(known.gravity) != self._d:
            raise InputError(
                f"the tracks have {self._d} dimensions, so --gravity needs {self._d} numbers"
            )
        if known.depth and (self._d == 3 or not known.viscosity):
            raise InputError("--depth is for a thin layer, seen in a plane, and needs --viscosity")
        if (known.gravity or known.mass_loading) and not known.tau_p:
            raise InputError(
                "--gravity and --mass-loading are for particles with inertia: give --tau-p"
            )
        if not size.min() > 0:
            raise InputError(f"the points of {self._file.path} lie on a line")
        if known.periodic and size.min() < (1 - EDGE) * size.max():
            raise InputError("--periodic is for tracks that fill a box with equal sides")

    def _measure(self) -> Scales:
        known, frames = self._known, range(len(self._file.counts))
        reading = Reading(known.tau_p or 0.0, known.gravity, is_periodic=known.periodic)
        check_points(tracks := Measured(self._file, frames, reading))
        if not (energy := tracks.fluid_energy):
            raise InputError(f"the tracks in {self._file.path} imply a fluid at rest")

        def without(kind: str) -> Measured:
            return Measured(self._file, frames, replace(reading, mean_flow=kind))

        uniform, linear = without("uniform"), without("linear")
        shares = {"uniform": 1 - uniform.fluid_energy / energy}
        shares["linear"] = 1 - linear.fluid_energy / (uniform.fluid_energy or energy)
        if not uniform.fluid_energy > 1e-9 * energy:
            raise InputError(
                f"the tracks in {self._file.path} show a uniform flow and nothing else"
            )
        # In a short recording the eddies themselves leave a mean.
        is_small = max(shares.values()) < _LARGEST_KEPT_MEAN
        chance = 1 if is_small else min(2 / (Scales(uniform).turnovers or 1), 0.7)
        removed = [k for k, share in shares.items() if share > max(_LARGEST_KEPT_MEAN, chance)]
        kind = ["keep", *removed][-1]
        found = f"a uniform one holds {shares['uniform']:.0%} of the energy"
        found += f", and a shear or strain {shares['linear']:.0%} of the rest"
        kind = self._set("tracks.mean_flow", kind, found)
        tracks = {"uniform": uniform, "linear": linear}.get(kind, tracks)
        if not tracks.fluid_energy > 1e-9 * energy:
            raise InputError(f"the tracks in {self._file.path} show a linear flow and nothing else")
        return Scales(tracks)

    def _damping(self) -> None:
        known, scales = self._known, self.scales
        if known.viscosity is None and "flow.viscosity" not in known.settings:
            self.assumptions.append("no viscosity is known, so it is taken as 0: give --viscosity")
        self._set(
            "flow.viscosity",
            known.viscosity or 0.0,
            "assumed" if known.viscosity is None else "given",
        )
        for key in ("flow.hyperviscosity", "flow.hypofriction"):
            self._set(key, 0.0, "a real fluid has none")
        if self._d == 3:
            return
        if known.depth and known.viscosity:
            drag = known.viscosity * (math.pi / 2 / known.depth) ** 2
            self._set("flow.bottom_drag", _rounded(drag), "viscosity (pi / 2 depth)^2")
        elif not known.settings.keys() & {"flow.bottom_drag", "flow.hypofriction"}:
            drag = _rounded(_ASSUMED_DRAG / scales.turnover)
            self._set("flow.bottom_drag", drag, f"assumed: {_ASSUMED_DRAG:g} in a turnover")
            self.assumptions.append(
                "the layer's drag is not known, and the forcing's power follows from it: give "
                "--depth, or --set flow.bottom_drag=RATE"
            )

    def _forced_wavenumber(self, power: float) -> tuple[float, str]:
        if scale := self._known.forcing_scale:
            return 2 * math.pi / scale, "around the given wavelength"
        if self._d == 2:
            # Between nearer particles a tracker's errors would pass for eddies.
            peak = self.scales.spectrum.enstrophy_peak(math.pi / 2 / self.scales.apart)
            return peak / _PEAK_IN_THE_BAND, "from just below the peak of k^2 E, fitted to pairs"
        # Where the forced eddies hold too much energy, training damps the smaller ones for it.
        speed, usual = self.scales.speed, _FORCED_PHASE / self.scales.eddy
        inertial = _INERTIAL_LOSS * speed**3
        viscous = _VISCOUS_LOSS * self._value("flow.viscosity") * speed**2
        found = 2 * power / (inertial + math.sqrt(inertial**2 + 4 * viscous * power))
        if usual / 2 <= found <= 2 * usual:
            return found, "where this power gives the tracks' energy"
        reason = f"as far as the integral length, {self.scales.eddy:.3g}, allows for this power"
        return min(max(found, usual / 2), 2 * usual), reason

    def _box(self, wavenumber: tuple[float, str]) -> None:
        view, wavelength = self.scales.tracks.size.max(), 2 * math.pi / wavenumber[0]
        waves = _LOWEST_FORCED_MODE[self._d]
        length, reason = max(
            (_rounded(_MARGIN * view), f"{_MARGIN} times the view, which is not periodic"),
            (_rounded(waves * wavelength), f"{waves:g} forced wavelengths"),
        )
        if self._known.periodic:
            length, reason = float(f"{view:.5g}"), "the view, which is periodic"
        length = self._set("flow.length", length, reason)
        low, high = map(_rounded, _BAND * max(length / wavelength, 1 / _BAND[0]))
        self._set("flow.forcing.band", [low, high], wavenumber[1])

    def _power(self) -> float:
        """It must make up for all that is lost."""
        scales, value = self.scales, self._value
        losses = {
            "bottom drag": 2 * value("flow.bottom_drag") * scales.energy,
            "viscosity": value("flow.viscosity") * scales.vorticity**2,
        }
        if self._d == 3 and (cascade := scales.cascade_rate()) > sum(losses.values()):
            # The smallest eddies were not seen, so the viscous loss is too low.
            losses = {"the cascade, by Kolmogorov's two-thirds law": cascade}
        is_given = self._known.settings.keys() & _FORCES
        # Those act on the smallest and the largest scales, of which tracks say too little.
        if value("flow.hyperviscosity") or value("flow.hypofriction") or not any(losses.values()):
            share = 2 * _ASSUMED_DRAG if self._d == 2 else 1 / 3
            losses = {
                f"all causes, if that is {share:.2g} of its energy in a turnover": share
                * scales.energy
                / scales.turnover
            }
            self.assumptions += ["the power is assumed: give --set flow.forcing.power"] * (
                not is_given
            )
        power = sum(losses.values())
        if not is_given - {"flow.forcing.power"}:
            parts = ", ".join(f"{loss:.3g} to {name}" for name, loss in losses.items() if loss)
            return self._set("flow.forcing.power", _rounded(power), f"the flow loses {parts}")
        return power

    def _mesh(self, wavenumber: tuple[float, str], power: float) -> None:
        if self._d == 2:
            cell = 2 * math.pi / wavenumber[0] / _CELLS_IN_A_WAVELENGTH
            reason = f"about {_CELLS_IN_A_WAVELENGTH} cells in a forced wavelength"
        else:
            smallest = (self._value("flow.viscosity") ** 3 / (power or 1)) ** 0.25
            cell, reason = max(
                (
                    self.scales.eddy / _CELLS_IN_AN_EDDY,
                    f"about {_CELLS_IN_AN_EDDY} cells in an integral length",
                ),
                (
                    _KOLMOGOROV_LENGTHS_IN_A_CELL * smallest,
                    f"cells of about {_KOLMOGOROV_LENGTHS_IN_A_CELL} Kolmogorov lengths",
                ),
            )
        length, highest = self._value("flow.length"), self._value("flow.forcing.band")[1]
        meshes = [n for n in _MESHES[self._d] if n > 3 * highest] or [2 * math.ceil(1.5 * highest)]
        n = self._set("les.n", min(meshes, key=lambda n: abs(math.log(n * cell / length))), reason)
        self.cell = length / n

    def _particles(self) -> None:
        known, cells = self._known, self._value("les.n") ** self._d
        stokes = (known.tau_p or 0) * self.scales.vorticity
        if known.tau_p and (stokes > _LARGEST_STOKES_OF_A_TRACER or known.mass_loading):
            self._set("particles.tau_p", known.tau_p, "given")
            self._set(
                "particles.mass_loading", known.mass_loading, "given" * bool(known.mass_loading)
            )
            if self._d == 2:
                self._cores()
            if known.gravity:
                self._set("flow.gravity", list(known.gravity), "given")
        else:
            reason = (
                f"a Stokes number of only {stokes:.2g}" if known.tau_p else "no --tau-p is given"
            )
            self._set("particles.tracers", True, reason)
        share = 2 if self._d == 2 else 1 if known.mass_loading else 0.25
        self._set("particles.count", round(share * cells), f"{share:g} for each cell of the LES")

    def _cores(self) -> None:
        """Heavy particles never enter them. Viscosity widens them."""
        value, vorticity = self._value, self.scales.vorticity
        wavelength = value("flow.length") / np.mean(value("flow.forcing.band"))
        # At the wavenumber 1 / smallest, both viscosities together damp at the rate `vorticity`.
        viscosity = value("flow.viscosity")
        root = math.sqrt(viscosity**2 + 4 * value("flow.hyperviscosity") * vorticity)
        smallest = math.sqrt((viscosity + root) / (2 * vorticity))
        share = max(_CORE_FACTOR * (smallest / wavelength) ** 0.2, _LEAST_CORE)
        reason = f"{share:.2g} forced wavelengths, at a dissipation length of {smallest:.2g}"
        self._set("tracks.vortex_radius", _rounded(share * wavelength), f"assumed: {reason}")
        self._set("tracks.vortex_shield", _SHIELD, "assumed")

    def _step(self) -> None:
        value, k2, cells = self._value, 4 * self._d / self.cell**2, _CELLS_IN_A_STEP[self._d]
        tau_p, loading = value("particles.tau_p"), value("particles.mass_loading")
        rate, reason = max(
            (self.scales.speed / self.cell / cells, f"the rms velocity crosses {cells} cells"),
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
        dt, interval = _rounded(1 / rate), self._file.interval
        if (frames := math.floor(1.15 * dt / interval)) >= 1:
            dt, reason = float(f"{frames * interval:.6g}"), f"{reason}; {frames} frame(s)"
        self._set("les.dt", dt, reason)

    def _lag(self) -> int | None:
        """The shortest, in LES steps, over which enough tracks change by well more than noise."""
        tracks = self.scales.tracks
        for lag in range(1, _LONGEST_LAG + 1):
            if (frames := round(lag * self._value("les.dt") / self._file.interval, 3)) >= 1:
                origins, whole = spread(tracks.usual_frames, 65), math.ceil(frames)
                found = np.concatenate([velocity_changes(tracks, k, whole) for k in origins])
                if len(found) < self._file.counts[origins].sum() / 10:
                    return None
                if np.square(found).mean() > 3 * tracks.noise.change(whole):
                    return lag
        return None

    def _training(self) -> None:
        in_plane, lag = self._d == 2, self._lag()
        # In a volume the energy alone holds the forced shells.
        statistics: dict[str, float] = {"flow_spectrum": 2, "flow_energy": 2 if in_plane else 6}
        statistics |= {"particle_energy": 4, "close_pairs": 1}
        statistics |= {"vorticity_flatness": 0.5} if in_plane else {}
        statistics |= {"velocity_change": 1} if lag else {}
        recipe = _RECIPE | _RECIPES[self._d] | {"train.chains.statistics": statistics}
        for key, value in recipe.items():
            self._set(key, value, "")
        if not in_plane:
            forced = round(self._value("flow.forcing.band")[1])
            reason = "the fitted spectrum is smooth, and the forced shells are not"
            self._set("train.shell_weights", [0] * (forced + 1) + [1], reason)
        if lag:
            self._set(
                "train.chains.lag", lag, "the first over which velocities change by more than noise"
            )
        # A plane's largest eddies take several times longer to settle.
        settling = _rounded(self.scales.turnover * (30 if in_plane else 6))
        self._set("evaluate.discard_time", settling, f"{30 if in_plane else 6} turnovers")
        self._set("evaluate.time", _rounded(6 * settling), "six times that")
        for key, value in {"starts": 2, "precision": "float32", "rdf_bins": 16}.items():
            self._set(f"evaluate.{key}", value, "")
