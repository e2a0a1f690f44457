"""Text dumps of LAMMPS and LIGGGHTS, with any number of steps in a file."""

import dataclasses
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpc_sgs.data.text_file import TextFile
from hpc_sgs.data.tracks.formats.blocks import numbers_in
from hpc_sgs.data.tracks.formats.headers import read_header
from hpc_sgs.data.tracks.formats.points import AXES, Points, Request, along_axes, joined
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

# After an axis' letter: folded, not folded, and each of these as a fraction of the box.
_POSITIONS = ("", "u", "s", "su")
_UNITS = {"si": ("m", "s"), "cgs": ("cm", "s"), "micro": ("um", "us"), "nano": ("nm", "ns")}


class _Item(NamedTuple):
    line: int
    words: list[str]  # after the item's name
    rows: list[str]


def recognises(file: TextFile) -> bool:
    return any(line.startswith("ITEM: TIMESTEP") for line in file.head[:50])


def read(paths: list[Path], request: Request) -> list[Points]:
    return [_read(path, request) for path in paths]


def _read(path: Path, request: Request) -> Points:
    pieces, boxes, names = [], [], None
    for items in _steps(path):
        atoms = items["ATOMS"]
        if names is None:
            names = atoms.words
            roles = _positions(names) | request.columns
            wanted = dataclasses.replace(request, columns=roles, needs_clock=False)
            header = read_header(names, wanted, f"{path}, line {atoms.line}")
        if atoms.words != names:
            raise InputError(f"{path}, line {atoms.line} names other columns than the first step")
        if (promised := _number(items["NUMBER OF ATOMS"], path)) != len(atoms.rows):
            raise InputError(
                f"{path}, line {atoms.line}: this step promises {promised:.0f} particles, but "
                f"{len(atoms.rows)} follow. If the dump was cut short, remove its last step."
            )
        lines = np.arange(len(atoms.rows), dtype=np.int32) + atoms.line + 1
        table = numbers_in(_without_words(atoms), lines, len(names), path)
        low, edges, periodic = _box(items["BOX BOUNDS"], path)
        for suffix in _POSITIONS[2:]:
            scaled = {c: names.index(a + suffix) for c, a in enumerate(AXES) if a + suffix in names}
            given, places = list(scaled), list(scaled.values())
            table[:, places] = low[given] + table[:, places] @ edges[np.ix_(given, given)]
        by_role = header.by_role(table)
        is_timed = "TIME" in items and request.columns.get("t", "").lower() != "none"
        clock, item = ("t", "TIME") if is_timed else ("frame", "TIMESTEP")
        by_role.setdefault(clock, np.full(len(table), _number(items[item], path)))
        pieces.append(along_axes(by_role | {"line": lines}, request))
        boxes.append(np.column_stack([low, np.diag(edges) * periodic]))
        if pieces[-1].keys() != pieces[0].keys():
            raise InputError(f"{path}, line {atoms.line}: only some steps have an ITEM: TIME")
    units = dict[str, str | None]()
    if known := "UNITS" in items and _UNITS.get("".join(items["UNITS"].rows).strip()):
        units = {"x": known[0], "v": "/".join(known), "t": known[1]}
    points = Points(
        "LAMMPS", [path], joined(pieces), units, f"{header.understood()}, {clock}={item}"
    )
    if (np.array(boxes) == boxes[0]).all():
        points.box = boxes[0][[AXES.index(axis) for axis in request.axes]]
    return points


def _positions(names: list[str]) -> dict[str, str]:
    found = {a: [a + suffix for suffix in _POSITIONS if a + suffix in names] for a in AXES}
    return {axis: each[0] for axis, each in found.items() if each}


def _steps(path: Path) -> Iterator[dict[str, _Item]]:
    """The items that hold at each step, by name."""
    needed, items = ("TIMESTEP", "NUMBER OF ATOMS", "BOX BOUNDS"), dict[str, _Item]()
    with TextFile(path).open() as text:
        numbered = ((k, line) for k, line in enumerate(text, 1) if line.strip())
        item, name, open_step = _Item(0, [], []), "", 0
        for number, line in itertools.chain(numbered, [(0, "ITEM:")]):
            if not line.startswith("ITEM:"):
                item.rows.append(line)
                continue
            if name == "ATOMS":
                if missing := [each for each in needed if each not in items]:
                    raise InputError(f"{path}, line {item.line}: no ITEM: {missing[0]} came before")
                yield items
                open_step = 0
            title = " ".join(line.split()[1:])
            name = next((n for n in ("ATOMS", "BOX BOUNDS") if title.startswith(n)), title)
            if open_step and (name == "TIMESTEP" or not number):
                raise InputError(
                    f"{path}, line {open_step}: this step has no ITEM: ATOMS. If the dump was cut "
                    "short, remove its last step. Otherwise write it with `dump custom`."
                )
            open_step = number if name == "TIMESTEP" else open_step
            items[name] = item = _Item(number, title.removeprefix(name).split(), [])


def _number(item: _Item, path: Path) -> float:
    lines = item.line + 1 + np.arange(max(len(item.rows), 1))
    return float(numbers_in(item.rows or [""], lines, 1, path)[0, 0])


def _without_words(atoms: _Item) -> list[str]:
    """With zeros in the columns that hold names."""
    if not (places := {k for k, n in enumerate(atoms.words) if n in ("element", "typelabel")}):
        return atoms.rows
    return [
        " ".join("0" if k in places else cell for k, cell in enumerate(row.split()))
        for row in atoms.rows
    ]


def _box(item: _Item, path: Path) -> tuple[Array, Array, Array]:
    """Its low corner, its edges as rows, and the axes along which it can be folded."""
    is_tilted = "xy" in item.words
    if len(item.rows) != 3 or "abc" in item.words:
        raise InputError(
            f"{path}, line {item.line} should be followed by the low and the high end of three "
            "axes. Write the dump without `dump_modify triclinic/general`."
        )
    bounds = numbers_in(item.rows, item.line + np.arange(1, 4), 2 + is_tilted, path)
    xy, xz, yz = bounds[:, 2] if is_tilted else (0, 0, 0)
    # The bounds of a tilted box are those of an upright one around it.
    low = bounds[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = bounds[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    edges = np.diag(high - low) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])
    kinds = (["", "", "", *item.words])[-3:]
    return low, edges, np.array([kind == "pp" and not (xy or xz or yz) for kind in kinds])
