"""Numbered checkpoints, of which the last two are kept. Any number of ranks can read them."""

import functools
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import h5py
import numpy as np

from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.root import on_root
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array
from hpc_sgs.storage import files
from hpc_sgs.storage.collective import Variable, write_together
from hpc_sgs.storage.processors import processor

Arrays = dict[str, Array]
Regions = Mapping[str, tuple[slice, ...]]
_KEPT = 2


def checkpoint_files(folder: Path, name: str) -> list[Path]:
    """The checkpoints called `name`, oldest first."""
    pattern = re.compile(rf"{re.escape(name)}-\d+\.h5")
    return sorted((p for p in files.listing(folder) if pattern.fullmatch(p.name)), key=_number)


def _number(path: Path) -> int:
    return int(path.stem.rpartition("-")[2])


class Checkpoints:
    """The checkpoints of one stage. Every method is collective."""

    def __init__(
        self,
        folder: Path,
        name: str,
        world: World,
        say: Callable[[str], None],
        config_text: str = "",
    ) -> None:
        self._folder, self._name, self._world = folder, name, world
        self._say, self._config_text = say, config_text

    @functools.cached_property
    def _processors(self) -> str:
        return "; ".join(sorted(set(self._world.allgather(processor()))))

    def save(
        self,
        shared: Mapping[str, Array],
        rows: Mapping[int, Mapping[str, Array | Piece]] | None = None,
    ) -> None:
        """`shared` is the same on all ranks. `rows` are this rank's items, by global number."""
        world, found = self._world, self._list()
        with world.together():
            named = {f"shared/{key}": item for key, item in shared.items() if world.is_root}
            variables = {name: _variable(item) for name, item in named.items()}
            for number, row in (rows or {}).items():
                variables |= {f"rows/{number}/{key}": _variable(item) for key, item in row.items()}
        path = self._folder / f"{self._name}-{_number(found[-1]) + 1 if found else 1:06d}.h5"
        processors = self._processors

        def header(file: h5py.File) -> None:
            files.describe(file, "checkpoint", self._config_text)
            file.attrs["processors"] = processors

        write_together(world, path, variables, header)
        self._remove([*found, path][:-_KEPT])

    def load(
        self, wanted_rows: Iterable[int] = (), regions: Regions | None = None
    ) -> tuple[Arrays, dict[int, Arrays]] | None:
        """The newest sound checkpoint, with those of the wanted rows that it has.

        Of a row's array that is named in `regions`, only that part is read.
        """
        world, wanted = self._world, list(wanted_rows)
        found = self._list()
        while found:
            path, processors = found.pop(), self._processors
            complaints: list[Exception] = []
            with world.together():
                read = functools.partial(_read, path, wanted, regions or {}, processors)
                contents = files.unless_damaged(read, complaints.append)
            if not (damage := [str(e) for part in world.allgather(complaints) for e in part]):
                assert contents
                if changes := contents[2]:
                    self._say(
                        f"warning: {path.name} was written with {changes}. The job goes on, but "
                        "may not give the bits of an unbroken one."
                    )
                return contents[:2]
            instead = f"Using {found[-1].name}" if found else "Starting this stage again"
            self._say(f"warning: {damage[0]}. {instead}.")
            # Set aside, so that it never counts as one of the two that are kept.
            on_root(world, path.replace, path.with_suffix(".damaged"))
        return None

    def clear(self) -> None:
        self._remove(self._list())

    def _list(self) -> list[Path]:
        return on_root(self._world, checkpoint_files, self._folder, self._name)

    def _remove(self, paths: list[Path]) -> None:
        for path in paths:
            on_root(self._world, path.unlink, True)


def _variable(item: Array | Piece) -> Variable:
    """HDF5 has no checksums for scalars and no parallel text, so those go as arrays of numbers."""
    if isinstance(item, Piece):
        return Variable([item])
    values = np.asarray(item)
    if values.ndim and values.dtype.kind not in "SU":
        return Variable([Piece.whole(values)])
    flat = values.ravel().view(np.uint8) if values.dtype.kind in "SU" else values.ravel()
    original = {"numpy_dtype": values.dtype.str, "numpy_shape": np.array(values.shape, np.int64)}
    return Variable([Piece.whole(flat)], original)


def _read(
    path: Path, wanted: list[int], regions: Regions, processors: str
) -> tuple[Arrays, dict[int, Arrays], str]:
    with files.open_checked(path, "checkpoint") as file, files.reading(path):
        groups = list(file)
        stored = set(file["rows"]) if "rows" in groups else set()
        rows = {k: _arrays(file[f"rows/{k}"], regions) for k in wanted if str(k) in stored}
        shared = _arrays(file["shared"], {}) if "shared" in groups else {}
        changes = [files.other_versions(file)]
        if (before := file.attrs.get("processors", processors)) != processors:
            changes.append(f"another kind of processor, {before} (now {processors})")
        return shared, rows, " and ".join(filter(None, changes))


def _arrays(group: h5py.Group, regions: Regions) -> Arrays:
    arrays: Arrays = {}
    for name, item in files.datasets_in(group).items():
        arrays[name] = values = item[regions.get(name, ...)]
        if original := dict(item.attrs):
            arrays[name] = values.view(original["numpy_dtype"]).reshape(original["numpy_shape"])
    return arrays
