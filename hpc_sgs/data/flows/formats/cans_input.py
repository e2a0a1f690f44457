"""The physics in CaNS's input file: `input.nml`, or in earlier versions `dns.in`."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.data.flows.small_files import fortran_number, read_text
from hpc_sgs.errors import InputError
from hpc_sgs.storage.files import exists

_ASSIGNMENT = re.compile(r"(\w+)\s*(?:\(([^)]*)\))?\s*=")
# Arrays whose last index is a component: its values at the lower and the upper end of each axis.
_BOUNDARIES = ("cbcvel", "bcvel")
# The names of these lines in the comments of dns.in.
_LINES = {"itot": "ng", "lx": "l", "uref": "scales"}


class Setup(NamedTuple):
    settings: Mapping[str, Any] = {}
    walls: str = ""
    wall_velocity: float = 0.0
    warnings: tuple[str, ...] = ()


def _words(text: str) -> list[str]:
    """With Fortran's 3*0. written out."""
    words = (word.rpartition("*") for word in re.findall(r"[^\s,'\"/&]+", text))
    return [word for n, _, word in words for _ in range(min(int(n), 18) if n.isdecimal() else 1)]


def _entries(path: Path) -> dict[str, list[str]]:
    """By name in lower case. Each is flat, in Fortran's order."""
    lines = [line.partition("!") for line in read_text(path).lower().splitlines()]
    if path.suffix == ".nml":
        parts = _ASSIGNMENT.split(re.sub(r"(?m)/.*|&\w+", "", "\n".join(k[0] for k in lines)))
        found = [*zip(parts[1::3], parts[2::3], parts[3::3], strict=True)]
    else:
        labels = (re.match(r"\s*(\w+)(?:\(([^)]*)\))?", comment) for _, _, comment in lines)
        found = [(k[1], k[2], line[0]) for k, line in zip(labels, lines, strict=True) if k]
    entries: dict[str, list[str]] = {}
    for name, index, text in found:
        name, starts = (
            _LINES.get(name, name),
            [k.partition(":")[0] for k in (index or "").split(",")],
        )
        steps = [(0, 1), (1, 2), (1, 6)] if name in _BOUNDARIES else [(1, 1)]
        pairs = zip(starts, steps, strict=False)
        start = sum((int(k) - least) * step for k, (least, step) in pairs if k.strip().isdecimal())
        row, words, start = entries.setdefault(name, []), _words(text), min(max(start, 0), 18)
        row += ["0"] * (start - len(row))
        row[start : start + len(words)] = words
    return entries


def setup_beside(folder: Path, shape: tuple[int, ...], sides: tuple[float, ...]) -> Setup:
    places = (k / name for k in (folder, folder.parent) for name in ("input.nml", "dns.in"))
    if not (path := next(filter(exists, places), None)):
        return Setup()
    entries = _entries(path)

    def numbers(name: str, count: int) -> list[float]:
        words = entries.get(name, [])
        values = [*map(fortran_number, words)]
        if len(words) > count or not all(map(math.isfinite, values)):
            raise InputError(
                f"{path} gives {name} as '{' '.join(words)}', not as {count} number(s)"
            )
        return values + [0.0] * (count - len(values))

    if not np.allclose(numbers("ng", 3) + numbers("l", 3), shape + sides, rtol=1e-5, atol=0):
        return Setup(
            warnings=(f"{path} is of another mesh or box than geometry.out, so it is ignored",)
        )
    speed, length, reynolds = numbers("scales", 3)
    (inverse,) = numbers("visci", 1) if "visci" in entries else [reynolds / (speed * length or 1)]
    setup = Setup({"flow.viscosity": float(f"{1 / inverse:.10g}")} if inverse > 0 else {})
    if _is_true(entries.get("is_boussinesq_buoyancy", ["f"])[0]):
        setup = setup._replace(warnings=("CaNS ran with buoyancy, and our LES does not",))
    if len(kinds := entries.get("cbcvel", [])) != 18:
        return setup
    ends = ["".join(sorted({*np.reshape(kinds, (3, 3, 2))[:, axis].flat})) for axis in range(3)]
    if sorted(ends) not in (["p"] * 3, ["d", "p", "p"]):
        raise InputError(
            f"by cbcvel in {path}, this flow is neither periodic nor a channel between two no-slip "
            "walls. A half channel, a duct, a cavity or a developing flow can't be imported."
        )
    if "d" not in ends:
        return setup
    axis = ends.index("d")
    moving = np.reshape(numbers("bcvel", 18), (3, 3, 2))[:, axis]
    if np.ptp(moving, axis=1).any() or moving[axis].any():
        raise InputError(
            f"by bcvel in {path}, the walls move against each other or let fluid through, which "
            "those of our channel don't"
        )
    is_forced = any(map(_is_true, entries.get("is_forced", [])))
    if not is_forced and (gradient := max(numbers("bforce", 3))) > 0:
        setup = setup._replace(settings={**setup.settings, "flow.pressure_gradient": gradient})
    return setup._replace(walls="xyz"[axis], wall_velocity=float(max(moving[:, 0], key=abs)))


def _is_true(word: str) -> bool:
    return word.lstrip(".").startswith("t")
