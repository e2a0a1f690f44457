"""The DNS of a channel, and of several species in a box."""

import numpy as np
import pytest
from test_dns_campaign import SignalsOnTheFifthAdvance, everything

from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.data import cases
from hpc_sgs.data.dns.campaign import run_dns
from hpc_sgs.data.dns.channel_record import record_warnings
from hpc_sgs.errors import Stopped
from hpc_sgs.grid import channel
from hpc_sgs.job.job import Silent, open_job
from hpc_sgs.parallel.world import World
from hpc_sgs.particles.boundary import deposited
from hpc_sgs.solver.filtering import wall_weights
from hpc_sgs.statistics.spectra import spectra

# Air between walls 4 cm apart, with droplets that settle onto the lower one.
AIR = """
flow: {length: [0.08, 0.04, 0.04], viscosity: 1.5e-5, bulk_velocity: 2, density: 1.2}
flow.gravity: [0, -9.81, 0]
particles:
  {count: 150, density: 1000, drag: schiller_naumann, mass_loading: 0.01,
   species: [{stokes: 0}, {diameter: 30e-6}, {diameter: 60e-6, at_wall: deposit}]}
dns: {n: [12, 15, 12], precision: float64, record_time: 0.12, fields_every: 4}
dns.flow_spin_up: {min_time: 0.03, max_time: 0.03}
les.n: [6, 8, 6]
"""


def campaign(path, folder, *settings, progress=None):
    config = load_config(path, settings, trains=False)
    with open_job(config, folder, World.current(), progress or Silent()) as job:
        run_dns(job)
        return cases.main_case(job)


@pytest.fixture(scope="module")
def air(tmp_path_factory):
    (path := tmp_path_factory.mktemp("air") / "air.yaml").write_text(AIR)
    return path


@pytest.fixture(scope="module")
def case(air):
    return campaign(air, air.parent / "run")


def test_the_filter_keeps_the_flow_rate_and_a_parabola():
    fine, coarse = (channel([2, n, 2], 2, k).axes[1].faces for n, k in ((31, 2.0), (8, 1.2)))

    def means(y):
        return np.diff(y**2 - y**3 / 3) / np.diff(y)

    weights = wall_weights(fine, coarse, 0.5)
    np.testing.assert_allclose(weights @ means(fine), means(coarse), 1e-10)
    np.testing.assert_allclose(np.diff(coarse) @ weights, np.diff(fine), 1e-10)


def test_a_stored_state_is_one_that_an_les_can_start_from(case):
    source, grid = case.source, case.physics.grid
    u, v, x = source.state(1, source.stored(1)[-1], grid.n)
    sizes = grid.spacings[0], grid.axes[1].widths[:, None], grid.spacings[2]
    slopes = [(np.roll(u[c], -1, c) - u[c]) / sizes[c] for c in range(3)]
    assert abs(sum(slopes)).max() < 1e-4 * abs(slopes[1]).max()
    assert np.average(u[0].mean((0, 2)), weights=sizes[1][:, 0]) == pytest.approx(2, rel=1e-6)
    assert len(x) == source.n_particles == 450
    stuck = deposited(x, grid)
    assert not stuck[:300].any()
    assert stuck.sum() > 15
    assert not v[stuck].any()


def test_the_profiles_agree_with_the_stored_particles_and_spectra(case):
    source, n = case.source, case.physics.n
    record, every = source.profiles(0), slice(None, None, source.field_stride)
    assert not record.folded
    assert record.bulk_velocity == pytest.approx(2, rel=1e-6)
    assert [each.tau_p for each in record.species] == [each.tau_p for each in case.physics.species]
    heavy, x = record.species[2], source.read("x", 0, every, n, species=2)
    assert (heavy.ages[0], heavy.ages[-1] >= 0.12) == (0, True)
    airborne = [1 - deposited(each, case.physics.grid).mean() for each in x]
    found = heavy.between(0, np.inf).share_below(0.04)[0]
    assert found == pytest.approx(np.trapezoid(airborne) / (len(x) - 1))
    assert record.species[0].share_below(0.04) == pytest.approx(1)
    planes, modes = (source.read(k, 0, every, n) for k in ("plane_moments", "spanwise_spectra"))
    np.testing.assert_allclose(modes.sum(-1), planes[:, 1:4], 1e-4)


def test_stopping_and_resuming_changes_nothing(air, case, tmp_path):
    with pytest.raises(Stopped):
        campaign(air, tmp_path, progress=SignalsOnTheFifthAdvance())
    np.testing.assert_equal(everything(campaign(air, tmp_path).source), everything(case.source))


def test_ranks_change_no_bit_and_slabs_only_the_last(air, case, mpirun_python, tmp_path):
    script = (
        "from hpc_sgs.cli.main import main\nfor k in '12':\n"
        f" assert not main(['dns', '{air}', '--out={tmp_path}/' + k, '--set=dns.subdomains=' + k])"
    )
    done = mpirun_python(2, "-c", script)
    assert done.returncode == 0, done.stderr
    expected = everything(case.source)
    np.testing.assert_equal(everything(cases.judging_source(tmp_path / "1")), expected)
    for name, found in everything(cases.judging_source(tmp_path / "2")).items():
        np.testing.assert_allclose(found, expected[name], 0, 1e-5 * abs(found).max(), err_msg=name)


def test_a_run_says_that_it_is_laminar_or_that_its_particles_drift(air, case, tmp_path, capsys):
    assert not any("relaminarised" in k for k in record_warnings(case.source, case.source.config))
    changes = [
        "flow.viscosity=4e-4",
        "particles={count: 4000, species: [{tau_p: 0.004}], mass_loading: 0}",
        "dns={runs: 1, n: [6, 8, 6], record_time: 0.6, flow_spin_up: {min_time: 1, max_time: 1}}",
    ]
    assert main(["dns", air, "--out", tmp_path, *(f"--set={each}" for each in changes)]) == 0
    said = capsys.readouterr().out
    assert "run 0 had relaminarised in its spin-up" in said
    assert "run 0 had relaminarised by the end" in said
    assert "still drifting to the walls" in said


def test_species_in_a_box_are_read_as_one_cloud_or_one_by_one(smoke_3d_config, tmp_path):
    sizes = "[{tau_p: 0.005}, {stokes: 1, mass_loading: 0.01}, {tau_p: 2, mass_loading: 0.02}]"
    changes = f"particles={{species: {sizes}, mass_loading: 0.03, stokes: 1}}", "dns.runs=1"
    case = campaign(smoke_3d_config, tmp_path, *changes, "closure.kind=seen_flow")
    source, physics = case.source, case.physics
    assert source.relaxation_times == pytest.approx([0.005, 1 / source.omega_rms, 2])
    assert source.relaxation_times == [each.tau_p for each in physics.species]
    last = source.stored(0)[-1]
    _, v, x = state = source.state(0, last, physics.n)
    parts = {k: state._replace(v=v[b], x=x[b]) for k, b in enumerate(physics.blocks(len(x)))}
    energies = {}
    for species, part in (parts | {None: state}).items():
        for name in ("E_p", "k_p"):
            energies[species] = source.read(name, 0, slice(last, last + 1), physics.n, species)[0]
            assert energies[species] == pytest.approx(spectra(part, physics.length)[name], rel=1e-3)
    assert energies[2] < energies[1] < energies[0]
    rows = source.read("k_p by species", 0, slice(last, last + 1), physics.n)
    assert rows.tolist() == [[energies[k] for k in range(3)]]
