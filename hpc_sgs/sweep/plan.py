"""A sweep file, and the tasks that it stands for."""

import hashlib
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from hpc_sgs.config.derived import changed
from hpc_sgs.config.loader import (
    FIELDS,
    Given,
    Settings,
    base_file,
    build_config,
    file_settings,
    flatten,
    mapping_settings,
    override_settings,
)
from hpc_sgs.config.schema import Config
from hpc_sgs.config.yaml_text import (
    dump_yaml,
    nearest,
    place_of,
    plain,
    quoted,
    read_yaml,
    shortened,
)
from hpc_sgs.errors import InputError

FORMAT_VERSION = 1
_KEYS = ("base", "set", "grid", "cases", "repeats", "format_version")
_MOST_TASKS = 100_000
_LONGEST_NAME = 100
# These say where and how a task runs, and leave its result as it is.
_INCIDENTAL = ("job.checkpoint_seconds", "train.memory_mb", "dns.folder")


class Variant(NamedTuple):
    """One combination of a case and a point of the grid."""

    name: str
    changes: Settings


@dataclass(frozen=True)
class Task:
    index: int
    name: str
    repeat: int
    config: Config

    @property
    def slug(self) -> str:
        """Its folder's name, which other edits to the sweep file do not change."""
        return f"{_slug(self.name)}-r{self.repeat}"

    @cached_property
    def fingerprint(self) -> str:
        settings = flatten(self.config)
        # Leaving defaults out keeps a finished task finished when a release adds a setting.
        chosen = {
            key: value
            for key, value in sorted(settings.items())
            if key not in _INCIDENTAL and value != FIELDS[key].default
        }
        return digest(repr(chosen))


@dataclass(frozen=True)
class Sweep:
    common: Settings
    variants: list[Variant]
    repeats: int
    tasks: list[Task]

    @property
    def varied_keys(self) -> list[str]:
        return list(dict.fromkeys(key for variant in self.variants for key in variant.changes))

    def warnings(self) -> list[str]:
        """On the settings, for all the tasks together."""
        from hpc_sgs.config.cautions import config_warnings  # which brings Numba

        return config_warnings(*(task.config for task in self.tasks if not task.repeat))

    def text(self) -> str:
        """A sweep file for the same tasks that depends on no other file or option."""

        def values(settings: Settings) -> dict[str, Any]:
            return {key: plain(given.value) for key, given in settings.items()}

        # What was a mere default is a given value in this file, so each case says where it went.
        common = values(self.common)
        following = [key for key, given in self.common.items() if given.is_default]
        following += ["train.cases"] * bool(following)
        cases = []
        for (name, changes), task in zip(self.variants, self.tasks, strict=False):
            final, own = flatten(task.config), common | values(changes)
            moved = {key: final[key] for key in following if final[key] != own[key]}
            cases.append({"name": name, **values(changes), **moved})
        whole = {"set": common, "cases": cases, "repeats": self.repeats}
        return dump_yaml({"format_version": FORMAT_VERSION, **whole})


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else dump_yaml(plain(value), inline=True)


def load_sweep(
    path: Path, overrides: Sequence[str] = (), base: Path | None = None, repeats: int | None = None
) -> Sweep:
    """Read a sweep file and check the config of every task. The arguments overrule the file."""
    data = read_yaml(path, most_megabytes=10, most_values=10**6)
    places = {key: place_of(data, key, str(path)) for key in _KEYS}
    _check_top_level(data, path)
    if base is None and "base" in data:
        base = base_file(path, data)
    common = file_settings(base) if base else {}
    common |= mapping_settings(_mapping(data.get("set"), "set", places["set"]), places["set"])

    variants = _variants(data, places)
    for key, given in (forced := override_settings(overrides)).items():
        if any(key in variant.changes for variant in variants):
            raise InputError(f"{given.place}: the sweep varies {key}; edit {path} to change it")
    common |= forced

    repeats = repeats or data.get("repeats", 1)
    if type(repeats) is not int or not 1 <= repeats <= _MOST_TASKS // len(variants):
        raise InputError(
            f"{places['repeats']}: repeats must be a whole number from 1 to "
            f"{_MOST_TASKS // len(variants)}, not {quoted(repeats)}"
        )
    configs = [_config(common, variant) for variant in variants]
    # Repeats come last, so that asking for more leaves every index as it was.
    pairs = itertools.product(range(repeats), zip(variants, configs, strict=True))
    tasks = [
        Task(index, variant.name, repeat, _repeated(config, repeat))
        for index, (repeat, (variant, config)) in enumerate(pairs)
    ]
    return Sweep(common, variants, repeats, tasks)


def _check_top_level(data: Mapping[Any, Any], path: Path) -> None:
    if (version := data.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {quoted(version)}, and this release reads {FORMAT_VERSION}"
        )
    for key in data:
        if key not in _KEYS:
            is_setting = any(f"{known}.".startswith(f"{key}.") for known in FIELDS)
            advice = f"did you mean '{nearest(key, _KEYS)}'?"
            if is_setting:
                advice = "a sweep file has settings only under `set`, `grid` and `cases`"
            place = place_of(data, key, str(path))
            raise InputError(f"{place}: unknown key '{shortened(str(key))}'; {advice}")
    if not data.keys() & {"grid", "cases", "repeats"}:
        raise InputError(f"{path} is not a sweep file: it has no `grid`, `cases` or `repeats`")


def _mapping(value: Any, what: str, place: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping | None):
        raise InputError(f"{place}: {what} must hold `key: value` pairs, not {quoted(value)}")
    return {} if value is None else value


def _variants(data: Mapping[str, Any], places: Mapping[str, str]) -> list[Variant]:
    cases = data.get("cases", [{}])
    if not isinstance(cases, list) or not cases:
        raise InputError(f"{places['cases']}: cases must be a list, with `- ` before each case")
    axes = [[_case(case, places["cases"]) for case in cases]]
    grid = mapping_settings(_mapping(data.get("grid"), "grid", places["grid"]), places["grid"])
    for key, (values, place, _) in grid.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"{place}: the grid needs a list of values for {key}, as in [1, 2]")
        if any(key in case.changes for case in axes[0]):
            raise InputError(f"{place}: {key} is both in the grid and in a case")
        axes.append([Variant(f"{key}={as_text(v)}", {key: Given(v, place)}) for v in values])
    if (count := math.prod(map(len, axes))) > _MOST_TASKS:
        raise InputError(f"{places['grid']}: the grid has {count} points, over {_MOST_TASKS}")

    variants: dict[str, Variant] = {}
    for parts in itertools.product(*axes):
        name = ", ".join(part.name for part in parts if part.name) or "base"
        if (slug := _slug(name).lower()) in variants:
            raise InputError(
                f"{places['cases']}: '{shortened(variants[slug].name)}' and '{shortened(name)}' "
                "would share a folder; remove one, or give the cases different names"
            )
        variants[slug] = Variant(name, {k: v for part in parts for k, v in part.changes.items()})
    return list(variants.values())


def _case(entry: Any, place: str) -> Variant:
    entry = _mapping(entry, "each case", place)
    changes = mapping_settings(entry, place, skip="name")
    described = ", ".join(f"{key}={as_text(given.value)}" for key, given in changes.items())
    return Variant(" ".join(as_text(entry.get("name", described)).split()), changes)


def _slug(name: str) -> str:
    slug = re.sub(r"[^\w.=+-]+", "_", name).strip("_.-")
    if not slug or len(slug.encode()) > _LONGEST_NAME:
        return slug[: _LONGEST_NAME // 4] + digest(name)
    return slug


def _config(common: Settings, variant: Variant) -> Config:
    try:
        return build_config(common | variant.changes)
    except InputError as error:
        raise InputError(f"{error}\n(in the sweep's task '{shortened(variant.name)}')") from None


def _repeated(config: Config, repeat: int) -> Config:
    return changed(config, train={"seed": config.train.seed + repeat})
