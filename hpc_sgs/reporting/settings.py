"""The settings that bear on a run, with their meanings."""

from hpc_sgs.config.effects import unread_keys
from hpc_sgs.config.loader import FIELDS, flatten
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import SOURCE_PREFIXES, rules_of
from hpc_sgs.config.yaml_text import dump_yaml
from hpc_sgs.reporting.grid import Cell, Grid, cells

_NOT_OF_A_PREDICTION = ("train.", "closure.", "les.step_ratio", "les.other_meshes")


def _in_use(config: Config, is_prediction: bool) -> dict[str, object]:
    source = "" if is_prediction else f"{rules_of(config).name}."
    idle = ("job.", *(section for section in ("dns.", *SOURCE_PREFIXES) if section != source))
    idle += _NOT_OF_A_PREDICTION * is_prediction
    unread = {k for k in unread_keys(config) if not (is_prediction and k.startswith("predict."))}
    return {k: v for k, v in flatten(config).items() if k not in unread and not k.startswith(idle)}


def settings_grids(config: Config, is_prediction: bool) -> dict[str, Grid]:
    """By section. A setting that is off, as it is by default, is left out too."""
    grids: dict[str, Grid] = {}
    for key, value in _in_use(config, is_prediction).items():
        if value or value != FIELDS[key].default:
            shown = f"{value:.6g}" if isinstance(value, float) else dump_yaml(value, inline=True)
            name = Cell(key, detail=(FIELDS[key].description or "").replace("`", ""), is_name=True)
            grid = grids.setdefault(key.partition(".")[0], Grid(cells("setting", "value"), []))
            grid.lines.append([name, Cell(shown, is_name=True)])
    return grids
