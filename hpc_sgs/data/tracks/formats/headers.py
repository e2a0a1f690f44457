"""Which column is which, from the names in a header."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from hpc_sgs.data.tracks.formats.points import AXES, Request
from hpc_sgs.data.tracks.formats.units import unit_name
from hpc_sgs.errors import InputError

_UVW = dict(zip(AXES, "uvw", strict=True))
# In lower case, without punctuation, and the surest first.
_NAMES = {
    "track": "trackid track trajid trajectoryid trajectory traj tracknumber trackno particleid "
    "particle tid pid id",
    "frame": "frame framenumber frameno frameid frameindex slice timestep step",
    "t": "positiont time t timestamp",
    **{a: f"position{a} pos{a} {a} {a}pos {a}position {a}coordinate" for a in AXES},
    **{f"v{a}": f"v{a} velocity{a} vel{a} {a}velocity u{a} velocity{u}" for a, u in _UVW.items()},
}
_MEANINGS = {"track": "the track", "frame": "the frame or the time"}


class Header(NamedTuple):
    names: Sequence[str]
    places: dict[str, int]  # by role
    twins: dict[str, list[int]]  # other columns of the same name, which must agree
    units: dict[str, str | None]

    def understood(self) -> str:
        return ", ".join(f"{role}={self.names[k]}" for role, k in self.places.items())


def split_name(name: str) -> tuple[str, str]:
    """A column's bare name and its unit, from "X (mm)", "x[mm]", "x_mm" or "x / mm"."""
    name = unicodedata.normalize("NFKC", name).strip(" \t\ufeff#%\"'").replace("|", "abs")
    splits = [(name[: m.start()], name[m.end() :]) for m in re.finditer(r"[_/ ]+", name)]
    bare, unit = next((pair for pair in splits if pair[0] and unit_name(pair[1])), (name, ""))
    if match := re.fullmatch(r"(.*?)\s*[\[(](.*)[\])]", name):
        bare, unit = match.groups()
    return re.sub(r"[\W_]", "", bare.casefold()), unit.strip()


def guess_places(names: Sequence[str]) -> dict[str, int]:
    bare = [split_name(name)[0] for name in names]
    places = {}
    for role, known in _NAMES.items():
        if found := [name for name in known.split() if name in bare]:
            places[role] = bare.index(found[0])
    # A lone V is a speed.
    if "u" in bare and "vx" not in places:
        first = bare.index("u")
        places |= {f"v{a}": bare.index(n, first) for a, n in _UVW.items() if n in bare[first:]}
    if "id" in bare and "positionx" in bare and places["track"] == bare.index("id"):
        del places["track"]  # TrackMate's ID numbers the spots
    return places


def read_header(
    names: Sequence[str], request: Request, where: str, unit_row: Sequence[str] = ()
) -> Header:
    """`unit_row` has the units, if they stand under the names."""
    names = [name.strip() for name in names]
    unused = {role for role, name in request.columns.items() if name.lower() == "none"}
    chosen = {
        r: _place(name, names, where) for r, name in request.columns.items() if r not in unused
    }
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"{where}: --columns gives one column two roles")
    guessed = {role: k for role, k in guess_places(names).items() if k not in chosen.values()}
    places = guessed | chosen
    unused |= {axis for axis in AXES if axis not in request.axes}
    unused |= set() if request.velocities else {f"v{axis}" for axis in AXES}
    places = {role: k for role, k in places.items() if role not in unused}
    for role in ("track", "frame", *request.axes):
        if role not in places and not (role == "frame" and "t" in places):
            shown = ", ".join(name[:30] for name in names[:30])
            raise InputError(
                f"{where}: no column holds {_MEANINGS.get(role, f'the position {role}')}. The "
                f"columns are {shown}. Name it with --columns {role}=NAME."
            )
    parts = [split_name(name) for name in names]
    twins = {
        role: [j for j, part in enumerate(parts) if j != k and part == parts[k]]
        for role, k in places.items()
        if role not in chosen
    }

    def unit(*roles: str) -> str | None:
        found = set()
        for k in (places[role] for role in roles if role in places):
            text = parts[k][1] or (unit_row[k].strip("()[] ") if k < len(unit_row) else "")
            found |= {unit_name(text) or text} - {"", "-"}
        if len(found) > 1:
            raise InputError(f"{where}: {' and '.join(roles)} differ in unit: {sorted(found)}")
        return found.pop() if found else None

    units = {"x": unit(*request.axes), "v": unit(*(f"v{a}" for a in request.axes)), "t": unit("t")}
    return Header(names, places, twins, units)


def _place(name: str, names: list[str], where: str) -> int:
    if name in names:
        return names.index(name)
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    bare = [split_name(each)[0] for each in names]
    if split_name(name)[0] not in bare:
        raise InputError(f"{where}: there is no column '{name}', only {', '.join(names[:30])}")
    return bare.index(split_name(name)[0])
