"""The scripts behind the published comparisons, at sizes that take seconds."""

import finer_meshes
import grid_decay
import ireland
import numpy as np
import other_solver
import pytest
import taylor_green

from hpc_sgs.closures.table import CLASSICAL
from hpc_sgs.data.dns.origin import finished_dns


def test_the_vortex_follows_the_spectral_run_while_it_is_smooth():
    times, energy, loss = taylor_green.decay(24)
    assert energy[times == 2] == pytest.approx(taylor_green.ENERGY[1], rel=1e-3)
    assert loss[times == 1] == pytest.approx(taylor_green.LOSS[0], rel=0.02)


def test_the_dynamic_model_follows_the_decay_of_grid_turbulence():
    ratios = grid_decay.energy_ratios(32, CLASSICAL["dynamic_smagorinsky"](1.0), 0)
    np.testing.assert_allclose(ratios, 1, atol=0.05)


def test_a_dataset_gives_the_particles_statistics(smoke_3d_run):
    assert ireland.exponent(5 * ireland.separations(2.75, 11) ** -0.6) == pytest.approx(0.6)
    (energy, _), _, (acceleration, _) = ireland.measured(finished_dns(smoke_3d_run))
    assert 0.5 < energy < 1
    assert 0.05 < acceleration < 1


def test_a_dataset_is_set_against_other_fields(smoke_3d_run):
    ours = finished_dns(smoke_3d_run)
    fields = [2 * ours.state(run, k, ours.config.les.n).u for run in (0, 1) for k in ours.stored(0)]
    ratios, errors = other_solver.ratios(ours, fields)
    np.testing.assert_allclose(ratios, 1 / 4, rtol=0.15)
    assert errors.all()


def test_a_finer_les_is_set_against_the_shells_of_the_coarse_one(smoke_3d_run):
    dns = finished_dns(smoke_3d_run)
    bare, damped = (
        finer_meshes.shell_ratios(dns, 12, closure, 1, 1)
        for closure in (None, CLASSICAL["smagorinsky"](0.5))
    )
    assert len(bare) == dns.config.les.n // 2
    assert 0 < damped[-1] < bare[-1]
