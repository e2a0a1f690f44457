"""Rows of numbers with blanks between them, as programs write them."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array


def numbers_in(rows: Sequence[str], lines: Array, width: int, path: Path) -> Array:
    """A table (rows, width). `lines` are the rows' places in the file."""
    if not rows:
        return np.empty((0, width))
    with contextlib.suppress(ValueError):
        if (table := np.loadtxt(rows, ndmin=2, comments=None)).shape == (len(rows), width):
            return table
    for row, line in zip(rows, lines, strict=True):
        with contextlib.suppress(ValueError):
            if len(np.array(row.split(), float)) == width:
                continue
        raise InputError(f"{path}, line {line} should hold {width} numbers: {row.strip()[:80]}")
    raise InputError(f"{path}, lines {lines[0]} to {lines[-1]} should hold {width} numbers each")
