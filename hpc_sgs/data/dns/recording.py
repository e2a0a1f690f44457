"""Recording: filtered snapshots and their spectra, gathered into segments."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.config.datasets import dataset_layout
from hpc_sgs.config.loader import dump_config
from hpc_sgs.data.dns.channel import ChannelFilter, ChannelGauge
from hpc_sgs.data.dns.runs import STEPS_AT_A_TIME, Run, Team, coarsening
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.spectra import particle_spectra, spectra
from hpc_sgs.storage.dataset_writer import write_segment
from hpc_sgs.storage.layout import ALL_SPECIES, quantity_of, variable_name

_PENDING = "pending/"


class Recorder:
    """Takes all runs through their snapshots in step, so that a segment is one collective write."""

    def __init__(self, team: Team, folder: Path, segment_length: int = 0) -> None:
        config = team.config
        self._team, self._folder, self._config_text = team, folder, dump_config(config)
        self.layout = layout = dataclasses.replace(
            dataset_layout(config), segment_length=segment_length
        )
        filter_to = ChannelFilter if team.gauge else coarsening
        self.filters: dict[Any, Any] = {n: filter_to(config, n) for n in layout.meshes}
        self.taken = 0
        self._steps, own = config.les.step_ratio // 2, team.particles
        # Each of a run's ranks holds its share of the particles, and the first holds all else.
        sizes = {
            name: ((len(own), *shape[1:]) if self._is_shared(name) else shape, dtype)
            for name, (shape, dtype) in layout.variables().items()
            if team.leads or self._is_shared(name)
        }
        self._blocks = {
            number: {
                name: np.zeros(
                    (-(-layout.segment_length // layout.snapshots(name).step), *shape), dtype
                )
                for name, (shape, dtype) in sizes.items()
            }
            for number in team.numbers
        }
        self.regions = {
            _PENDING + name: np.s_[:, own.start : own.stop]
            for name in sizes
            if self._is_shared(name)
        }

    def _is_shared(self, variable: str) -> bool:
        return "particle" in quantity_of(variable).axes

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
                        self._keep(number, snapshot, held, self._measure(run, snapshot))
        if batch.stop == held.stop:
            blocks, text = self._blocks, self._config_text
            write_segment(
                team.world, self._folder, self.layout, segment, blocks, team.particles.start, text
            )
        self.taken = batch.stop
        return len(batch)

    def _keep(
        self, number: int, snapshot: int, held: range, found: Iterable[tuple[str, Array]]
    ) -> None:
        block = self._blocks[number]
        for name, values in found:
            if name in block and snapshot in (stored := self.layout.snapshots(name, held)):
                block[name][stored.index(snapshot)] = values

    def _measure(self, run: Run, snapshot: int) -> Iterator[tuple[str, Array]]:
        """Collective over a run's ranks. This rank's part of a snapshot's variables."""
        layout, team = self.layout, self._team
        if snapshot not in layout.snapshots("u" if team.gauge else "k_u"):
            return
        v, x = run.particles()
        stored = {"v": v.astype(np.float32), "x": x.astype(np.float32)}
        periods = [np.inf if a.is_walled else a.length for a in layout.grid(layout.meshes[0]).axes]
        stored["x"][stored["x"] >= np.array(periods, np.float32)] = (
            0  # rounding can land on the period
        )
        if team.gauge:
            yield from self._measure_channel(team.gauge, run.u, stored)
            return
        if layout.whole_flow:
            yield from zip(("whole_k_u", "whole_omega2"), np.array(run.mean_squares()), strict=True)
        for n, box in self.filters.items():
            u, each = run.filtered(box), stored | {"v_before": stored["v"]}
            # From the rounded state, so that they are the spectra of what training reads.
            found = {"u": u.astype(np.float32)}
            found |= spectra(State(found["u"]), layout.length) if team.leads else {}
            if layout.subgrid and snapshot in layout.snapshots("u"):
                found["subgrid_stress"], each["subgrid_velocity"] = run.subgrid(box, State(u, v, x))
            yield from ((variable_name(name, n), values) for name, values in found.items())
            for (name, values), species in itertools.product(each.items(), range(layout.species)):
                yield variable_name(name, n, species), values[species :: layout.species]
        # A rank with no particles still takes part, with some that count for nothing.
        rows = [
            part if len(v) else np.zeros((layout.species, len(u)), np.float32)
            for part in stored.values()
        ]
        kinds = {k: slice(k, None, layout.species) for k in range(layout.species)}
        kinds |= {ALL_SPECIES: slice(None)} if layout.one_cloud else {}
        for species, which in kinds.items() if layout.n_particles else ():
            own = State(u, *(part[which] for part in rows))
            for n, found in particle_spectra(
                own, layout.meshes, layout.length, team.pooled
            ).items():
                yield from ((variable_name(name, n, species), part) for name, part in found.items())

    def _measure_channel(
        self, gauge: ChannelGauge, u: Array, particles: dict[str, Array]
    ) -> Iterator[tuple[str, Array]]:
        yield from gauge.of_flow(u)
        for n, box in self.filters.items():
            yield variable_name("u", n), gauge.filtered(u, box)
        for species in range(count := self.layout.species):
            own = {name: values[species::count] for name, values in particles.items()}
            own["particle_bins"] = gauge.of_species(**own)
            yield from ((variable_name(name, 0, species), values) for name, values in own.items())

    def pending(self, number: int) -> dict[str, Piece]:
        """For a checkpoint, a run's snapshots that are in no segment file yet."""
        layout, pieces = self.layout, {}
        waiting = range(self.taken - self.taken % layout.segment_length, self.taken)
        for name, values in self._blocks[number].items() if waiting else ():
            piece = Piece.whole(values[: len(layout.snapshots(name, waiting))])
            if self._is_shared(name):
                shape = len(piece.values), layout.n_particles, layout.dimensions
                piece = Piece(piece.values, (0, self._team.particles.start, 0), shape)
            pieces[_PENDING + name] = piece
        return pieces

    def restore(self, taken: int, rows: dict[int, dict[str, Array]]) -> None:
        self.taken = taken
        for number in self._blocks:
            for name, piece in self.pending(number).items():
                piece.values[...] = rows[number][name]
