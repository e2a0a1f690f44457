"""Finished measurements, filed under everything that decides them, and the states to draw.

No measurement is made twice: a new model leaves those of the baselines standing, and a search that
was interrupted finds its earlier tries.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpc_sgs.closures.interface import Closure
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import (
    READ_ERRORS,
    DamagedFileError,
    describe,
    open_checked,
    replace_atomically,
)

Arrays = dict[str, Array]


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def closure_fingerprint(closure: Closure | None) -> str:
    if closure is None:
        return "none"
    weights = {name: values.tolist() for name, values in closure.weights.items()}
    return fingerprint(closure.kind, {k: float(v) for k, v in closure.settings().items()}, weights)


def write_arrays(path: Path, kind: str, arrays: Arrays) -> None:
    path.parent.mkdir(exist_ok=True)
    # From this version of the format on, attributes have checksums too.
    with replace_atomically(path) as draft, h5py.File(draft, "w", libver=("v110", "v110")) as file:
        describe(file, kind)
        for name, values in arrays.items():
            if values.ndim:
                file.create_dataset(name, data=values, fletcher32=values.size > 0)
            else:
                file.require_group("scalars").attrs[name] = values


def read_arrays(path: Path, kind: str) -> Arrays:
    arrays: Arrays = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            arrays[name] = item[...]

    with open_checked(path, kind) as file:
        try:
            file.visititems(collect)
            scalars = file["scalars"].attrs if "scalars" in file else {}
            return arrays | {name: np.asarray(value) for name, value in scalars.items()}
        except READ_ERRORS as error:
            raise DamagedFileError(f"{path} is damaged: {error}") from None


def snapshot_name(case_number: int, key: str, part: str) -> str:
    """Where snapshots.h5 keeps a model's `vorticity` or `x`. The main case is number 0."""
    return f"case{case_number}/{key}/{part}"
