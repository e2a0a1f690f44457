"""Text that solvers leave beside their fields, however an editor saved it."""

import math
import re
from pathlib import Path

from hpc_sgs.errors import InputError
from hpc_sgs.storage.encodings import marked_encoding
from hpc_sgs.storage.files import reading


def read_text(path: Path) -> str:
    with reading(path):
        content = path.read_bytes()
    return content.decode(marked_encoding(content) or "utf-8-sig", "replace").rstrip("\x1a\0")


def fortran_number(word: str) -> float:
    """NaN if it is none."""
    try:
        return float(word.lower().replace("d", "e"))
    except ValueError:
        return math.nan


def numbers_in(path: Path, text: str) -> list[float]:
    """All of them, but those in comments."""
    found = []
    for count, line in enumerate(text.splitlines(), 1):
        for word in re.findall(r"[^\s,;]+", re.split("[#!%]", line)[0]):
            if not math.isfinite(value := fortran_number(word)):
                raise InputError(f"{path}, line {count}: expected a number, not {word[:30]!r}")
            found.append(value)
    return found
