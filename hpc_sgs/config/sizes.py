"""The memory and the disk that a config needs, counted from the arrays that it makes."""

import math

import numpy as np

from hpc_sgs.closures.table import LEARNED
from hpc_sgs.config.datasets import dataset_layout
from hpc_sgs.config.derived import carried_species, les_step
from hpc_sgs.config.meshes import dns_grid, grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import particle_count, species_count
from hpc_sgs.config.variants import training_problems
from hpc_sgs.config.window_memory import les_slabs, window_bytes
from hpc_sgs.grid import PerAxis
from hpc_sgs.kernels.padding import padded_shape

# The interpreter, the libraries and the compiler.
PROGRAM_BYTES = 3e8
# Numbers held for each cell and for each particle, by the number of dimensions.
_DNS_CELL, _DNS_PARTICLE = {2: 18, 3: 13}, {2: 40, 3: 60}
_LES_CELL, _LES_PARTICLE = {2: 80, 3: 130}, {2: 100, 3: 190}
_CHANNEL_LES = 60, 40  # which takes no spectra over shells, and counts no pairs
_CHECKPOINT_CELL = {2: 1, 3: 3}  # a stream function, or the velocity
# In float64, and only for a while: at a start or a checkpoint, and in measuring a coarse mesh.
_START_CELL, _MEASURED_CELL, _SUBGRID_CELL = {2: 10, 3: 4}, 60, 14
_PLANES_CELL = 12  # in measuring a channel's profiles
_MODELS_WHILE_TUNING = 6
# A sample of a long run is some dozens of small arrays, and a row of history.csv is a dict.
_SAMPLE_BYTES, _HISTORY_ROW_BYTES = 4e3, 1e3
# A weight is held with its gradient, ADAM's moments, and the kernels' copies of both.
_COPIES_OF_A_WEIGHT = 12
# Two are kept, and a third is being written.
_CHECKPOINTS = 3


def dns_bytes(config: Config, runs: int) -> float:
    """Of a rank that takes part in so many runs."""
    dns, d, layout = config.dns, config.flow.dimensions, dataset_layout(config)
    rows, *across = dns_grid(config).stored_shape
    cells = math.prod(padded_shape((-(-rows // dns.subdomains), *across)))
    particles = layout.n_particles * layout.species / dns.subdomains
    run = (_DNS_CELL[d] * cells + _DNS_PARTICLE[d] * particles) * np.dtype(dns.precision).itemsize
    run += layout.segment_length * layout.snapshot_bytes
    passing = (
        max(_START_CELL[d], _SUBGRID_CELL * dns.subgrid, _PLANES_CELL * layout.has_walls) * cells
    )
    passing += _MEASURED_CELL * max(grid_of(config, n).cells for n in layout.meshes)
    return runs * run + 8 * passing if runs else 0


def _les_bytes(config: Config, n: PerAxis, precision: str) -> float:
    d, cells, count = config.flow.dimensions, grid_of(config, n).cells, particle_count(config)
    a_cell, a_particle = _CHANNEL_LES if config.flow.walls else (_LES_CELL[d], _LES_PARTICLE[d])
    numbers: float = a_cell * cells + a_particle * count
    if (slabs := les_slabs(config)) > 1:  # each rank also has some whole states
        numbers = numbers / slabs + 4 * d * (cells + count)
    # Statistics are in float64, whatever the precision of the run.
    return numbers * (4 + np.dtype(precision).itemsize / 2)


def training_bytes(config: Config, ranks: int = 1) -> float:
    """Of a rank: its windows, one LES with the snapshots that it may read, and its samples."""
    train, problems = config.train, training_problems(config)
    one_les = max(
        _les_bytes(own, n, train.precision)
        + (2 * train.steps + 1) * dataset_layout(own).snapshot_bytes
        for own, n in problems
    )
    if config.closure.kind not in LEARNED:
        return one_les
    hidden, d = config.closure.hidden, config.flow.dimensions
    gradient = 8 * 2 * hidden * (2 * hidden + 30 * d)  # of the two networks, in float64
    # A rank holds the gradients of its own samples, and a row of numbers for everyone's.
    windows = train.batch * train.paths * bool(train.iterations) * (2 * gradient / ranks + 200)
    chains = 0.0
    for own, n in problems if train.chains.iterations else ():
        grid = grid_of(own, n)
        state = d * (grid.cells + 3 * particle_count(own)) * np.dtype(train.precision).itemsize
        chains += train.chains.count * (2 * (state + gradient) / ranks + 64 * grid.last_shell + 200)
    history = _HISTORY_ROW_BYTES * (train.iterations + train.chains.iterations)
    held = max(windows, chains) + _COPIES_OF_A_WEIGHT * gradient + history
    return window_bytes(config) + one_les + held


def evaluation_bytes(config: Config, ranks: int, models: int = 0) -> float:
    """Of a rank. All long runs are held at once."""
    settings, problems = config.evaluate, [(config, config.les.n), *training_problems(config)]
    tunes = settings.baselines or config.closure.kind not in LEARNED or not config.flow.walls
    models = models or (max(3 + len(settings.baselines), _MODELS_WHILE_TUNING) if tunes else 2)
    held = math.ceil(models * settings.starts * (len(problems) - 1) / ranks)
    return held * max(_long_run_bytes(own, n) for own, n in problems)


def _long_run_bytes(config: Config, n: PerAxis) -> float:
    settings = config.evaluate
    samples = settings.time / (settings.every * les_step(config))
    series = samples * (_SAMPLE_BYTES + 8 * (4 * grid_of(config, n).last_shell + settings.rdf_bins))
    return _les_bytes(config, n, settings.precision) + series * species_count(config)


def dataset_bytes(config: Config) -> float:
    """The most that a dataset takes on disk, which is while its checkpoints exist."""
    layout, d = dataset_layout(config), config.flow.dimensions
    particles = layout.n_particles * carried_species(config)
    numbers = _CHECKPOINT_CELL[d] * dns_grid(config).cells + 2 * d * particles
    checkpoint = numbers * np.dtype(config.dns.precision).itemsize
    checkpoint += layout.segment_length * layout.snapshot_bytes
    return layout.runs * (layout.n_snapshots * layout.snapshot_bytes + _CHECKPOINTS * checkpoint)


def readable_size(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < 999.5 or unit == "TB":
            break
        count /= 1000
    return f"{count:.3g} {unit}"
