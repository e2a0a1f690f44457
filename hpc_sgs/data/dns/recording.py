"""Recording: filtered snapshots and their spectra, gathered into segments."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hpc_sgs.config.datasets import dataset_layout
from hpc_sgs.config.loader import dump_config
from hpc_sgs.data.dns.runs import STEPS_AT_A_TIME, Run, Team
from hpc_sgs.physics import Array, State
from hpc_sgs.solver.filtering import BoxFilter
from hpc_sgs.statistics.spectra import spectra
from hpc_sgs.storage.dataset_writer import write_segment
from hpc_sgs.storage.layout import variable_name

_PENDING = "pending/"


class Recorder:
    """Takes all runs through their snapshots in step, so that a segment is one collective write."""

    def __init__(self, team: Team, folder: Path, segment_length: int = 0) -> None:
        config = team.config
        self._team, self._folder, self._config_text = team, folder, dump_config(config)
        self.layout = layout = dataclasses.replace(
            dataset_layout(config), segment_length=segment_length
        )
        self.filters = {n: BoxFilter(config.dns.n, n) for n in layout.meshes}
        self.taken = 0
        self._steps = config.les.step_ratio // 2
        self._blocks = {
            number: {
                name: np.zeros((layout.segment_length, *shape), dtype)
                for name, (shape, dtype) in layout.variables().items()
            }
            for number in (team.numbers if team.leads else ())
        }

    def record(self) -> int:
        """Collective. Take a few snapshots, write their segment if it is full, and count them."""
        team = self._team
        segment = self.taken // self.layout.segment_length
        held = self.layout.segment(segment)
        batch = range(self.taken, held.stop)[: max(STEPS_AT_A_TIME // self._steps, 1)]
        with team.together():
            for number, run in team.runs.items():
                with team.naming(number, "recording"):
                    for snapshot in batch:
                        run.advance(self._steps if snapshot else 0)
                        for name, values in self._measure(run):
                            self._blocks[number][name][snapshot - held.start] = values
        if batch.stop == held.stop:
            blocks, text = self._blocks, self._config_text
            write_segment(team.world, self._folder, self.layout, segment, blocks, text)
        self.taken = batch.stop
        return len(batch)

    def _measure(self, run: Run) -> Iterator[tuple[str, Array]]:
        """Every variable of a snapshot. A run's other ranks help, but are given none."""
        length, (v, x) = self.layout.length, run.particles()
        stored_v, stored_x = v.astype(np.float32), x.astype(np.float32)
        stored_x[stored_x >= np.float32(length)] = 0  # rounding can land on the period
        for n, box in self.filters.items():
            u, found = run.filtered(box), {}
            if self.layout.subgrid:
                stress, velocity = run.subgrid(box, State(u, v, x))
                found = {"subgrid_stress": stress, "subgrid_velocity": velocity}
            if self._team.leads:
                # From the rounded state, so that they are the spectra of what training reads.
                state = State(u.astype(np.float32), stored_v, stored_x)
                for name, values in (found | state._asdict() | spectra(state, length)).items():
                    yield variable_name(name, n), values

    def pending(self, number: int) -> dict[str, Array]:
        """For a checkpoint, a run's snapshots that are in no segment file yet."""
        count = self.taken % self.layout.segment_length
        block = self._blocks.get(number, {}) if count else {}
        return {_PENDING + name: values[:count] for name, values in block.items()}

    def restore(self, taken: int, rows: dict[int, dict[str, Array]]) -> None:
        self.taken = taken
        for number in self._blocks:
            for name, values in self.pending(number).items():
                values[...] = rows[number][name]
