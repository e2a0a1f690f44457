"""The content of the files that a config names."""

import functools
import hashlib
import operator
from pathlib import Path

from hpc_sgs.config.checks import PATH_KEYS
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import all_rules

IN_A_FOLDER = {
    "evaluate.dns": "config.yaml",
    **{rules.key: rules.file_name for rules in all_rules()},
    "predict.start": "flow.h5",
}


def input_digests(config: Config) -> dict[str, str]:
    """By key, for each that exists. A run folder is known by its settings."""
    digests = {}
    for key in PATH_KEYS:
        if key != "dns.folder" and (name := operator.attrgetter(key)(config)):
            path = Path(name, IN_A_FOLDER.get(key, "") if Path(name).is_dir() else "")
            if path.is_file():
                found = path.stat()
                version = found.st_ino, found.st_size, found.st_ctime_ns
                digests[key] = _digest(path.absolute(), version)
    return digests


@functools.cache
def _digest(path: Path, version: tuple[int, ...]) -> str:
    """Once for all the tasks of a sweep."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def changed_inputs(before: dict[str, str], config: Config) -> list[str]:
    """A file that is missing now, or was not recorded, is left to whoever reads it."""
    return [key for key, now in input_digests(config).items() if before.get(key, now) != now]
