"""Small files of named arrays: measurements, states to draw, and fitted flows."""

from pathlib import Path

import numpy as np

from hpc_sgs.physics import Array
from hpc_sgs.storage.files import datasets_in, open_checked, reading
from hpc_sgs.storage.new_hdf5 import new_file

Arrays = dict[str, Array]


def write_arrays(path: Path, kind: str, arrays: Arrays) -> None:
    path.parent.mkdir(exist_ok=True)
    with new_file(path, kind) as file:
        for name, values in arrays.items():
            if values.ndim:
                file.create_dataset(name, data=values, fletcher32=values.size > 0)
            else:
                file.require_group("scalars").attrs[name] = values


def read_arrays(path: Path, kind: str) -> Arrays:
    with open_checked(path, kind) as file, reading(path):
        scalars = file["scalars"].attrs if "scalars" in file else {}
        return {
            name: np.asarray(item) for name, item in (datasets_in(file) | dict(scalars)).items()
        }


def snapshot_name(case_number: int, key: str, part: str) -> str:
    """Where snapshots.h5 keeps a model's `vorticity` or `x`. The main case is number 0."""
    return f"case{case_number}/{key}/{part}"
