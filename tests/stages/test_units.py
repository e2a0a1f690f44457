"""`check`, `dns` and `train` on one case in two systems of units."""

import csv

import numpy as np
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.config.cautions import config_warnings
from hpc_sgs.config.keys import flatten, with_values
from hpc_sgs.config.loader import dump_config, load_config
from hpc_sgs.config.units import CLOSURE_DIMENSIONS, DIMENSIONS
from hpc_sgs.data.dns.origin import finished_dns
from hpc_sgs.storage.model import load_model

# Powers of two near 1e-2 and 1e-3, so that the change of units is exact.
LENGTH, TIME = 2.0**-6, 2.0**-10


def in_small_units(config):
    values, dimensions = flatten(config), DIMENSIONS | {"flow.bottom_drag": (0, -1)}
    if config.closure.kind in ("neural", "langevin"):
        dimensions |= CLOSURE_DIMENSIONS
    scaled = {key: values[key] * LENGTH**a * TIME**b for key, (a, b) in dimensions.items()}
    scaled["flow.gravity"] = [g * LENGTH / TIME**2 for g in config.flow.gravity]
    return with_values(config, scaled)


def trained(config, folder):
    (path := folder.with_suffix(".yaml")).write_text(dump_config(config))
    assert main(["check", path]) == 0
    for stage in ("dns", "train"):
        assert main([stage, path, "--out", folder]) == 0
    with (folder / "history.csv").open() as file:
        losses = [float(row["loss"]) for row in csv.DictReader(file)]
    return finished_dns(folder), losses, load_model(folder / "model.h5").weights


def compare(config, tmp_path):
    dns, losses, weights = trained(config, tmp_path / "own")
    small, small_losses, small_weights = trained(in_small_units(config), tmp_path / "small")
    assert small.tau_p == pytest.approx(dns.tau_p * TIME, rel=1e-12) or config.particles.tracers
    last = (0, dns.stored(0)[-1], config.les.n)
    units = LENGTH / TIME, LENGTH / TIME, LENGTH
    for found, wanted, unit in zip(small.state(*last), dns.state(*last), units, strict=True):
        np.testing.assert_array_equal(found / unit, wanted)
    np.testing.assert_allclose(small_losses, losses, rtol=1e-5)
    for name, wanted in weights.items():
        np.testing.assert_allclose(small_weights[name], wanted, rtol=0, atol=1e-5)


def test_in_2d(smoke_config, tmp_path):
    changes = ["dns={runs: 2, record_time: 1}", "train={iterations: 2, chains.iterations: 2}"]
    compare(load_config(smoke_config, [*changes, "train.chains={count: 2, steps: 4}"]), tmp_path)


def test_in_3d(smoke_3d_config, tmp_path):
    changes = ["dns={runs: 2, record_time: 0.8}", "flow.gravity=[0, 0, -1]"]
    compare(load_config(smoke_3d_config, changes), tmp_path)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_each_default_that_stays_in_the_old_units_is_named(dimensions, tmp_path):
    (path := tmp_path / "all.yaml").write_text(
        f"flow.dimensions: {dimensions}\nparticles.mass_loading: 0\ntrain.validation.every: 9\n"
        "closure.kind: langevin"
    )
    usual = load_config(path)
    small = in_small_units(usual)
    assert config_warnings(small) == []
    for key, value in flatten(usual).items():
        if value != flatten(small)[key]:
            assert any(key in line for line in config_warnings(with_values(small, {key: value})))
