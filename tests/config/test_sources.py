"""A source of data brings its own settings, and `config` finds them."""

import subprocess
import sys

import pytest

from hpc_sgs.config.loader import config_from_dict
from hpc_sgs.config.schema import Config

WITH_A_NEW_SOURCE = """
import sys
import hpc_sgs.data
hpc_sgs.data.__path__.append(sys.argv[1])
from hpc_sgs.config.loader import config_from_dict
from hpc_sgs.errors import InputError

def refusal(settings):
    try:
        config_from_dict(settings)
    except InputError as error:
        return str(error)

assert "did you mean 'probes.count'" in refusal({"probes.cout": 2})
assert not {"numba", "h5py"} & sys.modules.keys()
assert "probes.count has no effect without probes.file" in refusal({"probes.count": 2})
assert "at most 8 probes" in refusal({"probes.file": "a", "probes.count": 9})
assert config_from_dict({"probes.file": "a"}).les.dt == 0.01
"""
KEYS = """
from hpc_sgs.config.section import Section

class Probes(Section):
    file: str | None = None
    count: int = 1

SECTION, PLACE = Probes, 3
"""
RULES = """
from hpc_sgs.config.sources import Rules

RULES = Rules(
    key="probes.file",
    defaults=lambda given: {"les.dt": 0.01},
    conflicts=lambda config: ["at most 8 probes"] * (config.probes.count > 8),
)
"""


def test_a_new_folder_brings_its_keys_defaults_and_checks(tmp_path):
    (tmp_path / "probes").mkdir()
    for name, text in {"__init__": "", "keys": KEYS, "rules": RULES}.items():
        (tmp_path / "probes" / f"{name}.py").write_text(text)
    subprocess.run([sys.executable, "-c", WITH_A_NEW_SOURCE, tmp_path], check=True)


@pytest.mark.parametrize("sections", [Config.model_fields, config_from_dict({}).model_dump()])
def test_the_sections_keep_their_released_order(sections):
    released = ["flow", "particles", "dns", "les", "tracks", "flows", "closure"]
    assert [name for name in sections if name in released] == released


def test_samples_of_tracks_come_closer_to_fit_a_short_evaluation():
    given = {"flow.dimensions": 3, "tracks.file": "t.h5", "particles.tracers": True, "les.dt": 0.03}
    given |= {"train.iterations": 0, "train.chains.iterations": 2}
    every = [config_from_dict(given | {"evaluate.time": t}).evaluate.every for t in (0.31, 0.5)]
    assert every == [5, 8]


def test_only_a_closure_that_has_a_velocity_scale_takes_scales_from_tracks():
    from hpc_sgs.closures.table import LEARNED
    from hpc_sgs.config.derived import changed
    from hpc_sgs.data.tracks.rules import takes_scales

    for kind, closure in LEARNED.items():
        config = changed(Config(), closure={"kind": kind})
        assert takes_scales(config) == ("velocity_scale" in closure.setting_names()), kind
