"""A config for an LES that has no DNS behind it."""

import pytest

from hpc_sgs.config.derived import les_step
from hpc_sgs.config.loader import build_config, config_from_text, dump_config, mapping_settings
from hpc_sgs.errors import InputError

DROPS = {
    "flow": {"dimensions": 3, "viscosity": 1.5e-5, "length": 0.1, "forcing.power": 0.04},
    "particles": {"tau_p": 4.94e-3, "mass_loading": 0},
    "les": {"n": 160, "dt": 1e-3},
    "evaluate.every": 3,
}


def alone(**changes):
    settings = mapping_settings(DROPS, "drops") | mapping_settings(changes, "changes")
    return build_config(settings, trains=False, runs_dns=False)


def test_no_check_concerns_the_dns_and_the_config_can_be_read_again():
    config = alone()
    assert les_step(config) == 1e-3
    assert config_from_text(dump_config(config), "stored") == config
    with pytest.raises(InputError, match="must not be finer"):
        build_config(mapping_settings(DROPS, "drops"), trains=False)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"les.dt": 0.02, "les.n": 16, "particles.integrator": "explicit"}, "the drag"),
        ({"flow.viscosity": 1e-3}, "flow.viscosity"),
    ],
)
def test_an_unstable_step_is_refused_by_the_name_of_its_key(changes, cause):
    with pytest.raises(InputError, match=f"{cause} makes the .*LES unstable.*les.dt") as refusal:
        alone(**changes)
    assert "dns" not in str(refusal.value).lower()
