"""The DNS campaign: spin up the flow, release the particles, spin up again, and record."""

from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.checks import check_drag
from hpc_sgs.config.datasets import dataset_configs, dataset_folder, particle_bins
from hpc_sgs.config.derived import carried_stokes
from hpc_sgs.config.loader import dump_config
from hpc_sgs.config.meshes import dns_grid
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import species_of
from hpc_sgs.data.dns import spin_up
from hpc_sgs.data.dns.channel_record import laminar_warning, record_warnings
from hpc_sgs.data.dns.recording import Recorder
from hpc_sgs.data.dns.runs import STEPS_AT_A_TIME, Team, steady_force
from hpc_sgs.errors import InputError
from hpc_sgs.grid import WALL_AXIS
from hpc_sgs.job.job import Job
from hpc_sgs.job.resume import CHECKPOINTS
from hpc_sgs.parallel.root import on_root
from hpc_sgs.physics import Array
from hpc_sgs.storage import xdmf
from hpc_sgs.storage.checkpoints import Checkpoints
from hpc_sgs.storage.dataset import Dataset
from hpc_sgs.storage.dataset_writer import write_index
from hpc_sgs.storage.files import exists
from hpc_sgs.storage.layout import INDEX, segment_name, variable_name

_FLOW, _PARTICLES, _RECORDING = range(3)
_SPIN_UPS = {_FLOW: "flow_spin_up", _PARTICLES: "particle_spin_up"}


def run_dns(job: Job) -> None:
    """Collective. Make or resume every dataset that the job's config needs."""
    for config in dataset_configs(job.config).values():
        _provide(job, config, dataset_folder(config, job.folder))


def _provide(job: Job, config: Config, folder: Path) -> None:
    told = False

    def wait(holder: str) -> None:
        nonlocal told
        if not told:
            job.progress.say(f"waiting for another job ({holder}) that is making the DNS {folder}")
        told = True
        job.pause_point(lambda: None)

    # A finished dataset needs no lock, so it may be read-only.
    if not _is_finished(job, folder):
        team = Team(config, job.world)
        with job.locking(folder, wait):
            if not _is_finished(job, folder):
                _Campaign(job, team, folder).run()
    job.progress.say(f"the DNS is done: {folder}")
    if config.flow.walls:
        for line in on_root(job.world, lambda: [*record_warnings(Dataset(folder), config)]):
            job.progress.say(line)


def _is_finished(job: Job, folder: Path) -> bool:
    return on_root(job.world, lambda: exists(folder / INDEX) and bool(Dataset(folder)))


class _Campaign:
    """The making of one dataset. Its checkpoints lie with it, so any job can take it over."""

    def __init__(self, job: Job, team: Team, folder: Path) -> None:
        self._job, self._team, self._folder, self._config = job, team, folder, team.config
        self._text, self._say = dump_config(team.config), job.progress.say
        self._checkpoints = Checkpoints(
            folder / CHECKPOINTS, "dns", job.world, self._say, self._text
        )
        self._recorder = Recorder(team, folder)
        self._stage, self._tau_p, self._omega_rms = _FLOW, 1.0, 0.0
        self._histories: dict[int, dict[int, Array]] = {stage: {} for stage in _SPIN_UPS}

    def run(self) -> None:
        team = self._team
        if not self._resume():
            with team.together():
                team.start()
        recorder = self._recorder
        if self._stage == _FLOW:
            self._take_scales(self._spin_up())
            with team.together():
                team.release_particles(self._tau_p)
            self._stage = _PARTICLES if self._config.particles.count else _RECORDING
        if self._stage == _PARTICLES:
            self._spin_up()
            self._stage = _RECORDING
        total = recorder.layout.n_snapshots
        with self._job.progress.task("DNS recording", total, recorder.taken) as advance:
            advance(recorder.record())
            while recorder.taken < total:
                self._pause()
                advance(recorder.record())
        histories = {key: self._all_histories(stage) for stage, key in _SPIN_UPS.items()}
        on_root(team.world, self._finish, histories)
        self._checkpoints.clear()

    def _take_scales(self, histories: list[Array]) -> None:
        config = self._config
        if config.flow.walls:
            units = wall_units(config)
            self._omega_rms = 1 / units.time  # the nominal vorticity at the wall, which defines St+
            stress = np.mean([history[len(history) // 2 :, 0].mean() for history in histories])
            found = f"Re_tau = {units.re_tau * stress**0.5 / units.friction_velocity:.4g}"
            for line in laminar_warning(config, [h[-1, 2] for h in histories], "in its spin-up"):
                self._say(line)
        else:
            self._omega_rms = spin_up.omega_rms(config.flow, histories)
            found = f"omega_rms = {self._omega_rms:.4g}"
        self._tau_p = self._relaxation_time()
        if config.particles.count and not config.particles.tracers:
            times = (f"{each.tau_p:.4g}" for each in species_of(config, self._tau_p))
            found += f", tau_p = {', '.join(times)}"
        self._say(found)

    def _spin_up(self) -> list[Array]:
        key = _SPIN_UPS[self._stage]
        name, limits = key.replace("_", " ", 1).replace("_", "-"), getattr(self._config.dns, key)
        mine = self._histories[self._stage]
        spin_up.spin_up(self._team, name, limits, mine, self._job.progress, self._pause)
        histories = self._all_histories(self._stage)
        drifting = [k for k, h in enumerate(histories) if spin_up.drift(h) > limits.tolerance]
        if drifting and limits.min_time < limits.max_time:  # or else its length was chosen
            watched = "wall stress or concentration" if self._team.gauge else "energy"
            self._say(
                f"warning: at dns.{key}.max_time the mean {watched} of run "
                f"{', '.join(map(str, drifting))} still drifted by more than {limits.tolerance:g}. "
                "If the record shows a trend, make it again in a new --out with a longer max_time."
            )
        return histories

    def _all_histories(self, stage: int) -> list[Array]:
        parts = self._job.world.allgather(self._histories[stage] if self._team.leads else {})
        return [history for part in parts for _, history in sorted(part.items())]

    def _relaxation_time(self) -> float:
        particles = self._config.particles
        if particles.tau_p is not None:
            return particles.tau_p
        if not particles.count or particles.tracers:
            return 1.0
        if not self._omega_rms > 0:
            raise InputError(
                "the flow is at rest, so particles.stokes gives no tau_p. Set particles.tau_p, "
                "flow.forcing.amplitude or dns.start.energy."
            )
        tau_p = carried_stokes(self._config)[0] / self._omega_rms
        check_drag(self._config, tau_p)
        return tau_p

    def _pause(self) -> None:
        self._job.pause_point(self._save)

    def _save(self) -> None:
        rows = self._team.save()
        for number, row in rows.items():
            row |= self._recorder.pending(number)
            if self._team.leads:
                row |= {k: h[number] for s, k in _SPIN_UPS.items() if (h := self._histories[s])}
        shared = {
            "stage": self._stage,
            "tau_p": self._tau_p,
            "omega_rms": self._omega_rms,
            "snapshots": self._recorder.taken,
            "segment_length": self._recorder.layout.segment_length,
        }
        self._checkpoints.save({name: np.array(value) for name, value in shared.items()}, rows)

    def _resume(self) -> bool:
        team, world = self._team, self._job.world
        regions = team.regions | self._recorder.regions
        if (found := self._checkpoints.load(team.numbers, regions)) is None:
            return False
        shared, rows = found
        taken = int(shared["snapshots"])
        # The segments on disk keep the length that they were begun with.
        layout = self._recorder.layout
        length = int(shared.get("segment_length", layout.unbounded_segment_length))
        if length != layout.segment_length:
            self._recorder = Recorder(team, self._folder, length)
        written = map(segment_name, range(taken // self._recorder.layout.segment_length))
        if lost := on_root(world, lambda: [k for k in written if not exists(self._folder / k)]):
            self._say(f"warning: {self._folder / lost[0]} is missing. Starting the DNS again.")
            self._checkpoints.clear()
            return False
        self._stage = int(shared["stage"])
        self._tau_p, self._omega_rms = float(shared["tau_p"]), float(shared["omega_rms"])
        for stage, key in _SPIN_UPS.items():
            self._histories[stage] = {k: row[key] for k, row in rows.items() if key in row}
        with team.together():
            team.restore(rows, None if self._stage == _FLOW else self._tau_p)
            self._recorder.restore(taken, rows)
        self._say("resuming the DNS from its checkpoint")
        return True

    def _finish(self, histories: dict[str, list[Array]]) -> None:
        config, layout = self._config, self._recorder.layout
        arrays: dict[str, tuple[Array, Any]] = xdmf.corner_arrays(layout)
        if layout.has_walls:
            heights = {"fine_faces": dns_grid(config).axes[WALL_AXIS].faces}
            heights["bin_edges"] = particle_bins(config)
            arrays |= {name: (y, {"units": "length"}) for name, y in heights.items()}
        arrays["time"] = np.arange(layout.n_snapshots) * layout.interval, {"units": "time"}
        for n in layout.meshes if layout.dimensions == 2 else ():
            described: dict[str, Any] = {"units": "length/time^2", "axes": "component i j"}
            arrays[variable_name("forcing", n)] = steady_force(config, n), described
        for key, found in histories.items():
            for number, history in enumerate(found):
                described = {
                    "columns": " ".join(spin_up.columns(config.flow)),
                    "drift": spin_up.drift(history),
                }
                described["interval"] = STEPS_AT_A_TIME * config.dns.dt
                arrays[f"{key}/run{number}"] = history, described
        stokes = np.array(carried_stokes(config))
        times = self._tau_p * stokes / stokes[0] if layout.species > 1 else self._tau_p
        if layout.one_cloud or layout.has_walls:
            times = np.array([each.tau_p for each in species_of(config, self._tau_p)])
        scales = {"tau_p": times, "omega_rms": self._omega_rms}
        attributes = scales | {"held_out": config.dns.held_out}
        xdmf.write_views(self._folder, layout)
        write_index(self._folder, layout, attributes, arrays, self._text)
