"""py2d's .mat files of vorticity in a 2 pi box, and the parameters.txt above their folder."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hpc_sgs.data.flows.containers.base import Container
from hpc_sgs.data.flows.formats import named
from hpc_sgs.data.flows.layout import Contents, Request
from hpc_sgs.data.flows.small_files import read_text
from hpc_sgs.errors import InputError
from hpc_sgs.storage.files import exists

_NUMBERS = ("nu", "re", "alpha", "beta", "fkx", "fky", "nx")
_DRAG = {"flow.bottom_drag": "py2d's linear drag alpha; it is 0 if you leave it out"}
_POINTS_OF_THE_FORCE = 256


def recognises(file: Container) -> bool:
    return file.encoding == "MATLAB" and "Omega" in file


def describe(file: Container, request: Request) -> Contents:
    request = request.otherwise(vorticity="Omega", axes="xy", length=2 * math.pi)
    contents, folder = named.describe(file, request), file.path.absolute().parent
    path = next(filter(exists, (k / "parameters.txt" for k in (folder.parent, folder))), None)
    if path is None:
        return contents._replace(unknown=_DRAG)
    lines = _lines(path)
    given = {name: _number(path, name, lines[name]) for name in _NUMBERS if name in lines}
    if given.get("re"):
        given.setdefault("nu", 1 / given["re"])
    keys = {"nu": "flow.viscosity", "alpha": "flow.bottom_drag"}
    contents = contents._replace(
        settings={key: given[name] for name, key in keys.items() if name in given},
        warnings=tuple(_doubts(path, lines, given, contents.snapshots[0].fields[0].sides[0])),
        unknown={} if "alpha" in given else _DRAG,
    )
    if not {"fkx", "fky"} <= given.keys() or not (given["fkx"] or given["fky"]):
        return contents
    # py2d takes fkx cos(fkx x) + fky cos(fky y) from the vorticity.
    m = max(_POINTS_OF_THE_FORCE, 4 * math.ceil(max(given["fkx"], given["fky"])))
    x, y = 2 * np.pi / m * np.indices((m, m))
    return contents._replace(force=np.stack([np.sin(given["fky"] * y), -np.sin(given["fkx"] * x)]))


def _lines(path: Path) -> dict[str, str]:
    """By name in lower case. "Re: 500" and "Reynolds Number (Re): 500" are both under `re`."""
    found = {}
    for line in read_text(path).splitlines():
        if pair := re.fullmatch(r"([^:=#]+)[:=]([^#]*)(#.*)?", line):
            symbol = re.search(r"\(\s*(\w+)\s*\)\s*$", pair[1])
            name = "".join((symbol[1] if symbol else pair[1]).lower().split())
            found[name.removesuffix("_string")] = pair[2].strip().strip("\"'")
    return found


def _number(path: Path, name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value) or (value < 0 and name != "beta") or (math.isinf(value) and name != "re"):
        raise InputError(f"{path} gives {name} as '{text}'. Write a number there, such as 0.1.")
    return value


def _doubts(path: Path, lines: dict[str, str], given: dict[str, float], n: int) -> Iterator[str]:
    if lacking := [name for name in ("nu", "alpha", "fkx", "fky") if name not in given]:
        yield f"{path} does not give {', '.join(lacking).replace('nu', 'Re')}"
    if given.get("nx", n) != n:
        yield f"{path} is of a run on {given['nx']:g} points a side, but the files have {n}"
    # Its earlier versions give beta only in the name of the folder.
    in_name = re.search(r"fky\d+_r[\d.]+_b(-?\d+(\.\d+)?)", lines.get("save_dir", str(path)))
    if beta := given.get("beta", in_name and float(in_name[1])):
        yield f"py2d ran on a beta plane, with beta = {beta:g}, and our LES does not"
    if (model := lines.get("sgsmodel", "")).lower() not in ("", "no", "none", "nosgs"):
        yield (
            f"py2d ran with the sub-grid model {model}, so these files are an LES, not a DNS, and "
            "a closure would learn that model's errors"
        )
    if (kind := lines.get("forcingfilter", "")).lower() not in ("", "none"):
        yield f"py2d's force had a {kind} filter, which the force that is written here lacks"
