"""The file that `import-profiles` writes."""

import functools
from os import PathLike
from pathlib import Path

from hpc_sgs.statistics.wall_profiles import WallProfiles
from hpc_sgs.storage import files
from hpc_sgs.storage.arrays import read_arrays, write_arrays

_KIND = "profiles"


def write_profiles(path: Path, profiles: WallProfiles) -> None:
    with files.writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_arrays(path, _KIND, profiles.arrays())


def is_imported(path: Path) -> bool:
    with files.reading(path), path.open("rb") as file:
        return file.read(4) == b"\x89HDF"


def load_profiles(name: str | PathLike[str]) -> WallProfiles:
    """In wall units, from an import or from one text table that needs no options."""
    with files.reading(path := Path(name).expanduser()):
        found = path.stat()
    return _loaded(path, (found.st_ino, found.st_size, found.st_ctime_ns))


@functools.cache
def _loaded(path: Path, version: tuple[int, ...]) -> WallProfiles:
    if not is_imported(path):
        from hpc_sgs.data.profiles.reading import read_profiles  # which brings SciPy

        return read_profiles([path]).profiles
    arrays = read_arrays(path, _KIND)
    with files.reading(path, "Import the profiles again."):
        return WallProfiles.from_arrays(arrays)
