"""Which settings may change between the jobs of one run folder."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from hpc_sgs.config.datasets import dataset_configs, dataset_folder
from hpc_sgs.config.defaults import defaults_for, left_behind
from hpc_sgs.config.inputs import changed_inputs, input_digests
from hpc_sgs.config.keys import flatten, with_values
from hpc_sgs.config.loader import config_as_stored, dump_config, mapping_settings
from hpc_sgs.config.releases import corrected_values
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import SOURCE_PREFIXES, all_rules
from hpc_sgs.config.yaml_text import quoted
from hpc_sgs.errors import InputError
from hpc_sgs.storage import files
from hpc_sgs.storage.checkpoints import checkpoint_files
from hpc_sgs.storage.layout import INDEX

CHECKPOINTS = "checkpoints"
# Kept apart from config.yaml, which a user may edit and pass back in.
_RECORD = ".settings.json"
_NEWER = "newer_defaults"

# Every setting is fixed by stored work unless it is named here. Evaluations have keys of their own,
# and only the trainer knows how many iterations are done.
_FREE_AFTER_TRAINING = (
    *("evaluate.", "job.", "units.", "dns.folder", "dns.subdomains", "train.memory_mb"),
    *("train.iterations", "train.chains.iterations", "les.subdomains"),
)
_FREE_AFTER_DNS = (*_FREE_AFTER_TRAINING, *SOURCE_PREFIXES, "closure.", "train.")


class SettingsConflictError(InputError):
    """The folder holds work done with other settings."""


def adopt_settings(
    config: Config, folder: Path, say: Callable[[str], None] | None = None
) -> Config:
    """Refuse settings that contradict the work kept in `folder`, or else record them there.

    It gives the config to go on with, in which an earlier release's work keeps its meaning.
    """
    record, resolved = folder / _RECORD, folder / "config.yaml"
    inputs, newer = {}, {}
    if files.exists(record):
        advice = "Delete it to go on without the check for changed settings."
        found = files.read_json(record, "settings", advice)
        before, inputs = config_as_stored(found["settings"], str(record)), found.get("inputs", {})
        free = _free_keys(before, folder)
        newer = _newer_defaults(found, before)
        if _NEWER not in found and (corrected := corrected_values(flatten(before))):
            newer |= {key: flatten(before)[key] for key in corrected}
            before = with_values(before, corrected)
        newer = {key: value for key, value in newer.items() if not key.startswith(free)}
        kept = _kept_values(newer, before, config)
        config = with_values(config, kept)
        _check_changes(before, inputs, config, folder)
        if kept and say:
            listed = ", ".join(f"{key}: {quoted(value)}" for key, value in kept.items())
            say(
                f"warning: an earlier release began the work in {folder}, so it keeps {listed}. "
                "For what the settings mean today, choose another --out."
            )
    elif files.exists(resolved) and resolved.read_bytes() != dump_config(config).encode():
        # The user's own file. It is copied, so that it is in its place if the next write fails.
        files.write_bytes(folder / "config.original.yaml", resolved.read_bytes())
    content: dict[str, Any] = {"kind": "settings", "format_version": files.FORMAT_VERSION}
    content |= {"settings": config.model_dump(), "inputs": inputs | input_digests(config)}
    files.write_bytes(record, json.dumps(content | {_NEWER: newer}, indent=1).encode())
    files.write_bytes(resolved, dump_config(config).encode())
    return config


def _newer_defaults(record: Mapping[str, Any], before: Config) -> dict[str, Any]:
    """By key, the value that the command which began the work may mean today, where it differs."""
    values = flatten(before)
    defaults, listed = defaults_for(values), mapping_settings(record["settings"], _RECORD)
    newer = {key: defaults[key] for key in values if key not in listed}
    # Releases that wrote no such entry left implied defaults behind when a key was changed.
    newer |= record.get(_NEWER, left_behind(values) | {"train.cases": None})
    return {key: value for key, value in newer.items() if value != values[key]}


def _kept_values(newer: Mapping[str, Any], before: Config, after: Config) -> dict[str, Any]:
    old, new = flatten(before), flatten(after)
    kept = [key for key, value in newer.items() if new[key] == value]
    if "train.cases" in newer and _only_completes(after.train.cases, before.train.cases):
        kept.append("train.cases")
    return {key: old[key] for key in kept}


def _only_completes(cases: list[dict[str, Any]], earlier: list[dict[str, Any]]) -> bool:
    """Whether cases differ from earlier ones only by the defaults that they imply."""
    return (
        cases != earlier
        and len(cases) == len(earlier)
        and all(
            old.items() <= case.items()
            and case.keys() - old <= {"flow.forcing.amplitude", "particles.mass_loading"}
            for case, old in zip(cases, earlier, strict=True)
        )
    )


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
    known = [key for each in all_rules() if each.work_file for key in (each.key, each.force_key)]
    moved = {key for key in (*known, *inputs) if old.get(key) and new[key]}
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
