"""The config.yaml that an import leaves beside its data."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hpc_sgs.config.loader import load_config
from hpc_sgs.config.yaml_text import dump_yaml
from hpc_sgs.data.flows.imported import held_out_count
from hpc_sgs.data.flows.keys import FlowSettings
from hpc_sgs.data.flows.rules import missing_physics
from hpc_sgs.data.flows.survey import Survey
from hpc_sgs.errors import InputError
from hpc_sgs.storage.files import exists, reading, write_bytes

FORCE_FILE = "forcing.npy"
_STARTS = 2


def ready_settings(out: Path, found: Survey, summary: Mapping[str, Any]) -> dict[str, Any]:
    d, folder = summary["dimensions"], out.resolve()
    held_out = held_out_count(summary["snapshots"], FlowSettings().held_out)
    speed = float(f"{math.sqrt(2 * summary['filtered_k_u'] / d):.3g}")
    drive = {}
    if summary["walls"] and "flow.pressure_gradient" not in found.settings:
        drive = {"flow.bulk_velocity": float(f"{summary['bulk_velocity']:.5g}")}
    return {
        "flows.folder": str(folder),
        **({} if summary["walls"] else {"flows.speed": speed}),
        **({} if found.force is None else {"flows.forcing": str(folder / FORCE_FILE)}),
        "flow.dimensions": d,
        **found.settings,
        **drive,
        "particles.count": summary["particles"],
        "les.n": summary["meshes"][0],
        **({"les.stretch": summary["stretch"]} if summary["walls"] else {}),
        "evaluate.starts": min(_STARTS, held_out),
    }


def write_config(
    out: Path, settings: Mapping[str, Any], unknown: Mapping[str, str], warnings: list[str]
) -> dict[str, Any]:
    """It gives the summary's `missing`. An edited config is kept beside the new one."""
    path, missing = out / "config.yaml", missing_physics(settings) | dict(unknown)
    lines = ["# Written by `hpc-sgs import-flow`. The next step:"]
    lines += [f"#   hpc-sgs run {dump_yaml(str(path.resolve()), inline=True)} --out RUN"]
    plain = {k: [*v] if isinstance(v, tuple) else v for k, v in settings.items()}
    lines += [f"{key}: {dump_yaml(value, inline=True)}" for key, value in plain.items()]
    lines += ["", "# The files don't give these, and training needs them."] * bool(missing)
    lines += [f"# {key}:  # {meaning}" for key, meaning in missing.items()]
    content = "\n".join([*lines, ""]).encode()
    with reading(path):
        before = path.read_bytes() if exists(path) else content
    if before != content:
        write_bytes(kept := out / "config.previous.yaml", before)
        warnings.append(f"the config that was in {out} is now {kept}")
    write_bytes(path, content)
    if not missing:
        try:
            load_config(path)
        except InputError as error:
            warnings.append(f"`hpc-sgs run` will refuse this config as it stands: {error}")
    return {"missing": [*missing]}
