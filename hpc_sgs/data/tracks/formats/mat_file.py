"""The variables of a MATLAB file of any version, as arrays, dictionaries and lists.

A struct is a dictionary. An array of structs or of cells is a list. Numbers are matrices, and
anything else, such as text or one of MATLAB's objects, is None.
"""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io

from hpc_sgs.data.tracks.formats.arrays import reading_foreign
from hpc_sgs.storage.files import open_hdf5

_NUMBERS = ("double", "single", "int", "uint")


def variables(path: Path) -> dict[str, Any]:
    with reading_foreign(path):
        if h5py.is_hdf5(path):
            with open_hdf5(path) as file:
                return {name: _from_hdf5(file[name]) for name in file if not name.startswith("#")}
        try:
            content = scipy.io.loadmat(path, appendmat=False)
        except (scipy.io.matlab.MatReadError, NotImplementedError) as error:
            raise ValueError(error) from None
        return {name: _from_scipy(content[name]) for name in content if not name.startswith("__")}


def _from_scipy(value: Any) -> Any:
    if type(value) is not np.ndarray:
        return None
    if fields := value.dtype.names:
        structs = [{name: _from_scipy(each[name]) for name in fields} for each in value.ravel("F")]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype == object:
        return [_from_scipy(each) for each in value.ravel("F")]
    return value if value.dtype.kind in "iuf" else None


def _from_hdf5(node: Any) -> Any:
    """Version 7.3, which stores matrices transposed, and the elements of lists by reference."""
    kind = np.bytes_(node.attrs.get("MATLAB_class", "")).decode()
    if isinstance(node, h5py.Group):
        if kind != "struct":
            return None
        fields = {name: _from_hdf5(each) for name, each in node.items()}
        # Only the fields of an array of structs have no class of their own.
        if any("MATLAB_class" in each.attrs for each in node.values()):
            return fields
        return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
    if node.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    if h5py.check_ref_dtype(node.dtype):
        return [_from_hdf5(node.file[reference]) for reference in node[...].ravel()]
    is_number = kind.startswith(_NUMBERS) and node.dtype.kind in "iuf"
    return np.atleast_2d(node[...].T) if is_number else None
