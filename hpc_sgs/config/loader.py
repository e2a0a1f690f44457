"""From files and `key=value` changes to a checked Config, and back."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from hpc_sgs.config.checks import PATH_KEYS, conflicts
from hpc_sgs.config.defaults import with_implied
from hpc_sgs.config.derived import changed
from hpc_sgs.config.import_checks import missing_physics
from hpc_sgs.config.schema import Config
from hpc_sgs.config.variants import CASE_KEYS, FIXED_IN_CASES, case_changes
from hpc_sgs.config.yaml_text import dump_yaml, nearest, parse_yaml, place_of, plain, read_yaml
from hpc_sgs.errors import InputError


class Given(NamedTuple):
    value: Any
    place: str


# What the user gave, by dotted key. Later sources are laid over earlier ones with `|`.
Settings = dict[str, Given]


def _fields(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from _fields(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


_MOST_BASES = 100
_FORMS = {
    "flow.dimensions": "2 or 3",
    "train.cases": "a list of changes, such as [{flow.viscosity: 0.01}, {particles.stokes: 3}]",
    "dns.start.spectrum": "a list of [wavenumber, E] pairs of positive numbers",
}
FIELDS = dict(_fields(Config))
_SECTIONS = sorted({key.rsplit(".", up)[0] for key in FIELDS for up in (1, 2)})


def load_config(
    path: str | os.PathLike[str], overrides: Sequence[str] = (), trains: bool = True
) -> Config:
    """Read a file and its bases, apply `key.path=value` overrides, and check the result."""
    return build_config(file_settings(Path(path)) | override_settings(overrides), trains)


def config_from_dict(data: Mapping[str, Any], trains: bool = True) -> Config:
    return build_config(mapping_settings(data, "the settings"), trains)


def config_as_stored(data: Mapping[str, Any], name: str) -> Config:
    """The record of work that was done. Its settings are not checked against each other again."""
    return _in_range(mapping_settings(data, name))


def config_from_text(text: str, name: str) -> Config:
    """A config that a file has stored. A file is data, so its `train.term_file` is never run."""
    return config_as_stored(parse_yaml(text, name), name)


def dump_config(config: Config) -> str:
    return dump_yaml(config.model_dump())


def flatten(config: Config) -> dict[str, Any]:
    return {key: given.value for key, given in mapping_settings(config.model_dump(), "").items()}


def file_settings(path: Path, heirs: tuple[Path, ...] = ()) -> Settings:
    if path.resolve() in heirs:
        raise InputError(f"{path} is its own base")
    if len(heirs) > _MOST_BASES:
        raise InputError(f"{heirs[0]} has a line of more than {_MOST_BASES} bases")
    data = read_yaml(path)
    if data.keys() & {"grid", "cases", "repeats"}:
        raise InputError(f"{path} is a sweep file, not a config; see `hpc-sgs sweep --help`")
    base = file_settings(base_file(path, data), (*heirs, path.resolve())) if "base" in data else {}
    return base | mapping_settings(data, str(path), skip="base")


def base_file(path: Path, data: Mapping[str, Any]) -> Path:
    """The file that the `base` key in `path` names."""
    place, name = place_of(data, "base", str(path)), data.get("base")
    if not isinstance(name, str):
        raise InputError(f"{place}: base must name one config file")
    base = path.parent / os.path.expanduser(name)
    if not base.is_file():
        raise InputError(f"{place}: the base config {base} does not exist")
    return base


def override_settings(overrides: Sequence[str]) -> Settings:
    settings: Settings = {}
    for override in overrides:
        key, equals, text = override.partition("=")
        key, place = key.strip(), f"--set {override}"
        if not equals or not text.strip():
            raise InputError(f"{place}: expected key=value, such as train.iterations=50")
        is_path = key in PATH_KEYS and text != "null"
        settings |= mapping_settings({key: text if is_path else parse_yaml(text, place)}, place)
    return settings


def mapping_settings(
    data: Mapping[Any, Any], source: str, prefix: str = "", skip: str | None = None
) -> Settings:
    """Nested and dotted keys alike. The value of a setting is kept whole, even if a mapping."""
    settings: Settings = {}
    for name, value in data.items():
        key, place = f"{prefix}{name}", place_of(data, name, source)
        if key == skip:
            continue
        if key in FIELDS:
            found = {key: Given(value, place)}
        elif key not in _SECTIONS:
            raise InputError(f"{place}: unknown key '{key}'; {_advice(key)}")
        elif value is None or isinstance(value, Mapping):
            found = mapping_settings(value or {}, place, f"{key}.")
        else:
            raise InputError(
                f"{place}: {key} is a section and must hold `key: value` pairs, not {value!r}"
            )
        for twice in found.keys() & settings.keys():
            raise InputError(f"{place}: {twice} is given twice (first at {settings[twice].place})")
        settings |= found
    return settings


def _advice(key: str) -> str:
    if ":" in key:
        return "a colon needs a space after it"
    known, (section, _, name) = [*FIELDS, *_SECTIONS, "base"], key.rpartition(".")
    # The right name in the wrong section is usually a slip of indentation.
    namesakes = [other for other in known if other.rpartition(".")[2] == name]
    siblings = [other for other in known if section and other.rpartition(".")[0] == section]
    return f"did you mean '{nearest(key, namesakes or siblings or known)}'?"


def build_config(settings: Settings, trains: bool = True, runs_dns: bool = True) -> Config:
    """Check types and ranges, and then that the settings agree with each other.

    Without `runs_dns` the config is of an LES alone, whose step `les.dt` may give.
    """
    config = _one_config(settings, trains, runs_dns)
    if not runs_dns:
        return config
    if not config.dns.held_out:
        place = settings["dns.held_out"].place
        raise InputError(f"{place}: dns.held_out must be at least 1, or nothing judges the closure")
    if not config.train.cases:
        return config
    place = settings["train.cases"].place
    cases = [
        _checked_case(config, case, f"{place}, case {number} of train.cases", trains)
        for number, case in enumerate(config.train.cases, 1)
    ]
    if any(case in cases[:number] for number, case in enumerate(cases)):
        raise InputError(f"{place}: train.cases has a case twice")
    return changed(config, train={"cases": cases})


def checked_values(settings: Settings) -> dict[str, Any]:
    """By key. Each is checked alone, and not against the others."""
    whole = flatten(_in_range(settings))
    return {key: whole[key] for key in settings}


def _in_range(settings: Settings) -> Config:
    nested: dict[str, Any] = {}
    values = {key: given.value for key, given in settings.items()}
    for key, value in with_implied(values).items():
        *sections, name = key.split(".")
        section = nested
        for part in sections:
            section = section.setdefault(part, {})
        is_path = key in PATH_KEYS and isinstance(value, str)
        section[name] = os.path.expanduser(value) if is_path else value
    try:
        return Config.model_validate(nested)
    except ValidationError as error:
        problems = dict(_explain(found, settings) for found in error.errors()).values()
        raise InputError("\n".join(problems)) from None


def _one_config(settings: Settings, trains: bool, runs_dns: bool = True) -> Config:
    config, values = _in_range(settings), {key: given.value for key, given in settings.items()}
    problems = _unstated(values, settings) if config.flows.folder else []
    found = conflicts(config, trains, runs_dns)
    problems = problems or [_with_place(each, settings) for each in found]
    if problems:
        raise InputError("\n".join(problems))
    return config


def _unstated(values: Mapping[str, Any], settings: Settings) -> list[str]:
    """What an imported flow must be told, as the lines of one message."""
    if not (missing := missing_physics(values)):
        return []
    heading = "an imported flow has no default physics. Give these, in the config or with --set:"
    lines = (f"  {key}: {meaning}" for key, meaning in missing.items())
    return [f"{settings['flows.folder'].place}: {heading}", *lines]


def _checked_case(config: Config, case: Mapping[str, Any], place: str, trains: bool) -> dict:
    """By dotted key."""
    changes = mapping_settings(case, place)
    for key in changes:
        if not key.startswith(CASE_KEYS) or key in FIXED_IN_CASES:
            raise InputError(f"{place}: {key} must be the same in all cases")
    values = {key: plain(given.value) for key, given in changes.items()}
    whole = flatten(config) | case_changes(config, values)
    varied = _one_config({key: Given(value, place) for key, value in whole.items()}, trains)
    if bool(varied.particles.count) != bool(config.particles.count):
        raise InputError(f"{place}: either all cases have particles, or none")
    if others := varied.train.chains.statistics.keys() - config.train.chains.statistics:
        raise InputError(
            f"{place}: train.chains.statistics has {min(others)}, so the config's own must too"
        )
    return {key: flatten(varied)[key] for key in values}


def _with_place(problem: str, settings: Settings) -> str:
    """Prefix the place of the first setting that the problem names and the user gave."""
    words = (word.strip(",.:;()") for word in problem.split())
    return next(
        (f"{settings[word].place}: {problem}" for word in words if word in settings), problem
    )


def _explain(error: ErrorDetails, settings: Settings) -> tuple[str, str]:
    path = ".".join(map(str, error["loc"])) + "."
    key = next(key for key in settings if path.startswith(f"{key}."))
    value, place = settings[key]
    if key in ("train.objective", "train.chains.statistics"):
        name = "be a name such as both_spectra, or " * (key == "train.objective")
        wanted = "give terms, each with a finite weight above 0, such as {flow_spectrum: 1}"
        return key, f"{place}: {key} must {name}{wanted}, not {plain(value)}"
    if key in _FORMS:
        return (
            key,
            f"{place}: {key} must be {_FORMS[key]}, not {dump_yaml(plain(value), inline=True)}",
        )
    problem = error["msg"].replace("Input should", "must").replace("List should", "must")
    problem = problem.replace("a multiple of 2", "even").replace("valid ", "")
    problem = problem.replace("a integer", "a whole number").split(" after validation")[0]
    subject = f"each item of {key}" if isinstance(error["loc"][-1], int) else key
    found = "empty" if error["input"] is None else dump_yaml(plain(error["input"]), inline=True)
    hint = " such as [1, 2]" if error["type"] == "list_type" else ""
    return key, f"{place}: {subject} {problem}{hint}, not {found}"
