"""Which column is which, from the names in a header."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from hpc_sgs.data.tracks.formats.points import AXES, DEPTH, Request
from hpc_sgs.data.unit_names import METRES, SECONDS, unit_name
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_UVW = dict(zip(AXES, "uvw", strict=True))
# In lower case, without punctuation, and the surest first.
_NAMES = {
    "track": "trackid track trajid trajectoryid trajectory traj tracknumber trackno particleid "
    "particle tid pid id trackindex tracknr particlenumber objectid",
    "frame": "frame framenumber frameno frameid frameindex slice timestep step framenum framenr "
    "frameidx",
    "t": "positiont time t timestamp",
    **{
        a: f"position{a} pos{a} {a} {a}pos {a}position {a}coordinate world{a} {a}world {a}coord "
        f"coord{a} location{a} {a}centroid centroid{a} {a}center center{a} {a}centre centre{a}"
        for a in AXES
    },
    **{f"v{a}": f"v{a} velocity{a} vel{a} {a}velocity u{a} velocity{u}" for a, u in _UVW.items()},
}
_MEANINGS = {"track": "the track", "frame": "the frame or the time"}
_OTHER_WAYS = {
    "track": " If the points were never linked, run a tracker on them first.",
    "frame": " If each file is one frame, give them all, with the frames' numbers in their names.",
}


class Header(NamedTuple):
    names: Sequence[str]
    places: dict[str, int]  # by role
    twins: dict[str, list[int]]  # other columns of the same name, which must agree
    units: dict[str, str | None]
    depth: int | None  # the place of the position that a plane leaves out

    def by_role(self, table: Array) -> dict[str, Array]:
        """Copies of the columns that it names."""
        places = self.places | ({} if self.depth is None else {DEPTH: self.depth})
        return {role: table[:, k].copy() for role, k in places.items()}

    def understood(self) -> str:
        return ", ".join(f"{role}={self.names[k]}" for role, k in self.places.items())


@functools.lru_cache(1024)
def split_name(name: str) -> tuple[str, str]:
    """A column's bare name and its unit, from "X (mm)", "x[mm]", "x_mm" or "x / mm"."""
    name = unicodedata.normalize("NFKC", name).strip(" \t\ufeff#%\"'").replace("|", "abs")
    splits = [(name[: m.start()], name[m.end() :]) for m in re.finditer(r"[_/ ]+", name)]
    bare, unit = next((pair for pair in splits if pair[0] and unit_name(pair[1])), (name, ""))
    if match := re.fullmatch(r"(.*?)\s*[\[(](.*)[\])]", name):
        bare, unit = match.groups()
    return re.sub(r"[\W_]", "", bare.casefold()), unit.strip()


def is_trackpy(names: Sequence[str]) -> bool:
    return {"particle", "frame", "mass"} <= {split_name(name)[0] for name in names}


def _misfits(role: str, unit: str) -> bool:
    """Whether what looks like a unit can't be one of this role, as in x_min."""
    if not (known := unit_name(unit)):
        return False
    if role in AXES:
        return known not in (*METRES, "px")
    if role in ("t", "frame"):
        return known != "frame" and (role == "frame" or known not in SECONDS)
    return role == "track" or "/" not in known


def _best(role: str, known: Sequence[str], parts: Sequence[tuple[str, str]]) -> int | None:
    """The column with the surest name. Of equals, the one from which no unit had to be split."""
    ranked = [
        (_misfits(role, unit), known.index(bare), bool(unit), k)
        for k, (bare, unit) in enumerate(parts)
        if bare in known and not (role in AXES and _misfits(role, unit))
    ]
    return min(ranked)[-1] if ranked else None


def guess_places(names: Sequence[str]) -> dict[str, int]:
    parts = [split_name(name) for name in names]
    bare = [name for name, _ in parts]
    found = {role: _best(role, known.split(), parts) for role, known in _NAMES.items()}
    places = {role: k for role, k in found.items() if k is not None}
    if "vx" not in places and (u := _best("vx", ["u"], parts)) is not None:
        # A lone V is a speed, and so is one that stands before a small u.
        alike = [
            part if _is_capital(name) == _is_capital(names[u]) else ("", "")
            for name, part in zip(names, parts, strict=True)
        ]
        for axis, letter in _UVW.items():
            for candidates in (alike, [("", "")] * u + parts[u:]):
                if (k := _best(f"v{axis}", [letter], candidates)) is not None:
                    places.setdefault(f"v{axis}", k)
    if "positionx" in bare and "track" in places and bare[places["track"]] == "id":
        del places["track"]  # TrackMate's ID numbers the spots
    return places


def _is_capital(name: str) -> bool:
    return name.lstrip(" #%\"'")[:1].isupper()


def read_header(
    names: Sequence[str], request: Request, where: str, unit_row: Sequence[str] = ()
) -> Header:
    """`unit_row` has the units, if they stand under the names."""
    names = [name.strip() for name in names]
    unused = {role for role, name in request.columns.items() if name.lower() == "none"}
    chosen = {
        r: _place(r, name, names, where) for r, name in request.columns.items() if r not in unused
    }
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"{where}: --columns gives one column two roles")
    guessed = {role: k for role, k in guess_places(names).items() if k not in chosen.values()}
    places = guessed | chosen
    depth = None if request.left_out in unused else places.get(request.left_out or "")
    unused |= {axis for axis in AXES if axis not in request.axes}
    unused |= set() if request.velocities else {f"v{axis}" for axis in AXES}
    places = {role: k for role, k in places.items() if role not in unused}
    for role in ("track", "frame", *request.axes):
        if role not in places and (role != "frame" or (request.needs_clock and "t" not in places)):
            shown = ", ".join(name[:30] for name in names[:30])
            raise InputError(
                f"{where}: no column holds {_MEANINGS.get(role, f'the position {role}')}. The "
                f"columns are {shown}. Name it with --columns {role}=NAME."
                + _OTHER_WAYS.get(role, "")
            )
    parts = [split_name(name) for name in names]
    twins = {
        role: [
            j
            for j, part in enumerate(parts)
            if j != k and part == parts[k] and not _differ_as_symbols(names[j], names[k])
        ]
        for role, k in places.items()
        if role not in chosen
    }

    def unit(*roles: str) -> str | None:
        found = set()
        for role, k in ((role, places[role]) for role in roles if role in places):
            text = parts[k][1] or (unit_row[k].strip("()[] ") if k < len(unit_row) else "")
            if not (role in AXES and _misfits(role, text)):
                found |= {unit_name(text) or text} - {"", "-"}
        if len(found) > 1:
            raise InputError(f"{where}: {' and '.join(roles)} differ in unit: {sorted(found)}")
        return found.pop() if found else None

    units = {"x": unit(*request.axes), "v": unit(*(f"v{a}" for a in request.axes)), "t": unit("t")}
    return Header(names, places, twins, units, depth)


def _differ_as_symbols(one: str, other: str) -> bool:
    """V is a speed or a volume where v is a component."""
    return split_name(one)[0] in _UVW.values() and _is_capital(one) != _is_capital(other)


def _place(role: str, name: str, names: list[str], where: str) -> int:
    if name in names:
        return names.index(name)
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    wanted, parts = split_name(name), [split_name(each) for each in names]
    place = parts.index(wanted) if wanted in parts else _best(role, wanted[:1], parts)
    if place is None:
        raise InputError(f"{where}: there is no column '{name}', only {', '.join(names[:30])}")
    return place
