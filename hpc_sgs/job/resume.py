"""Which settings may change between the jobs of one run folder."""

import json
from pathlib import Path

from hpc_sgs.config.datasets import dataset_configs, dataset_folder
from hpc_sgs.config.inputs import changed_inputs, input_digests
from hpc_sgs.config.loader import config_as_stored, dump_config, flatten
from hpc_sgs.config.schema import Config
from hpc_sgs.errors import InputError
from hpc_sgs.storage import files
from hpc_sgs.storage.checkpoints import checkpoint_files
from hpc_sgs.storage.layout import INDEX

CHECKPOINTS = "checkpoints"
# Kept apart from config.yaml, which a user may edit and pass back in.
_RECORD = ".settings.json"

# Every setting is fixed by stored work unless it is named here. Evaluations have keys of their own,
# and only the trainer knows how many iterations are done.
_FREE_AFTER_TRAINING = (
    *("evaluate.", "job.", "dns.folder", "dns.subdomains", "train.memory_mb"),
    *("train.iterations", "train.chains.iterations"),
)
_FREE_AFTER_DNS = (*_FREE_AFTER_TRAINING, "tracks.", "closure.", "train.")


class SettingsConflictError(InputError):
    """The folder holds work done with other settings."""


def adopt_settings(config: Config, folder: Path) -> None:
    """Refuse settings that contradict the work kept in `folder`, or else record them there."""
    record, resolved, text = folder / _RECORD, folder / "config.yaml", dump_config(config)
    inputs = {}
    if files.exists(record):
        advice = "Delete it to go on without the check for changed settings."
        found = files.read_json(record, "settings", advice)
        inputs = found.get("inputs", {})
        _check_changes(config_as_stored(found["settings"], str(record)), inputs, config, folder)
    elif files.exists(resolved) and resolved.read_bytes() != text.encode():
        # The user's own file. It is copied, so that it is in its place if the next write fails.
        files.write_bytes(folder / "config.original.yaml", resolved.read_bytes())
    header = {"kind": "settings", "format_version": files.FORMAT_VERSION}
    content = header | {"settings": config.model_dump(), "inputs": inputs | input_digests(config)}
    files.write_bytes(record, json.dumps(content, indent=1).encode())
    files.write_bytes(resolved, text.encode())


def is_run_folder(folder: Path) -> bool:
    return files.exists(folder / _RECORD)


def has_training(folder: Path) -> bool:
    return files.exists(folder / "model.h5") or bool(
        checkpoint_files(folder / CHECKPOINTS, "train")
    )


def _free_keys(before: Config, folder: Path) -> tuple[str, ...]:
    """The prefixes of the settings on which no stored work depends."""
    if has_training(folder):
        return _FREE_AFTER_TRAINING
    for variant in dataset_configs(before).values():
        data = dataset_folder(variant, folder)
        if files.exists(data / INDEX) or checkpoint_files(data / CHECKPOINTS, "dns"):
            return _FREE_AFTER_DNS
    return ("",)


def _check_changes(before: Config, inputs: dict[str, str], after: Config, folder: Path) -> None:
    old, new, free = flatten(before), flatten(after), _free_keys(before, folder)
    # A file counts by its content, so it may move.
    moved = {key for key in ("tracks.file", "tracks.forcing", *inputs) if old[key] and new[key]}
    changes = {
        key: f"{json.dumps(old[key])} before, {json.dumps(new[key])} now"
        for key in sorted(old.keys() - moved)
        if old[key] != new[key]
    }
    changes |= {key: f"{new[key]} has other content" for key in changed_inputs(inputs, after)}
    if lines := [f"  {key}: {how}" for key, how in changes.items() if not key.startswith(free)]:
        advice = "Restore them, or choose another --out (dns.folder lets runs share a DNS)."
        heading = f"{folder} holds work done with other settings:"
        raise SettingsConflictError("\n".join([heading, *lines, advice]))
