"""The DNS campaign and its dataset, on one rank."""

import contextlib
import dataclasses
import shutil
import signal
import tracemalloc
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest

from hpc_sgs import Physics, Simulation, State, random_flow
from hpc_sgs.config import sizes
from hpc_sgs.config.datasets import dataset_name
from hpc_sgs.config.loader import load_config
from hpc_sgs.data import cases
from hpc_sgs.data.dns import spin_up
from hpc_sgs.data.dns.campaign import run_dns
from hpc_sgs.data.dns.runs import WholeRun
from hpc_sgs.errors import BlowUpError, InputError, Stopped
from hpc_sgs.geometry import stream_velocity, vorticity
from hpc_sgs.job.job import Silent, open_job
from hpc_sgs.parallel.world import World
from hpc_sgs.solver.fields import BandForce, band_forcing, peaked_spectrum
from hpc_sgs.solver.filtering import BoxFilter
from hpc_sgs.solver.partial_fields import random_stream_modes
from hpc_sgs.statistics.spectra import flow_spectrum, spectra
from hpc_sgs.statistics.transforms import shell_sizes
from hpc_sgs.storage.dataset import Dataset
from hpc_sgs.storage.lock import FolderLock

SMOKE = Path(__file__).parents[2] / "configs" / "smoke.yaml"
LENGTH = 16 * np.pi
# Two segments, the second partly filled.
TWO_SEGMENTS = ("dns.runs=2", "dns.record_time=5.4")
SHORT = ("dns.runs=2", "dns.record_time=0.2")


def opened(folder, *settings, progress=None):
    config = load_config(SMOKE, settings)
    return open_job(config, folder, World.current(), progress or Silent())


def campaign(folder, *settings, **options):
    with opened(folder, *settings, **options) as job:
        run_dns(job)
        return cases.main_case(job)


def stored(dataset, name):
    with h5py.File(dataset.folder / "dataset.h5") as file:
        return file[name][...]


def everything(dataset):
    found = {}
    with h5py.File(dataset.folder / "dataset.h5") as file:
        file.visititems(lambda k, v: found.update({k: v[...]} if hasattr(v, "dtype") else {}))
    return found


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    return campaign(tmp_path_factory.mktemp("campaign"), *TWO_SEGMENTS).source


def test_the_start_has_the_given_spectrum_however_it_is_cut():
    spectrum = peaked_spectrum(50, 4)
    whole, *parts = (
        random_stream_modes(32, LENGTH, spectrum, (1, 2), columns)
        for columns in (range(17), range(5), range(5, 17))
    )
    np.testing.assert_array_equal(np.hstack(parts), whole)
    u = stream_velocity(np.fft.irfft2(whole), LENGTH)
    energy = flow_spectrum(u)[0] * shell_sizes(17, 2)
    np.testing.assert_allclose(energy[1:16], spectrum(np.arange(1.0, 16)), atol=1e-12)


def test_the_parts_of_the_band_force_agree_with_the_whole():
    given, box = (48, LENGTH, 0.5, (3, 6), 7), BoxFilter(48, 20)
    whole, parts = band_forcing(*given), BandForce(*given)
    np.testing.assert_allclose(parts.curl(range(9, 30)), vorticity(whole, LENGTH)[9:30], atol=1e-11)
    np.testing.assert_allclose(parts.filtered(box), box(whole), atol=1e-11)


def test_stationarity_is_judged_on_the_running_mean_of_both_energies():
    time = np.arange(2000.0)
    wandering, growing = 100 + 10 * np.sin(time / 10), 100 + time / 20

    def drift(k_u, k_p):
        return spin_up.drift(np.column_stack([k_u, k_p, time]))

    assert drift(wandering, 0 * time) < 0.01
    assert drift(growing, wandering) == drift(wandering, growing) == pytest.approx(1 / 12, rel=0.01)


def test_each_run_spins_up_until_it_is_stationary(tmp_path):
    limits = "dns.flow_spin_up={min_time: 2, max_time: 100, tolerance: 0.1}"
    dataset = campaign(tmp_path, *SHORT, limits).source
    for run in range(2):
        history = stored(dataset, f"flow_spin_up/run{run}")
        drifts = [spin_up.drift(history[:count]) for count in range(14, len(history) + 1)]
        assert drifts[-1] <= 0.1 < min(drifts[:-1], default=1)


def test_one_tau_p_follows_from_the_particle_free_vorticity(dataset):
    squares = [stored(dataset, f"flow_spin_up/run{run}")[13:, 2] for run in range(2)]
    assert dataset.tau_p == pytest.approx(0.8 / np.sqrt(np.mean(squares)))
    assert not np.allclose(*squares)
    assert (list(dataset.training_runs), list(dataset.held_out_runs)) == ([0], [1])


def test_snapshots_are_the_solvers_states_half_an_les_step_apart(tmp_path):
    # Recording on the DNS's own mesh leaves the flow unfiltered.
    case = campaign(tmp_path, *SHORT, "les.n=32", "flow.hyperviscosity=0.1")
    dataset, physics = case.source, dataclasses.replace(case.physics, dt=0.01)
    assert (dataset.interval, case.physics.dt, dataset.n_snapshots) == (0.02, 0.04, 11)
    simulation = Simulation(physics, dataset.state(1, 3, 32), forcing=case.forcing)
    simulation.advance(10)
    for found, expected in zip(dataset.state(1, 8, 32), simulation.state, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-4)
    box = BoxFilter(32, 12)
    coarse = box(simulation.state.u)
    expected = coarse, *box.subgrid(simulation.state, coarse, LENGTH)
    for name, values in zip(("u", "subgrid_stress", "subgrid_velocity"), expected, strict=True):
        found = dataset.read(name, 1, slice(8, 9), 12)[0]
        np.testing.assert_allclose(found, values, atol=1e-5 * abs(values).max())


def test_stored_spectra_are_those_of_the_stored_states(dataset):
    for n in (12, 16):
        state = dataset.state(1, 260, n)
        assert state.u.dtype == np.float32
        for name, values in spectra(state, LENGTH).items():
            np.testing.assert_allclose(dataset.read(name, 1, slice(260, 261), n)[0], values, 1e-6)


@pytest.mark.parametrize(
    "snapshots",
    np.s_[:, 250:262, 3::7, 1::2, 5::130, ::-5, 9:9, -1:, 260:999],
)
def test_reads_across_segments_agree_with_the_virtual_datasets(dataset, snapshots):
    for name, path in {"u": "n12/u", "x": "x", "k_p": "n12/k_p"}.items():
        expected = stored(dataset, path)[1, snapshots]
        assert np.isfinite(expected).all()
        np.testing.assert_array_equal(dataset.read(name, 1, snapshots, 12), expected, strict=True)


def test_xdmf_points_at_the_snapshots(dataset):
    def resolve(slab):
        selection, source = slab.findall("DataItem")
        start, _, count = np.array(selection.text.split(), int).reshape(3, -1)
        name, path = source.text.split(":")
        with h5py.File(dataset.folder / name) as file:
            assert file[path].shape == tuple(map(int, source.get("Dimensions").split()))
            return file[path][tuple(map(slice, start, start + count))].squeeze()

    state = dataset.state(1, 265, 12)
    flow, particles = (
        ElementTree.parse(dataset.folder / name).find(".//Grid[@Name='snapshot 265']")
        for name in ("run1_n12.xmf", "run1_particles.xmf")
    )
    assert float(flow.find("Time").get("Value")) == pytest.approx(265 * dataset.interval)
    np.testing.assert_array_equal(resolve(flow.find("Attribute[@Name='u_y']/DataItem")), state.u[1])
    np.testing.assert_array_equal(resolve(particles.find("Geometry/DataItem")), state.x)


class SignalsOnTheFifthAdvance(Silent):
    """Every fifth pause includes the end of a spin-up and the end of a segment."""

    advances = 0

    @contextlib.contextmanager
    def task(self, name, total, done=0):
        yield self.advance

    def advance(self, count=1, note=""):
        self.advances += 1
        if self.advances == 5:
            signal.raise_signal(signal.SIGUSR1)


def test_stopping_and_resuming_changes_nothing(dataset, tmp_path):
    for _ in range(14):
        with pytest.raises(Stopped):
            campaign(tmp_path, *TWO_SEGMENTS, progress=SignalsOnTheFifthAdvance())
    resumed = campaign(tmp_path, *TWO_SEGMENTS).source
    np.testing.assert_equal(everything(resumed), everything(dataset))
    assert not list(resumed.folder.glob("checkpoints/*"))


def test_one_way_coupling_leaves_the_flow_as_it_is_without_particles(tmp_path):
    no_second = "dns.particle_spin_up={min_time: 0, max_time: 0}"
    one_way = campaign(tmp_path / "a", *SHORT, no_second, "particles.mass_loading=0").source
    two_way = campaign(tmp_path / "b", *SHORT, no_second).source
    without = ("particles.count=0", "train.objective={flow_state: 1}")
    alone = campaign(tmp_path / "c", *SHORT, *without).source
    np.testing.assert_array_equal(stored(one_way, "n16/u"), stored(alone, "n16/u"))
    assert not np.array_equal(stored(two_way, "n16/u"), stored(alone, "n16/u"))
    assert alone.state(0, 1, 16).x.shape == (0, 2)
    with pytest.raises(InputError, match=r"no E_p, because particles\.count is 0"):
        alone.read("E_p", 0, slice(None), 16)


def test_training_cases_pair_every_mesh_with_every_stokes_number(tmp_path):
    with opened(tmp_path, *SHORT, "train.stokes=[0.8, 8]", "train.meshes=[12, 16]") as job:
        with pytest.raises(InputError, match="hpc-sgs dns"):
            cases.training_cases(job)
        run_dns(job)
        found = cases.training_cases(job)
    assert [(c.stokes, c.physics.n) for c in found] == [(0.8, 12), (0.8, 16), (8, 12), (8, 16)]
    assert found[2].physics.tau_p == pytest.approx(10 * found[0].physics.tau_p)
    assert len(list((tmp_path / "dns").iterdir())) == 2


def test_a_fingerprint_changes_only_with_the_content():
    def name(*settings):
        return dataset_name(load_config(SMOKE, settings))

    same = ["dns.folder=x", "dns.subdomains=2", "train.batch=9", "flow.forcing.band=[2.0, 4.0]"]
    assert name(*same, "les={n: 12, other_meshes: [16]}") == name()
    changes = ["dns.seed=1", "particles.stokes=1", "flow.forcing.seed=1", "les.step_ratio=2"]
    assert len({name(), *map(name, changes)}) == 5


def test_a_second_job_waits_for_a_shared_dns(dataset, tmp_path):
    folder = tmp_path / "shared" / dataset.folder.name
    first = FolderLock(folder)
    assert first.acquire()

    class FinishesTheFirst(Silent):
        def say(self, text):
            if text.startswith("waiting for another job"):
                shutil.copytree(dataset.folder, folder, dirs_exist_ok=True)
                first.close()

        def task(self, *arguments):
            pytest.fail("the DNS was made again")

    settings = (*TWO_SEGMENTS, f"dns.folder={folder.parent}")
    assert (
        campaign(tmp_path / "run", *settings, progress=FinishesTheFirst()).source.folder == folder
    )


def test_a_damaged_segment_is_named(dataset, tmp_path):
    folder = shutil.copytree(dataset.folder, tmp_path / "copy")
    path = folder / "segments" / "000001.h5"
    with h5py.File(path) as file:
        place = file["x"].id.get_chunk_info(0).byte_offset
    with path.open("r+b") as file:
        file.seek(place)
        file.write(b"rot")
    with pytest.raises(InputError, match=r"000001\.h5 is damaged"):
        Dataset(folder).state(0, 256, 16)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        (
            ["particles.stokes=0.08", "particles.integrator=explicit"],
            InputError,
            "drag makes the LES unstable",
        ),
        (["dns.start.energy=1e6"], BlowUpError, r"spin-up of DNS run 0.*step \d+.*CFL"),
    ],
)
def test_an_unstable_campaign_says_why(tmp_path, settings, error, message):
    with pytest.raises(error, match=message):
        campaign(tmp_path, *SHORT, *settings)
    assert campaign(tmp_path, *SHORT).source.n_snapshots == 11


def test_the_estimates_are_near_what_is_used(dataset, tmp_path):
    used = sum(path.stat().st_size for path in dataset.folder.glob("segments/*"))
    assert used < sizes.dataset_bytes(load_config(SMOKE, TWO_SEGMENTS)) < 5 * used
    none = [f"dns.{name}_spin_up={{min_time: 0, max_time: 0}}" for name in ("flow", "particle")]
    fine = ["dns.n=256", "dns.dt=0.001", "dns.record_time=0.02", "flow.hyperviscosity=0", *none]
    tracemalloc.start()
    campaign(tmp_path, *fine)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    estimate = sizes.dns_bytes(config := load_config(SMOKE, fine), config.dns.runs)
    assert estimate == pytest.approx(peak, rel=0.3)


def test_a_gust_past_the_limit_of_the_step_is_taken_in_halves():
    physics = Physics(n=16, length=16.0, dt=0.1)
    start = State(16 + random_flow(16, 16.0, lambda k: 1e-3 + 0 * k))  # 3.2 cells in a step
    with pytest.raises(BlowUpError):
        Simulation(physics, start).advance(40)
    run, halved = WholeRun(physics, start), Simulation(replace(physics, dt=0.05), start)
    run.advance(40)
    halved.advance(80)
    assert np.array_equal(run.state.u, halved.state.u)

    calm = State(start.u - 8)
    run, whole = WholeRun(physics, calm), Simulation(physics, calm)
    run.advance(4)
    whole.advance(4)
    assert np.array_equal(run.state.u, whole.state.u)


@pytest.mark.parametrize(("longest", "warns"), [(1, False), (1.2, True)])
def test_only_a_spin_up_that_ran_out_of_time_warns(longest, warns, tmp_path, capsys):
    from hpc_sgs.cli.main import main

    limits = f"{{min_time: 1, max_time: {longest}}}"
    settings = f"dns={{record_time: 0.2, flow_spin_up: {limits}, particle_spin_up: {limits}}}"
    assert main(["dns", SMOKE, "--out", tmp_path, "--set", settings]) == 0
    assert ("warning" in capsys.readouterr().out) == warns
