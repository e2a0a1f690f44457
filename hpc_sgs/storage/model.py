"""model.h5: a closure's weights as datasets, and its settings as root attributes."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.closures.table import CLOSURES
from hpc_sgs.errors import InputError
from hpc_sgs.storage.digests import FIRST_SETTINGS, deciding_settings
from hpc_sgs.storage.files import (
    FORMAT_VERSION,
    datasets_in,
    describe,
    open_checked,
    reading,
    replace_atomically,
)
from hpc_sgs.storage.new_hdf5 import new_hdf5

_FIRST_KINDS = ("neural", "langevin", "smagorinsky", "dynamic_smagorinsky", "leith", "gradient")
_SECOND_KINDS = (
    *("scale_free", "scale_free_langevin", "jansen_held", "deconvolution", "vreman"),
    *("smagorinsky_deconvolution", "pozorski_apte"),
)
PRETRAINED = Path(__file__).parents[1] / "pretrained"


def model_path(name: str | PathLike[str]) -> Path:
    """A file, or else the shipped closure of that name."""
    path, shipped = Path(name), {path.stem: path for path in sorted(PRETRAINED.glob("*.h5"))}
    if path.is_file():
        return path
    if (bare := str(name).removesuffix(".h5")) not in shipped:
        raise InputError(f"{name} is neither a file nor a shipped closure ({', '.join(shipped)})")
    return shipped[bare]


def save_model(
    path: str | PathLike[str],
    closure: Closure,
    provenance: Mapping[str, str | int | float] | None = None,
) -> None:
    """Write a closure, whole or not at all. `provenance` becomes further root attributes.

    It may be another model's attributes: the header and the closure's settings are written anew.
    """
    attributes = {**(provenance or {}), "closure": closure.kind, **closure.settings()}
    is_first = closure.kind in _FIRST_KINDS and deciding_settings(closure).keys() <= FIRST_SETTINGS
    is_second = closure.kind in _FIRST_KINDS + _SECOND_KINDS
    is_second &= "once_a_step" not in deciding_settings(closure)
    version = FORMAT_VERSION if is_first else 2 if is_second else 3
    with replace_atomically(Path(path)) as draft, new_hdf5(draft) as file:
        file.attrs.update(attributes)
        describe(file, "model", attributes.get("config", ""), version)
        for name, values in closure.weights.items():
            file.create_dataset(name, data=values, fletcher32=True)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def model_attributes(path: str | PathLike[str]) -> dict[str, Any]:
    with open_checked(Path(path), "model") as file, reading(Path(path)):
        return {name: _plain(value) for name, value in file.attrs.items()}


def load_model(path: str | PathLike[str]) -> Closure:
    """From a model file, or a shipped closure by its name."""
    if isinstance(path, str) and Path(path).name == path:
        path = model_path(path)
    attributes = model_attributes(path)
    with open_checked(Path(path), "model") as file, reading(Path(path)):
        weights = {name: np.asarray(item, float) for name, item in datasets_in(file).items()}
    try:
        if attributes.get("closure") not in CLOSURES:
            raise InputError(f"its closure is {attributes.get('closure')!r}, which is not known")
        kind: Any = CLOSURES[attributes["closure"]]
        for name in (name for name in weights if not np.isfinite(weights[name]).all()):
            raise InputError(f"weight {name} holds a NaN or an infinity")
        names = set(kind.setting_names())
        for name in names & FIRST_SETTINGS - attributes.keys():
            raise InputError(f"it has no attribute {name}")
        return kind(weights=weights, **{k: attributes[k] for k in names & attributes.keys()})
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is not a usable model: {error}") from None
