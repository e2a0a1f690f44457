"""What each source of data asks of a config. `data/NAME/rules.py` has its answers, as RULES.

Those modules are loaded with every config, so they import nothing that brings Numba or HDF5.
"""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from hpc_sgs.config.schema import SOURCE_SECTIONS, Config
from hpc_sgs.config.section import source_modules

SOURCE_PREFIXES = tuple(f"{name}." for name in SOURCE_SECTIONS)


class Rules(NamedTuple):
    """The defaults are those of our own DNS, which serves unless a source's `key` is given."""

    # The settings that name its data, and a file with its steady force.
    key: str = ""
    force_key: str = ""
    # If `key` names a folder, the file in it that holds the data.
    file_name: str = ""
    # What it keeps in a run's folder, if anything. That file knows the data by their content.
    work_file: str = ""
    # Its part of `releases.ADDED_KEYS`.
    added_keys: Mapping[str, Mapping[str, Any]] = {}
    # An experiment has a step and times of its own, and its flow is inferred from its particles.
    is_measured: bool = False
    # Why its box must be a cube, if it must.
    needs_a_cube: str = ""
    # Whether its data may be those of a channel.
    serves_walls: bool = False
    # Whether each of `train.cases` may name other data.
    differs_between_cases: bool = False
    # Rows of `effects.NEEDS`, and the keys of its section that are always read.
    needs: Sequence[tuple[str, Callable[[Config], object], str]] = ()
    always_read: str = ""
    # Both take the given settings, by dotted key and not yet checked. The second gives the lines
    # of a message on those that are missing.
    defaults: Callable[[Mapping[str, Any]], dict[str, Any]] = lambda given: {}
    unstated: Callable[[Mapping[str, Any]], list[str]] = lambda given: []
    conflicts: Callable[[Config], Iterable[str]] = lambda config: ()
    # Whether it follows particles through time, and whether it sets the closure's scales.
    has_time: bool = True
    takes_scales: Callable[[Config], bool] = lambda config: False
    # The rms of a velocity component, if its settings give one.
    speed: Callable[[Config], float] = lambda config: 0.0

    @property
    def name(self) -> str:
        """That of its folder and its section."""
        return self.key.partition(".")[0] or "dns"

    def gives_force(self, config: Config) -> bool:
        return bool(self.force_key and operator.attrgetter(self.force_key)(config))


def all_rules() -> list[Rules]:
    """Of the sources that can take the DNS's place."""
    return [source_modules("rules")[name].RULES for name in SOURCE_SECTIONS]


def chosen_rules(value_of: Callable[[str], object]) -> Rules:
    return next((rules for rules in all_rules()[::-1] if value_of(rules.key)), Rules())


def rules_of(config: Config) -> Rules:
    return chosen_rules(lambda key: operator.attrgetter(key)(config))


def has_own_dns(config: Config) -> bool:
    """If so, it has datasets to make, and its LES step follows from `dns.dt`."""
    return not rules_of(config).key
