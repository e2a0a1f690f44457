"""model.h5: a closure's weights as datasets, and its settings as root attributes."""

import dataclasses
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpc_sgs.closures import CLOSURES
from hpc_sgs.closures.interface import Closure
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Weights
from hpc_sgs.storage.files import describe, open_checked, replace_atomically


def save_model(
    path: str | PathLike[str],
    closure: Closure,
    provenance: Mapping[str, str | int | float] | None = None,
) -> None:
    """Write a closure, whole or not at all. `provenance` becomes further root attributes.

    It may be another model's attributes: the header and the closure's settings are written anew.
    """
    attributes = {**(provenance or {}), "closure": closure.kind, **closure.settings()}
    with replace_atomically(Path(path)) as draft, h5py.File(draft, "w") as file:
        file.attrs.update(attributes)
        describe(file, "model", attributes.get("config", ""))
        for name, values in closure.weights.items():
            file.create_dataset(name, data=values, fletcher32=True)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def model_attributes(path: str | PathLike[str]) -> dict[str, Any]:
    with open_checked(Path(path), "model") as file:
        return {name: _plain(value) for name, value in file.attrs.items()}


def load_model(path: str | PathLike[str]) -> Closure:
    attributes = model_attributes(path)
    weights: Weights = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            weights[name] = np.asarray(item, float)
            if not np.isfinite(weights[name]).all():
                raise InputError(f"weight {name} holds a NaN or an infinity")

    try:
        if attributes.get("closure") not in CLOSURES:
            raise InputError(f"its closure is {attributes.get('closure')!r}, which is not known")
        kind: Any = CLOSURES[attributes["closure"]]
        with open_checked(Path(path), "model") as file:
            file.visititems(collect)
        names = [field.name for field in dataclasses.fields(kind) if field.name != "weights"]
        for name in set(names) - attributes.keys():
            raise InputError(f"it has no attribute {name}")
        return kind.from_parts(weights, {name: attributes[name] for name in names})
    except (OSError, ValueError, TypeError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is not a usable model: {error}") from None
