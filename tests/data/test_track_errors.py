"""Tracks whose errors change slowly, whose view is no box, or whose units are mistaken."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from synthetic_tracks import Flow, bursts_in, correlated, record, turned, write

from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.data.tracks.changes import mean_at_lag
from hpc_sgs.data.tracks.file import TrackFile
from hpc_sgs.data.tracks.measured import Measured, Reading
from hpc_sgs.data.tracks.observed import Observed
from hpc_sgs.data.tracks.placed import Tracks
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.parallel.world import World

LAYER = Flow(2, lambda k: k**4 * np.exp(-2 * (k / 20) ** 2), (3, 70), 3e-3, 0.3, modes=60)
TANK = Flow(3, lambda k: k ** (-5 / 3), (6, 60), 3e-3, modes=60)
LAYER_OPTIONS = "--viscosity=3e-3", "--set=flow.bottom_drag=0.3"
PATH = Path("t.h5")


def box(x, rng):
    return np.ones(len(x), bool)


def ball(x, rng):
    return np.linalg.norm(x - 0.5, axis=1) < 0.5


def tilted(x, rng):
    return (abs(turned(x)) < [0.4, 0.25, 0.3][: x.shape[1]]).all(1)


def ring(x, rng):
    return ball(x, rng) & (np.linalg.norm(x - 0.5, axis=1) > 0.25)


def wandering(v, rng):
    return correlated(rng.standard_normal(v.shape), 8)


def film(flow, view=box, size=0.0, count=300, bursts=10, frames=5):
    record(PATH, bursts_in(flow, 0, count, bursts, frames), flow.interval, view, wandering, size)
    return TrackFile(PATH)


def measured(file, **reading):
    return Measured(file, range(len(file.counts)), Reading(**reading))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def propose(capsys):
    def run(*options):
        Path("lab.yaml").unlink(missing_ok=True)
        assert main(["propose-config", "t.h5", "--out", "lab.yaml", "--json", *options]) == 0
        found = json.loads(capsys.readouterr().out)
        return found | {"checks": {check["name"]: check for check in found["checks"]}}

    return run


@pytest.mark.parametrize(
    ("flow", "view", "count", "fill"), [(LAYER, ball, 300, np.pi / 4), (TANK, ball, 800, np.pi / 6)]
)
def test_slow_errors_in_a_round_view_leave_the_power_right(propose, flow, view, count, fill):
    film(flow, view, 0.3, count)
    found = propose(*LAYER_OPTIONS[: 4 - flow.dimensions])
    assert found["settings"]["flow.forcing.power"] == pytest.approx(flow.dissipation, rel=0.25)
    assert found["checks"]["noise"]["value"] == pytest.approx(0.3, abs=0.04)
    assert found["checks"]["field of view"]["value"] == pytest.approx(fill, rel=0.08)
    assert not found["warnings"]
    assert not found["checks"].keys() & {"even seeding", "tracers"}


def test_slow_errors_are_taken_out_of_the_energy_and_of_the_velocity_change():
    def targets(size, **reading):
        tracks = measured(film(LAYER, size=size), fit_view=False, **reading)
        return np.array([tracks.particle_energy, mean_at_lag(tracks, 2, World.current())])

    clean = targets(0.0)
    assert (abs(targets(0.3) / clean - 1) < [0.025, 0.1]).all()
    assert (targets(0.3, slow_noise=False) / clean > [1.06, 1.2]).all()


def test_clean_tracks_in_a_box_are_read_as_if_neither_were_allowed_for():
    file = film(LAYER)
    now, plain = measured(file), measured(file, slow_noise=False, fit_view=False)
    assert now.view is None
    assert now.fluid_energy == pytest.approx(plain.fluid_energy, rel=1e-4)


def test_two_estimates_of_the_power_that_disagree_are_both_told(propose):
    film(TANK, count=500)
    found = propose("--viscosity=2e-4")
    assert found["settings"]["flow.forcing.power"] == pytest.approx(2e-4 * TANK.enstrophy, rel=0.15)
    assert found["checks"]["power"]["grade"] == "weak"
    (warning,) = found["warnings"]
    assert "two-thirds law gives" in warning
    assert warning in Path("lab.yaml").read_text()


@pytest.mark.parametrize(
    ("flow", "view", "count"), [(LAYER, ring, 400), (LAYER, tilted, 500), (TANK, tilted, 1500)]
)
def test_even_tracers_have_no_clustering_in_any_view(flow, view, count):
    file = film(flow, view, count=count, bursts=16, frames=2)

    def g(**reading):
        bins = measured(file, **reading).structure.pooled(2000)
        return (bins.uncut / bins.uniform)[bins.distance < 0.3]

    assert g() == pytest.approx(1, abs=0.08)
    assert g(fit_view=False)[0] > 1.4


@pytest.mark.parametrize("view", [ball, tilted, ring])
def test_the_targets_of_heavy_particles_do_not_depend_on_the_view(view):
    small_eddies = Flow(2, lambda k: 1 / k, (80, 160), 3e-3, modes=30)  # many in any window
    film(small_eddies, view, count=1500, bursts=16, frames=3)
    Path("lab.yaml").write_text(
        "tracks: {file: t.h5, held_out: 0, denoise: false}\n"
        "flow: {length: 1.25, viscosity: 3e-3, hyperviscosity: 0, hypofriction: 0}\n"
        "flow.forcing.band: [3, 4]\n"
        "particles: {count: 4000, tau_p: 1e-3}\nles: {n: 16, dt: 1e-4}\n"
        "train: {iterations: 0, chains: {iterations: 1}}\n"
    )

    def targets(*changes):
        tracks = Tracks(load_config("lab.yaml", changes))
        part, probe = tracks.parts[0], tracks.probe.of_all_particles()
        pairs, energy = (
            np.mean([tracks.observe(TERMS[name], probe, part, k) for k in part.usual_frames], 0)
            for name in ("close_pairs", "particle_energy")
        )
        return np.array([pairs[-1], energy / part.particle_energy])

    assert targets() == pytest.approx(1, abs=0.1)
    assert abs(targets("tracks.fit_view=false") - 1).max() > 0.2


def test_clusters_that_stay_in_place_are_not_taken_for_the_view():
    def stripes(x, rng):
        return np.sin(40 * x[:, 0]) > 0

    assert measured(film(LAYER, stripes, bursts=1, count=2000), tau_p=0.01).view is None


def test_tracers_that_are_seeded_unevenly_are_named(propose):
    film(LAYER, lambda x, rng: rng.random(len(x)) < np.exp(-4 * x[:, 0]), count=800)
    found = propose(*LAYER_OPTIONS)["checks"]
    assert "--view" in found["even seeding"]["fault"]
    assert "tracers" not in found


def test_positions_that_were_not_folded_are_told_of_the_period(propose, capsys):
    rng, frame = np.random.default_rng(0), np.tile(np.arange(12), 300)
    start, v = np.repeat([rng.random((300, 2)), rng.normal(0, 0.03, (300, 2))], 12, axis=1)
    write(PATH, np.repeat(np.arange(300), 12), frame, start + v * frame[:, None], v, interval=1.0)
    assert "--period L" in propose()["checks"]["even seeding"]["fault"]
    for make in (lambda: None, lambda: film(LAYER, ball)):
        make()
        assert main(["propose-config", "t.h5", "--out", "other.yaml", "--periodic"]) == 2
        assert "--period L" in capsys.readouterr().err


def test_tracks_that_were_folded_have_their_period_for_a_box(propose):
    film(LAYER, bursts=2)
    with h5py.File(PATH, "r+") as file:
        file.attrs["view"], file.attrs["period"] = [0.0, 1.0] * 2, [1.0] * 2
    assert propose(*LAYER_OPTIONS)["settings"]["flow.length"] == 1


@pytest.mark.parametrize(
    ("units", "options", "warning"),
    [
        (("cm", "s"), "--viscosity=0.01 --depth=0.3", None),
        (("mm", "s"), "--viscosity=1e-6 --depth=0.3", "no fluid has a viscosity of 1e-06 mm^2/s"),
        (("m", "s"), "--viscosity=1 --depth=3", "where water has 1e-06"),
        (("px", "frame"), "--viscosity=1e-8 --depth=0.3", "unlikely Reynolds number"),
        (("cm", "s"), "--viscosity=0.01 --depth=0.0003", "If it comes from --depth"),
        (("cm", "s"), "--viscosity=0.01 --depth=0.3 --forcing-scale=250", "forced wavelength"),
    ],
)
def test_a_number_in_other_units_than_the_tracks_is_named(capsys, units, options, warning):
    film(LAYER, count=100, bursts=4, frames=2)
    with h5py.File(PATH, "r+") as file:
        file.attrs["length_unit"], file.attrs["time_unit"] = units
    main(["propose-config", "t.h5", "--out", "lab.yaml", *options.split()])
    said = capsys.readouterr().err
    assert (warning in said and "[{}] and [{}]".format(*units) in said) if warning else not said


def test_a_run_knows_the_verdict_that_the_proposal_gave(propose):
    film(LAYER, ball, bursts=3)
    found = propose(*LAYER_OPTIONS)
    config = load_config("lab.yaml")
    source = Observed(Tracks(config), [np.ones((1, 2, config.les.n, config.les.n))], [])
    assert (source.judge.grade, source.judge.verdict) == (found["verdict"], found["reason"])
    assert found["reason"] in source.adapt(config, lambda name: 1.0)[1]
