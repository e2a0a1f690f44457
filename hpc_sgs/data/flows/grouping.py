"""Which files hold one flow between them, as when each component has a file of its own."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from hpc_sgs.data.flows.containers.base import NAMELESS, Container
from hpc_sgs.data.flows.containers.joined import Joined
from hpc_sgs.data.flows.containers.opening import opened, opener
from hpc_sgs.data.flows.formats import named, table
from hpc_sgs.data.flows.layout import Contents, Request
from hpc_sgs.errors import InputError

# By the name of each array that is asked for: its file, and its name there.
Group = dict[str, tuple[Path, str]]

_NUMBER = re.compile(r"(\d+(?:\.\d+)?)")
_USUAL = [
    *named.USUAL_VELOCITIES,
    *(tuple(name.upper() for name in names) for names in named.USUAL_VELOCITIES),
    ("fields/u", "fields/v", "fields/w"),
    ("vex", "vey", "vez"),
]


def counting_order(path: Path) -> list[str | float]:
    """9.mat comes before 10.mat."""
    return [float(part) if k % 2 else part for k, part in enumerate(_NUMBER.split(str(path)))]


def grouped(paths: Sequence[Path], request: Request) -> tuple[Sequence[Path | Group], Request]:
    """Each file alone if it holds a whole flow. The request then names the components."""
    with opened(paths[0], request.raw) as first:
        if len(paths) == 1 or _is_whole(first, request):
            return paths, request
    choices = [request.field_names] if request.field_names else _USUAL
    particles = (*request.positions, *request.particle_velocity)
    wanted = [*dict.fromkeys(name for names in (*choices, particles) for name in names)]
    holders: dict[str, list[tuple[Path, str]]] = {name: [] for name in wanted}
    for path in paths:
        with opened(path, request.raw) as file:
            for name, own in _held(file, wanted):
                holders[name].append((path, own))
    for names in choices:
        found = names if request.field_names else tuple(name for name in names if holders[name])
        if len(found) > (not request.field_names) and all(holders[k] for k in found + particles):
            groups = _matched({name: holders[name] for name in found + particles}, paths)
            return groups, request.otherwise(velocity=found)
    return paths, request


def _is_whole(file: Container, request: Request) -> bool:
    particles = (*request.positions, *request.particle_velocity)
    if not all(_has(file, name) for name in particles):
        return False
    if table.format_of(file) not in (None, "CaNS"):
        return True
    if file.names() == [NAMELESS]:
        has_components = "c" in request.axes or (table.format_of(file) and file[NAMELESS].shape[3:])
        return bool(has_components or request.vorticity)
    names = request.field_names or named.usual_velocity(file)
    return bool(names) and all(_has(file, name) for name in names)


def _has(file: Container, name: str) -> bool:
    return bool(named.steps_in(file, name)) if "*" in name else name in file


def _held(file: Container, wanted: list[str]) -> Iterator[tuple[str, str]]:
    """A file with a lone field, such as ux_010.npy, holds what its own name says."""
    if found := [name for name in wanted if _has(file, name)]:
        yield from zip(found, found, strict=True)
        return
    fields = [name for name in file.names() if len(file.variable(name).shape) > 1]
    if file.names() != [NAMELESS] and len(fields) != 1:
        return
    for part in (file.path.stem, file.path.absolute().parent.name):
        words = [k for k in wanted if re.search(rf"(?<![A-Za-z]){re.escape(k)}(?![A-Za-z])", part)]
        if words:
            yield from ((word, (fields or [NAMELESS])[0]) for word in words)
            return


def _matched(holders: dict[str, list[tuple[Path, str]]], paths: Sequence[Path]) -> list[Group]:
    """The files of each array are in counting order, and those of one time share their numbers."""
    used = {path for files in holders.values() for path, _ in files}
    for path in (path for path in paths if path not in used):
        raise InputError(f"{path} holds none of {', '.join(holders)}. Leave it out.")
    numbers = {name: _changing_numbers([k for k, _ in files]) for name, files in holders.items()}
    most = max(holders, key=lambda name: len(holders[name]))
    for name in (name for name in holders if numbers[name] != numbers[most]):
        alone = next((k for k, each in enumerate(numbers[most]) if each not in numbers[name]), 0)
        # A lone file has no numbers that change, so they can't tell which partner it has.
        example = f", such as {holders[most][alone][0]}," * (len(holders[name]) > 1)
        raise InputError(
            f"{len(holders[most])} file(s) hold {most} and {len(holders[name])} hold {name}, but "
            f"some{example} have no partner with the same number in its name. Give a file of each "
            "for every time."
        )
    groups = [dict(zip(holders, row, strict=True)) for row in zip(*holders.values(), strict=True)]
    for group in groups:
        if len({*group.values()}) < len(group):
            raise InputError(
                f"the name of {next(iter(group.values()))[0]} does not tell which of "
                f"{', '.join(group)} it holds. Give --velocity the parts of the names that do."
            )
    return groups


def _changing_numbers(paths: list[Path]) -> list[tuple[str | float, ...]]:
    rows = [counting_order(path)[1::2] for path in paths]
    columns = [column for column in zip(*rows, strict=False) if len({*column}) > 1]
    return [tuple(column[k] for column in columns) for k in range(len(paths))]


def describe(group: Path | Group, request: Request) -> tuple[str, Contents]:
    with opener(request.raw) as file_at:
        if isinstance(group, Path):
            return table.describe(file_at(group), request)
        joined = Joined({name: (file_at(path), own) for name, (path, own) in group.items()})
        return table.describe(joined, request)
