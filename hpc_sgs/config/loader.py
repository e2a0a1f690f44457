"""From files and `key=value` changes to a checked Config, and back."""

import itertools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from hpc_sgs.config.checks import PATH_KEYS, conflicts
from hpc_sgs.config.defaults import at_default, defaults_for, with_implied
from hpc_sgs.config.derived import changed
from hpc_sgs.config.keys import FIELDS, flatten, nested
from hpc_sgs.config.meshes import axis_conflicts
from hpc_sgs.config.range_errors import explain
from hpc_sgs.config.releases import earlier_meaning
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import all_rules, rules_of
from hpc_sgs.config.variants import CASE_KEYS, FIXED_IN_CASES, case_changes
from hpc_sgs.config.yaml_text import (
    dump_yaml,
    nearest,
    parse_yaml,
    place_of,
    plain,
    quoted,
    read_yaml,
    shortened,
    where_it_went,
)
from hpc_sgs.errors import InputError


class Given(NamedTuple):
    value: Any
    place: str
    # A resolved config merely listed it, so it moves with the settings that it follows from.
    is_default: bool = False


# What the user gave, by dotted key. Later sources are laid over earlier ones with `|`.
Settings = dict[str, Given]


_MOST_BASES, _MOST_CASES = 100, 1000
_MOST_PROBLEMS, _LONGEST_PROBLEM = 20, 1000
# No config that is typed gives this many keys, and the first release's resolved ones have 94.
_KEYS_OF_A_RESOLVED_FILE = 80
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
    return _in_range(resolved_settings(data, name))


def config_from_text(text: str, name: str) -> Config:
    """A config that a file has stored. A file is data, so its `train.term_file` is never run."""
    return config_as_stored(parse_yaml(text, name), name)


def dump_config(config: Config) -> str:
    return dump_yaml(config.model_dump())


def file_settings(path: Path, heirs: tuple[Path, ...] = ()) -> Settings:
    if path.resolve() in heirs:
        raise InputError(f"{path} is its own base")
    if len(heirs) > _MOST_BASES:
        raise InputError(f"{heirs[0]} has a line of more than {_MOST_BASES} bases")
    data = read_yaml(path)
    if data.keys() & {"grid", "cases", "repeats"}:
        raise InputError(f"{path} is a sweep file, not a config; see `hpc-sgs sweep --help`")
    base = file_settings(base_file(path, data), (*heirs, path.resolve())) if "base" in data else {}
    own = mapping_settings(data, str(path), skip="base")
    for key in own.keys() & {rules.key for rules in all_rules()}:
        # Data that come with a config are found from any working directory.
        name = own[key].value
        if (
            isinstance(name, str)
            and not os.path.exists(name)
            and os.path.isfile(path.parent / name)
        ):
            own[key] = own[key]._replace(value=str(path.parent / name))
    return base | (_resolved(own, str(path)) if len(own) >= _KEYS_OF_A_RESOLVED_FILE else own)


def resolved_settings(data: Mapping[str, Any], name: str) -> Settings:
    """Those of a config that a release wrote out whole, ready for changes to be laid over them."""
    return _resolved(mapping_settings(data, name), name)


def _resolved(listed: Settings, name: str) -> Settings:
    added = earlier_meaning(_values(listed))
    settings = listed | {key: Given(value, name) for key, value in added.items()}
    defaults = at_default(_values(settings))
    return {key: given._replace(is_default=key in defaults) for key, given in settings.items()}


def _values(settings: Settings) -> dict[str, Any]:
    return {key: given.value for key, given in settings.items()}


def base_file(path: Path, data: Mapping[str, Any]) -> Path:
    """The file that the `base` key in `path` names."""
    place, name = place_of(data, "base", str(path)), data.get("base")
    if not isinstance(name, str):
        raise InputError(f"{place}: base must name one config file")
    base = path.parent / os.path.expanduser(name)
    if not os.path.isfile(base):
        missing = f"the base config {shortened(str(base))} does not exist"
        raise InputError(f"{place}: {missing}{where_it_went(base)}")
    return base


def override_settings(overrides: Sequence[str]) -> Settings:
    settings: Settings = {}
    for override in overrides:
        key, equals, text = override.partition("=")
        key, place = key.strip(), f"--set {shortened(override)}"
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
            raise InputError(f"{place}: unknown key '{shortened(key)}'; {_advice(key)}")
        elif value is None or isinstance(value, Mapping):
            found = mapping_settings(value or {}, place, f"{key}.")
        else:
            raise InputError(
                f"{place}: {key} is a section and must hold `key: value` pairs, not {quoted(value)}"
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
    if len(config.train.cases) > _MOST_CASES:
        raise InputError(f"{place}: train.cases may have at most {_MOST_CASES} cases")
    cases = [
        _checked_case(settings, config, case, f"{place}, case {number} of train.cases", trains)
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
    following = [key for key, given in settings.items() if given.is_default]
    values = with_implied(_values(settings), following)
    for key in PATH_KEYS:
        if isinstance(values[key], str):
            values[key] = os.path.expanduser(values[key])
    try:
        config = Config.model_validate(nested(values))
    except ValidationError as error:
        problems: dict[str, str] = {}
        for found in error.errors():
            path = ".".join(map(str, found["loc"])) + "."
            # A default is out of range only if it follows from a setting that is.
            key = next((key for key in settings if path.startswith(f"{key}.")), "")
            if key and key not in problems:
                value, place, _ = settings[key]
                problems[key] = f"{place}: {explain(key, value, found)}"
        raise InputError("\n".join(problems.values())) from None
    for key, problem in axis_conflicts(values):
        raise InputError(_with_place(f"{key} {problem}", settings))
    return config


def _one_config(settings: Settings, trains: bool, runs_dns: bool = True) -> Config:
    config = _in_range(settings)
    problems = _unstated(config, settings)
    found = conflicts(config, trains, runs_dns)
    problems = problems or [
        _with_place(each, settings) for each in itertools.islice(found, _MOST_PROBLEMS)
    ]
    if problems:
        lines = [shortened(line, _LONGEST_PROBLEM) for line in problems]
        raise InputError("\n".join(lines))
    return config


def _unstated(config: Config, settings: Settings) -> list[str]:
    """What the source of data must be told, as the lines of one message."""
    values, rules = flatten(config), rules_of(config)
    stated = [*settings, *["particles.tau_p"] * bool(config.particles.diameter)]
    lines = rules.unstated({key: values[key] for key in stated})
    return lines and [f"{settings[rules.key].place}: {lines[0]}", *lines[1:]]


def _checked_case(
    settings: Settings, config: Config, case: Mapping[str, Any], place: str, trains: bool
) -> dict:
    """By dotted key, and complete: laid over the resolved config, it needs nothing implied."""
    changes = mapping_settings(case, place)
    for key in changes:
        if not key.startswith(CASE_KEYS) or key in FIXED_IN_CASES:
            raise InputError(f"{place}: {key} must be the same in all cases")
    values = {key: plain(given.value) for key, given in changes.items()}
    whole = {key: given._replace(place=place) for key, given in settings.items()}
    whole |= {key: Given(value, place) for key, value in case_changes(config, values).items()}
    varied = _one_config(whole, trains)
    if bool(varied.particles.count) != bool(config.particles.count):
        raise InputError(f"{place}: either all cases have particles, or none")
    if varied.flow.decaying != config.flow.decaying and (
        config.flow.decaying or varied.dns.held_out
    ):
        raise InputError(
            f"{place}: flow.decaying may differ only in a case that decays and has dns.held_out 0, "
            "since all long runs share the settings of `evaluate`"
        )
    if others := varied.train.chains.statistics.keys() - config.train.chains.statistics:
        raise InputError(
            f"{place}: train.chains.statistics has {min(others)}, so the config's own must too"
        )
    before, after = flatten(config), flatten(varied)
    defaults, followed = defaults_for(after), at_default(before)
    moved = [key for key in FIELDS if key in followed and defaults[key] != before[key]]
    moved = [key for key in moved if not key.startswith("evaluate.")]
    return {key: plain(after[key]) for key in [*values, *moved]}


def _with_place(problem: str, settings: Settings) -> str:
    """Prefix the place of the first setting that the problem names and the user gave."""
    chosen = {key for key, given in settings.items() if not given.is_default}
    words = (word.strip(",.:;()") for word in problem.split())
    return next((f"{settings[word].place}: {problem}" for word in words if word in chosen), problem)
