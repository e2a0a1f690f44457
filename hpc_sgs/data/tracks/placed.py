"""A file of tracks in a config's box, split into frames that train and frames held out."""

import functools
from pathlib import Path

import numpy as np

from hpc_sgs.config.schema import Config
from hpc_sgs.data.tracks.file import TrackFile
from hpc_sgs.data.tracks.measured import FEWEST_POINTS, Measured, Reading, pooled
from hpc_sgs.data.tracks.rules import fits_vortices
from hpc_sgs.data.tracks.view import hull_fills_the_box
from hpc_sgs.errors import InputError
from hpc_sgs.grid import box
from hpc_sgs.objectives.term import Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.table import ADDED

# A view this close to the box's size is the whole periodic box.
EDGE = 0.03
_FEWEST_FRAMES_ASIDE = 3


def check_points(whole: Measured) -> None:
    if len(whole.full_frames):
        return
    if whole.reading.tau_p:
        raise InputError(
            f"no frame of {whole.file.path} has the {FEWEST_POINTS} accelerations that a flow "
            "needs at the least. Each takes three frames of a track in a row."
        )
    raise InputError(
        f"no frame of {whole.file.path} has the {FEWEST_POINTS} particles that a flow needs at the "
        "least"
    )


def fills_its_box(file: TrackFile) -> bool:
    """As the tracks of a periodic flow must."""
    return hull_fills_the_box(pooled(file, np.arange(len(file.counts))), file.view)


class Tracks:
    """`parts` are the frames that train, and those held out if there are enough."""

    def __init__(self, config: Config) -> None:
        self.config, length = config, config.flow.length
        self.file = file = TrackFile(Path(config.tracks.file or ""))
        if file.dimensions != config.flow.dimensions:
            raise InputError(
                f"flow.dimensions is {config.flow.dimensions}, but the tracks in {file.path} have "
                f"{file.dimensions}. Change it, or import again with --dimensions."
            )
        size = np.ptp(file.view, axis=1) / length
        if size.max() > 1 + EDGE or size.min() < EDGE:
            extent = " by ".join(f"{side:.4g}" for side in length * size)
            raise InputError(
                f"the tracks in {file.path} span {extent} [{file.length_unit}], which "
                f"{'exceeds' if size.max() > 1 else 'is a speck in'} the box of flow.length = "
                f"{length:.4g}. Use one unit for both, or import again with --view."
            )
        settings = config.tracks
        periodic = bool(size.min() > 1 - EDGE) and (not settings.fit_view or fills_its_box(file))
        reading = Reading(
            config.particles.tau_p or 0.0,
            tuple(config.flow.gravity),
            settings.mean_flow,
            settings.denoise,
            periodic,
            settings.slow_noise,
            settings.fit_view,
            config.flow.viscosity,
        )
        self.whole = Measured(file, range(len(file.counts)), reading)
        self.parts = _split(self.whole, settings.held_out)
        # The corner and the size of a partial view's window, in box lengths.
        self.view = None if periodic else np.stack([file.view[:, 0] / length % 1, size.clip(0, 1)])
        trained = self.parts[0]
        counts = file.counts[trained.usual_frames]
        self._in_box = counts.min() if periodic else counts.mean() / size.clip(0, 1).prod()
        if trained.view:
            corner, sides = trained.view.window
            self.view = np.stack(
                [(trained.corner + corner) / length % 1, (sides / length).clip(0, 1)]
            )
            x = pooled(file, trained.usual_frames).x
            probe = Probe(box(config.les.n, length, file.dimensions), True, slice(None), self.view)
            taper = probe.particles(State(np.empty(0), x, x), 0)[0]
            self._in_box = counts.mean() * np.square(taper).mean()
        # How many particles stand for the tracks, and for the LES, so that shot noise is alike.
        self.compared = max(1, min(config.particles.count, round(self._in_box)))
        # Whether the implied flows do. Fitted vortices fill the view alone.
        self.fills_the_box = periodic or not fits_vortices(config)
        # The terms that stand, through `probe`, for statistics of the whole box.
        self.probed = {"E_p": "particle_spectrum", "E_n": "density_spectrum"}
        self.probed |= {k: k for k, each in ADDED.items() if each.observe and "u" not in each.reads}
        if not self.fills_the_box:
            self.probed |= {"k_u": "flow_energy", "E_u": "flow_spectrum", "k_p": "particle_energy"}

    def as_seen(self, flows: Array) -> Array:
        """A component that was not measured is poorly determined, and alike by isotropy."""
        return flows[:, [0, 0]] if self.file.components == 1 else flows

    @functools.cached_property
    def probe(self) -> Probe:
        """Through which the camera would see an LES."""
        flow, is_partial = self.config.flow, self.view is not None
        chosen = np.arange(self.compared)
        grid = box(self.config.les.n, flow.length, flow.dimensions)
        return Probe(grid, is_partial, chosen, self.view)

    def particles(self, part: Measured, frame: int) -> State:
        """`compared` particles of one frame. Those beyond a partial view stand at its corner."""
        (x, v), length = part.particles(frame), self.config.flow.length
        rows = np.random.default_rng(frame).permutation(len(x))
        if self.view is not None:
            rows = rows[: round(len(x) * self.compared / self._in_box)]
        rows = rows[: self.compared]
        count = len(rows) if self.view is None else self.compared
        # Of an isotropic flow, one component has the statistics of both.
        state = State(np.empty(0), *np.zeros((2, count, x.shape[1])))
        state.x[:] = part.corner % length
        state.x[: len(rows)], state.v[: len(rows)] = x[rows] % length, v[rows]
        return state

    def observe(self, term: Term, probe: Probe, part: Measured, frame: int) -> Array:
        """A term's quantity in one frame, less what as much noise again would add to it."""
        state = self.particles(part, frame)
        found = term.observe(probe, state)[0]
        if "v" not in term.reads or not part.noise.velocity:
            return found
        more = np.random.default_rng([frame, 1]).normal(0, part.noise.velocity**0.5, state.v.shape)
        noisier = (term.observe(probe, state._replace(v=state.v + s * more))[0] for s in (1, -1))
        return 2 * found - sum(noisier) / 2


def _split(whole: Measured, share: float) -> list[Measured]:
    check_points(whole)
    full, count = whole.full_frames, round(share * len(whole.full_frames))
    if min(count, len(full) - count) < _FEWEST_FRAMES_ASIDE:
        return [whole]
    halves = whole.frames[: full[-count]], whole.frames[full[-count] :]
    return [Measured(whole.file, frames, whole.reading) for frames in halves]
