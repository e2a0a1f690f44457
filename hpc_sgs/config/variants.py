"""The configs behind the cases that one training spans."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from hpc_sgs.config.derived import changed
from hpc_sgs.config.keys import with_values
from hpc_sgs.config.meshes import grid_of, recorded_meshes
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import all_rules
from hpc_sgs.grid import PerAxis

_OF_TRAINING = ("train.meshes", "train.stokes", "train.chains.statistics")
_OF_SOURCES = [f"{rules.name}." for rules in all_rules() if rules.differs_between_cases]
CASE_KEYS = ("flow.", "particles.", "dns.", "les.", *_OF_SOURCES, *_OF_TRAINING)
FIXED_IN_CASES = ("flow.dimensions", "dns.folder", "dns.subdomains", "les.subdomains")
_NOT_IN_A_NOTE = ("les.n", "particles.stokes", *_OF_TRAINING)


class Variant(NamedTuple):
    """One flow at one Stokes number. `note` has what else tells it from the others."""

    config: Config
    note: str = ""

    @property
    def meshes(self) -> list[PerAxis]:
        return self.config.train.meshes or [self.config.les.n]


def case_changes(config: Config, case: Mapping[str, Any]) -> dict[str, Any]:
    """All that an item of `train.cases` changes. A mesh that the DNS records needs no new one."""
    changes: dict[str, Any] = {"train.cases": []}
    own, recorded = case.get("les.n"), recorded_meshes(config)
    others = [n for n in recorded if own not in (n, [*grid_of(config, n).shape])]
    if len(others) < len(recorded):
        changes["les.other_meshes"] = others
    if "les.n" in case:
        changes["train.meshes"] = []
    if "particles.stokes" in case:
        changes |= {"particles.tau_p": None, "train.stokes": []}
    if case.get("flow.decaying") is True:  # it only trains, so what is said of long runs is not its
        changes |= {"evaluate.discard_time": 0.0, "train.validation.every": 0}
    return changes | dict(case)


def _with_case(config: Config, case: Mapping[str, Any]) -> Variant:
    told = {k.rpartition(".")[2]: v for k, v in case.items() if k not in _NOT_IN_A_NOTE}
    note = " ".join(f"{name}={value}".replace(" ", "") for name, value in told.items())
    return Variant(with_values(config, case_changes(config, case)), note)


def training_variants(config: Config) -> list[Variant]:
    variants = []
    for own, note in [_with_case(config, case) for case in config.train.cases] or [Variant(config)]:
        each = [changed(own, particles={"stokes": k, "tau_p": None}) for k in own.train.stokes]
        variants += [Variant(one, note) for one in each or [own]]
    return variants


def training_problems(config: Config) -> list[tuple[Config, PerAxis]]:
    """Each case's config and mesh."""
    return [(each.config, n) for each in training_variants(config) for n in each.meshes]
