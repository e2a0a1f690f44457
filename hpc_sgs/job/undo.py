"""Taking back the writes of a command that is then refused."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from hpc_sgs.errors import SgsError
from hpc_sgs.storage import files


class Originals:
    """Some small files as they are now, or their absence."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._found = {p: (p.read_bytes(), p.stat()) if files.exists(p) else None for p in paths}

    def restore(self) -> None:
        for path, found in self._found.items():
            # If the system refuses this too, the first error is the one to tell.
            with contextlib.suppress(SgsError, OSError):
                if found is None:
                    path.unlink(missing_ok=True)
                    continue
                content, before = found
                files.write_bytes(path, content)
                path.chmod(before.st_mode)
                os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def results_in(folder: Path) -> dict[Path, int]:
    """Each result with its inode, which changes whenever the file is written again."""
    paths = [path for path in files.listing(folder) if path.match("[!.]*.h5")]
    return {path: path.lstat().st_ino for path in paths}
