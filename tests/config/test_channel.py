"""A channel's config: what follows from its Reynolds number, and what it refuses."""

import math

import numpy as np
import pytest

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.datasets import dataset_name
from hpc_sgs.config.derived import les_step, physics_of
from hpc_sgs.config.loader import config_from_dict, dump_config, load_config
from hpc_sgs.config.meshes import dns_grid, grid_of
from hpc_sgs.config.sizes import evaluation_bytes
from hpc_sgs.errors import InputError
from hpc_sgs.solver.channel_start import channel_start

AIR = {"flow.length": [0.02 * 2 * math.pi, 0.04, 0.02 * math.pi], "flow.viscosity": 1.5e-5}


def channel(**changes):
    return config_from_dict({"flow.bulk_reynolds": 2793, "closure.kind": "vreman"} | changes, False)


@pytest.mark.parametrize(("reynolds", "published"), [(2793, 178.1), (10000, 543.5), (10951, 587.2)])
def test_the_reynolds_number_sets_the_case(reynolds, published):
    config = channel(**{"flow.bulk_reynolds": reynolds})
    units, physics = wall_units(config), physics_of(config, config.les.n, les_step(config))
    assert units.re_tau == pytest.approx(published, rel=0.005)
    assert units.friction_velocity == pytest.approx(1)
    assert physics.bulk_velocity / physics.viscosity == pytest.approx(reynolds)
    assert physics.tau_p == pytest.approx(5 * physics.viscosity)
    for grid, first in ((dns_grid(config), 1), (grid_of(config), 3.9)):
        assert grid.axes[1].widths[0] / units.length == pytest.approx(first, rel=0.03)


def test_si_units_give_the_same_case_however_it_is_driven():
    plain = channel()
    speed = 1.5e-5 / 0.02 * wall_units(plain).re_tau
    for drive in (
        {},
        {"flow.bulk_reynolds": None, "flow.bulk_velocity": 2793 * 1.5e-5 / 0.02},
        {"flow.bulk_reynolds": None, "flow.pressure_gradient": speed**2 / 0.02},
    ):
        config = channel(**AIR, **drive)
        assert (config.dns.n, config.les.n) == (plain.dns.n, plain.les.n)
        assert wall_units(config).bulk_reynolds == pytest.approx(2793)
        for time in (les_step, lambda each: each.dns.record_time):
            assert time(config) * speed / 0.02 == pytest.approx(time(plain), rel=0.05)


def test_a_resolved_config_follows_another_reynolds_number(tmp_path):
    (path := tmp_path / "config.yaml").write_text(dump_config(channel()))
    assert load_config(path, trains=False) == channel()
    changed = load_config(path, ["flow.bulk_reynolds=2e4"], trains=False)
    assert changed == channel(**{"flow.bulk_reynolds": 2e4})


def test_each_setting_names_another_dataset():
    changes = {"flow.bulk_reynolds": 2800, "flow.bulk_velocity": 15, "flow.pressure_gradient": 1}
    changes |= {"dns.stretch": 1.5, "les.stretch": 1.5, "particles.at_wall": "deposit"}
    names = {dataset_name(channel(**{key: value})) for key, value in changes.items()}
    assert len(names | {dataset_name(channel())}) == len(changes) + 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flow.dimensions": 2}, "must be 3 in a channel"),
        ({"flow.walls": False}, "flow.walls is false"),
        ({"flow.walls": True, "flow.bulk_reynolds": None}, "to drive the flow"),
        ({"flow.bulk_reynolds": None, "flow.bulk_velocity": 2}, "needs flow.viscosity"),
        ({"flow.bulk_velocity": 2, "flow.pressure_gradient": 1}, "give only one"),
        ({"flow.bulk_velocity": 2, "flow.viscosity": 1e-3}, "give 2000; leave one"),
        ({"flow.bulk_reynolds": 1e20}, "beyond any mesh|more cells"),
        ({"flow.bulk_reynolds": "fast"}, "must be a number"),
        ({"flow.forcing.power": 1}, "driven by its flow rate"),
        ({"flow.decaying": True}, "flow.decaying is for a periodic box"),
        ({"dns.start.energy": 3}, "random eddies"),
        ({"dns.stokes": [5, 25]}, "as particles.species"),
        ({"particles.interpolation": "linear"}, "must be solenoidal"),
        ({"les.n": [15, 24, 16]}, "even along x and z, not 15"),
        ({"les.n": [16, 3, 16]}, "4 cells between the walls"),
        ({"dns.dt": 0.003, "dns.stretch": 3}, "DNS unstable.*dns.stretch"),
        ({"dns.dt": 0.02, "dns.stretch": 0}, "too fast for the 128x96x128 DNS"),
        ({"flow.bulk_reynolds": None, "les.stretch": 1}, "les.stretch is for a channel"),
    ],
)
def test_what_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        channel(**changes)


def test_the_start_is_solenoidal_at_its_flow_rate_and_the_same_in_slabs():
    config = channel(**AIR, **{"les.n": [8, 13, 12]})
    physics = physics_of(config, config.les.n, 1.0)
    u, widths = channel_start(physics, 3), physics.grid.axes[1].widths
    sizes = physics.grid.spacings[0], widths[:, None], physics.grid.spacings[2]
    slopes = [(np.roll(u[c], -1, c) - u[c]) / sizes[c] for c in range(3)]
    assert abs(sum(slopes)).max() < 1e-12 * abs(slopes[1]).max()
    assert not u[1, :, 0].any()
    assert np.average(u[0].mean((0, 2)), weights=widths) == pytest.approx(physics.bulk_velocity)
    assert 0.5 < u[1].std() / wall_units(config).friction_velocity < 2
    assert np.array_equal(channel_start(physics, 3, range(4, 9)), u[:, :, 4:9])


def test_an_les_in_slabs_shares_its_dns_and_needs_less_memory():
    whole, halved = (
        channel(**{"closure.kind": "seen_flow", "les.n": 64, "les.subdomains": k}) for k in (1, 2)
    )
    assert dataset_name(halved) == dataset_name(whole)
    # Above a half, since each rank also keeps some whole states.
    assert 0.5 < evaluation_bytes(halved, 1) / evaluation_bytes(whole, 1) < 1
    with pytest.raises(InputError, match="24 cells between the walls are enough for only 8"):
        channel(**{"les.subdomains": 9})
    with pytest.raises(InputError, match="only a 3D LES"):
        config_from_dict({"les.subdomains": 2})


@pytest.mark.parametrize("reynolds", [2793, 3500, 4400, 6900, 10000, 13000, 17500, 20000])
def test_the_default_les_has_the_same_cells_in_wall_units_at_any_reynolds_number(reynolds):
    config = config_from_dict({"flow.bulk_reynolds": reynolds})
    sides = [config.flow.length[k] / config.les.n[k] / wall_units(config).length for k in (0, 2)]
    assert sides == pytest.approx([70, 35], rel=0.015)
