"""Which settings may change between the jobs of one run folder."""

import json
from pathlib import Path

from hpc_sgs.config.datasets import dataset_configs, dataset_folder
from hpc_sgs.config.loader import config_from_dict, dump_config, flatten
from hpc_sgs.config.schema import Config
from hpc_sgs.errors import InputError
from hpc_sgs.storage import files
from hpc_sgs.storage.layout import INDEX

CHECKPOINTS = "checkpoints"
# Kept apart from config.yaml, which a user may edit and pass back in.
_RECORD = ".settings.json"

_DNS_KEYS = ("flow.", "particles.", "dns.", "les.")
_TRAINING_KEYS = (*_DNS_KEYS, "tracks.", "closure.", "train.")
_FREE_KEYS = {"dns.folder", "dns.subdomains", "train.memory_mb"}
# These files may move. Training knows their content.
_MOVABLE_KEYS = {"tracks.file", "tracks.forcing"}
# Only the trainer knows how many are done, so it checks these itself.
_FREE_KEYS |= {"train.iterations", "train.chains.iterations"}


def adopt_settings(config: Config, folder: Path) -> None:
    """Refuse settings that contradict the work kept in `folder`, or else record them there."""
    record, resolved, text = folder / _RECORD, folder / "config.yaml", dump_config(config)
    if record.exists():
        _check_changes(_recorded(record), config, folder)
    elif resolved.exists() and resolved.read_bytes() != text.encode():
        resolved.replace(folder / "config.original.yaml")  # the user's own file
    header = {"kind": "settings", "format_version": files.FORMAT_VERSION}
    content = json.dumps({**header, "settings": config.model_dump()}, indent=1)
    files.write_bytes(record, content.encode())
    files.write_bytes(resolved, text.encode())


def _recorded(path: Path) -> Config:
    advice = "Delete it to go on without the check for changed settings."
    return config_from_dict(files.read_json(path, "settings", advice)["settings"], trains=False)


def has_training(folder: Path) -> bool:
    return (folder / "model.h5").exists() or any(folder.glob(f"{CHECKPOINTS}/train*.h5"))


def _fixed_keys(before: Config, folder: Path) -> tuple[str, ...]:
    """The prefixes of the settings on which stored work depends."""
    if has_training(folder):
        return _TRAINING_KEYS
    for variant in dataset_configs(before).values():
        data = dataset_folder(variant, folder)
        if (data / INDEX).exists() or any(data.glob(f"{CHECKPOINTS}/*.h5")):
            return _DNS_KEYS
    return ()


def _check_changes(before: Config, after: Config, folder: Path) -> None:
    old, new, fixed = flatten(before), flatten(after), _fixed_keys(before, folder)
    free = _FREE_KEYS | {key for key in _MOVABLE_KEYS if old[key] and new[key]}
    changes = [
        f"  {key}: {json.dumps(old.get(key))} before, {json.dumps(new.get(key))} now"
        for key in sorted((old.keys() | new.keys()) - free)
        if key.startswith(fixed) and old.get(key) != new.get(key)
    ]
    if changes:
        raise InputError(
            "\n".join(
                [
                    f"{folder} holds work done with other settings:",
                    *changes,
                    "Restore them, or choose another --out (dns.folder lets runs share a DNS).",
                ]
            )
        )
