"""The settings that bear on a run, with their meanings."""

from hpc_sgs.closures.table import CLASSICAL
from hpc_sgs.config.derived import source_kind
from hpc_sgs.config.loader import FIELDS, flatten
from hpc_sgs.config.schema import Config
from hpc_sgs.config.yaml_text import dump_yaml
from hpc_sgs.reporting.grid import Cell, Grid, cells

_OF_PARTICLES = ("particles.", "dns.particle_spin_up.", "evaluate.rdf_", "train.subset")
_OF_WINDOWS = ("objective", "steps", "batch", "paths", "learning_rate", "decay", "beta", "sampling")
_OF_NETWORKS = ("hidden", "velocity_scale", "stress_scale", "acceleration_scale")


def _idle(config: Config, is_prediction: bool) -> tuple[str, ...]:
    """The beginnings of the keys that have no bearing on this run."""
    source = "predict" if is_prediction else source_kind(config)
    forcing, particles, train = config.flow.forcing, config.particles, config.train
    kind = config.closure.kind
    rules = [
        (True, ["job."]),
        (True, [f"{name}." for name in ("dns", "tracks", "flows", "predict") if name != source]),
        (source != "dns", ["les.step_ratio", "les.other_meshes"]),
        (is_prediction, ["train.", "closure."]),
        (not particles.count, [*_OF_PARTICLES, "closure.acceleration_scale"]),
        (particles.tau_p or particles.diameter or particles.tracers, ["particles.stokes"]),
        (not forcing.amplitude, ["flow.forcing.seed", "flow.forcing.amplitude"]),
        (not forcing.amplitude and not forcing.power, ["flow.forcing."]),
        (config.flow.decaying, ["dns.flow_spin_up.", "dns.particle_spin_up."]),
        (not train.iterations, [f"train.{name}" for name in _OF_WINDOWS]),
        (not train.chains.iterations, ["train.chains."]),
        (not train.validation.every, ["train.validation."]),
        ("langevin" not in kind, ["closure.time_scale", "train.paths"]),
        (kind.startswith("scale_free"), ["closure.velocity_scale"]),
        (kind in CLASSICAL, [f"closure.{name}" for name in _OF_NETWORKS]),
    ]
    return tuple(key for applies, keys in rules if applies for key in keys)


def settings_grids(config: Config, is_prediction: bool) -> dict[str, Grid]:
    """By section. A setting that is off, as it is by default, is left out too."""
    idle, defaults = _idle(config, is_prediction), flatten(Config())
    grids: dict[str, Grid] = {}
    for key, value in flatten(config).items():
        if not key.startswith(idle) and (value or value != defaults[key]):
            shown = f"{value:.6g}" if isinstance(value, float) else dump_yaml(value, inline=True)
            name = Cell(key, detail=(FIELDS[key].description or "").replace("`", ""), is_name=True)
            grid = grids.setdefault(key.partition(".")[0], Grid(cells("setting", "value"), []))
            grid.lines.append([name, Cell(shown, is_name=True)])
    return grids
