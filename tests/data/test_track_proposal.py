"""What tracks of a known flow say of it: noise, spectrum, config and verdict."""

import json
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import hpc_sgs
from hpc_sgs import Physics, Simulation, State, load_model, random_flow, spectra
from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.data.tracks.differences import Stretches
from hpc_sgs.data.tracks.file import Samples, TrackFile, write_tracks
from hpc_sgs.data.tracks.judging import _over_lags
from hpc_sgs.data.tracks.measured import Measured, Reading
from hpc_sgs.data.tracks.placed import Tracks
from hpc_sgs.data.tracks.smooth_flows import SmoothFit
from hpc_sgs.data.tracks.spectrum_fit import flow_with
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.solver.filtering import project

LENGTH, INTERVAL = 2 * np.pi, 0.01
SPACE = Path(hpc_sgs.__file__).parent / "pretrained/space.h5"


class Waves:
    """A solenoidal flow of unit rms velocity, whose waves get new phases in each burst."""

    def __init__(self, d, low=1.0, high=5.0):
        self.rng = np.random.default_rng(0)
        k = np.array([each.ravel() for each in np.indices([11] * d) - 5]).T[11**d // 2 + 1 :]
        size = np.linalg.norm(k, axis=1)
        self.k, self.size = k[(low <= size) & (size <= high)], size[(low <= size) & (size <= high)]
        self.energies = self.size ** -(d + 1) * d / 2 / (self.size ** -(d + 1)).sum()
        self.renew()

    def renew(self):
        across = self.rng.standard_normal(self.k.shape)
        across -= self.k * ((across * self.k).sum(1) / self.size**2)[:, None]
        self.waves = across * (2 * self.energies**0.5 / np.linalg.norm(across, axis=1))[:, None]
        self.phases = self.rng.uniform(0, 2 * np.pi, len(self.k))

    def __call__(self, x):
        return np.cos((x @ self.k.T + self.phases).astype(np.float32)) @ self.waves

    def filtered(self, n):
        d, gain = self.k.shape[1], np.sinc(self.k / n).prod(1)
        points = np.indices([n] * d).reshape(d, -1).T
        parts = [
            np.cos((points + shift) * LENGTH / n @ self.k.T + self.phases)
            @ (gain * self.waves[:, c])
            for c, shift in enumerate(velocity_offsets(d))
        ]
        return project(np.reshape(parts, [d] + [n] * d))


def record(flow, *, bursts=24, count=300, view=LENGTH, noise=0.0, plane=False, change=None):
    """Tracers in bursts of 6 frames, far apart. change(x, v, burst) alters the velocities."""
    rng, rows, d = np.random.default_rng(1), [], flow.k.shape[1]
    kept = 2 if plane else d
    for burst in range(bursts):
        flow.renew()
        x = rng.uniform(0, view, (count, d)) * (np.arange(d) < kept)
        for step in range(6):
            v = change(x, flow(x), burst) if change else flow(x)
            seen = (v + noise * rng.standard_normal(v.shape))[:, :kept]
            ids = burst * count + np.arange(count)
            rows.append((ids, np.full(count, 1000 * burst + step), x[:, :kept].clip(0, view), seen))
            x = x + INTERVAL * flow(x)
    track, frame, x, v = map(np.concatenate, zip(*rows, strict=True))
    order = np.lexsort((frame, track))
    track, frame, x, v = track[order], frame[order], x[order], v[order]
    a, stretches = np.empty_like(v), Stretches(track, frame, 5)
    for c in range(kept):
        stretches.derivative(v[:, c] / INTERVAL, 1, a[:, c])
    a[~stretches.is_inner] = np.nan
    about = {"interval": INTERVAL, "view": [0, view] * kept, "length_unit": "m", "time_unit": "s"}
    write_tracks(Path("t.h5"), Samples(track, frame, x, v, a), about)
    return TrackFile(Path("t.h5"))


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
        return found | {"grades": {check["name"]: check["grade"] for check in found["checks"]}}

    return run


@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_noise_is_found_and_taken_out_of_the_energy(noise):
    tracks = measured(record(Waves(2), noise=noise), is_periodic=True)
    assert tracks.noise.velocity**0.5 == pytest.approx(noise, abs=0.015)
    assert tracks.noise.change(2) == pytest.approx(2 * noise**2, abs=0.02)
    assert tracks.particle_energy == pytest.approx(1, rel=0.03)


def test_noise_in_positions_is_followed_through_the_derivatives():
    rng, frame = np.random.default_rng(0), np.tile(np.arange(12), 400)
    x = rng.uniform(0, 100, (400, 1, 2)) + 0.02 * rng.standard_normal((400, 12, 2))
    table = np.column_stack([np.repeat(np.arange(400), 12), frame, x.reshape(-1, 2)])
    np.savetxt("t.csv", table, delimiter=",", header="track,frame,x,y", comments="")
    assert main(["import-tracks", "t.csv", "--out", "t.h5", "--keep-mislinks"]) == 0
    tracks = measured(TrackFile(Path("t.h5")), tau_p=3.0, denoise=True)
    rows = tracks.file.samples(range(12))
    assert tracks.noise.velocity == pytest.approx(np.mean(rows.v**2), rel=0.1)
    assert tracks.noise.fluid == pytest.approx(np.nanmean((rows.v + 3 * rows.a) ** 2), rel=0.1)


def test_noise_is_taken_out_of_the_particle_spectrum(propose):
    def spectrum(noise, denoise):
        record(Waves(2), noise=noise)
        given = ["tracks={file: t.h5, held_out: 0}", "les={n: 16, dt: 0.01}", denoise]
        tracks = Tracks(load_config("lab.yaml", given))
        part, probe = tracks.parts[0], tracks.probe.of_all_particles()
        term = TERMS["particle_spectrum"]
        return np.mean([tracks.observe(term, probe, part, k) for k in part.usual_frames], 0).sum()

    record(Waves(2))
    propose("--periodic", "--viscosity=0.01", "--depth=1")
    clean = spectrum(0.0, "tracks.denoise=true")
    assert spectrum(0.4, "tracks.denoise=true") == pytest.approx(clean, rel=0.02)
    assert spectrum(0.4, "tracks.denoise=false") == pytest.approx(1.16 * clean, rel=0.02)


def test_pairs_in_an_eighth_of_the_volume_give_the_filtered_spectrum():
    flow = Waves(3)
    fitted = measured(record(flow, bursts=40, count=150, view=np.pi, noise=0.1)).spectrum(LENGTH)
    found, true = (
        spectra(State(u), LENGTH) for u in (flow_with(fitted.on_mesh(12), 0), flow.filtered(12))
    )
    assert found["k_u"] == pytest.approx(true["k_u"], rel=0.1)
    assert np.sqrt(np.mean(np.log(found["E_u"][1:5] / true["E_u"][1:5]) ** 2)) < 0.3


def test_only_origins_that_last_give_a_dispersion_and_each_gives_one():
    tracks = measured(record(Waves(2)), denoise=False)
    curves = [each["dispersion"] for each in _over_lags(Mock(lags=2, interval=INTERVAL), tracks)]
    assert 8 <= len(np.unique(curves, axis=0)) == len(curves) < 16
    np.testing.assert_allclose(np.mean(curves, 0), 2 * (INTERVAL * np.arange(3)) ** 2, rtol=0.1)


def test_tracers_in_a_plane_give_the_flow_itself():
    flow = Waves(2)
    tracks = measured(record(flow, bursts=6, noise=0.1), is_periodic=True)
    fit = SmoothFit(LENGTH, 16, tracks.spectrum(LENGTH), tracks.noise.fluid)
    fit.learn([tracks.fluid(frame) for frame in (0, 12)])
    found, true = fit(*tracks.fluid(35), 0), flow.filtered(16)
    assert np.mean((found - true) ** 2) < 0.03 * np.mean(true**2)


def test_gravity_and_a_mean_flow_are_taken_out():
    def drifting(x, v, burst):
        return v + np.array([4, 0, -1]) + np.outer(x[:, 1], [0, 0, 2])

    file = record(Waves(3, low=2), view=np.pi, count=100, change=drifting)
    tracks = measured(file, tau_p=1e-3, gravity=(0, 0, -1000), mean_flow="linear")
    assert tracks.mean_flow[0] == pytest.approx([4, 0, np.pi], abs=0.2)
    assert tracks.mean_flow[2, 2] == pytest.approx(2 * np.pi, rel=0.1)
    assert tracks.fluid_energy == pytest.approx(1.5, rel=0.1)
    assert tracks.particle_energy == pytest.approx(1.5 + 1 / 2, rel=0.1)


def test_the_proposed_power_is_what_the_flow_loses(propose):
    flow = Waves(2, low=2)
    record(flow, view=5.0, noise=0.1)
    found = propose("--viscosity=0.01", "--depth=0.5")
    drag = 0.01 * np.pi**2
    lost = 2 * drag + 2 * 0.01 * flow.energies @ flow.size**2
    assert (found["verdict"], found["warnings"]) == ("good", [])
    assert found["settings"]["flow.bottom_drag"] == pytest.approx(drag, rel=0.01)
    assert found["settings"]["flow.forcing.power"] == pytest.approx(lost, rel=0.15)
    assert all(found["reasons"][key] for key in ("flow.length", "les.n", "les.dt"))
    config = load_config("lab.yaml")
    assert config.particles.tracers
    assert config.closure.symmetric
    assert len(propose()["warnings"]) == 2  # the viscosity and the drag were assumed
    assert propose("--set=les.n=64")["settings"]["les.dt"] < found["settings"]["les.dt"]


def test_viscosity_widens_the_cores_that_heavy_particles_cannot_show(propose, capsys):
    def radius(*damping):
        found = propose("--tau-p=0.1", "--forcing-scale=2", *damping)["settings"]
        assert found["tracks.vortex_shield"] == 0.5
        return found["tracks.vortex_radius"]

    record(Waves(2, low=2), bursts=6)
    assert radius() == radius("--viscosity=1e-6") == pytest.approx(0.28, rel=0.01)
    # The dissipation length doubles, and the radius goes with its fifth root.
    for key, factor in (("viscosity", 4), ("hyperviscosity", 16)):
        wide, wider = (radius(f"--set=flow.{key}={0.05 * k}") for k in (1, factor))
        assert wider / wide == pytest.approx(2**0.2, rel=0.01)
    propose()
    assert main(["check", "lab.yaml", "--set", "tracks.vortex_shield=0.5"]) == 2
    assert "vortex_shield is for particles with inertia" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flaw", "check"),
    [
        ({"bursts": 2}, "turnovers"),
        ({"view": 0.5}, "eddies in view"),
        ({"noise": 1.2}, "noise"),
        ({"change": lambda x, v, burst: v * (1 + 3 * (x[:, :1] > np.pi))}, "homogeneity"),
        ({"change": lambda x, v, burst: v * [1, 0.3]}, "isotropy"),
        ({"change": lambda x, v, burst: v * 0.9**burst}, "steadiness"),
        ({"change": lambda x, v, burst: v + 6 * np.sin(3 * x[:, ::-1])}, "standing flow"),
        ({"plane": True}, "incompressibility"),
    ],
)
def test_the_verdict_names_a_flaw(propose, flaw, check):
    record(Waves(2 + ("plane" in flaw), low=2), **{"bursts": 12} | flaw)
    found = propose("--viscosity=0.01", "--depth=0.5")
    assert found["verdict"] == found["grades"][check] == "bad"


def test_a_volume_is_forced_where_its_power_gives_its_energy(propose):
    def wavenumber(power):
        found = propose("--viscosity=0.01", f"--set=flow.forcing.power={power}")["settings"]
        assert found["train.shell_weights"] == [0, 0, 0, 1]
        return np.mean(found["flow.forcing.band"]) * LENGTH / found["flow.length"]

    record(Waves(3), count=100, view=np.pi)
    k = wavenumber(0.6)
    physics = Physics(
        n=24,
        length=2 * LENGTH / k,
        dt=0.03,
        viscosity=0.01,
        dimensions=3,
        power=0.6,
        power_band=(1.6, 2.4),
    )
    start = State(random_flow(24, physics.length, lambda m: 0.5 * (m <= 3), dimensions=3))
    run = Simulation(physics, start, closure=load_model(SPACE), dtype=np.float32)
    run.advance(150)
    squares = []
    for _ in range(40):
        run.advance(10)
        squares.append(np.mean(run.state.u**2))
    assert np.mean(squares) == pytest.approx(1, rel=0.2)
    # Where the power is absurd, the size of the eddies still counts.
    assert wavenumber(1e4) / wavenumber(1e-4) == pytest.approx(4, rel=0.02)


def test_a_sparse_volume_with_a_mean_flow(propose):
    record(Waves(3), count=12, view=np.pi, change=lambda x, v, burst: v + 5 * np.eye(3)[0])
    found = propose("--viscosity=0.01")
    assert found["grades"]["seeding"] == "bad"
    assert found["settings"]["tracks.mean_flow"] == "uniform"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--gravity 0,0,-9.8 --tau-p 1", "--gravity needs 2 numbers"),
        ("--gravity -9.8,0", "give --tau-p"),
        ("--depth 1", "needs --viscosity"),
        ("--viscosity nan", "expected a number"),
        ("--set les.n=abc", "les.n must be"),
        ("--set les.dt=1000 --viscosity 1", "won't run"),
        ("--out t.h5", "exists"),
    ],
)
def test_what_cannot_be_is_refused(capsys, options, message):
    record(Waves(2), bursts=2, count=50)
    assert main(["propose-config", "t.h5", "--out", "lab.yaml", *options.split()]) == 2
    assert message in capsys.readouterr().err
    assert not Path("lab.yaml").exists()


SHORT = ["--set=train.chains.iterations=2", "--set=tracks.frames=4", "--set=closure.hidden=4"]
SHORT += ["--set=evaluate={discard_time: 1, time: 2, every: 2}"]


def test_a_wrong_forcing_is_named_and_the_tracks_are_shown(propose, capsys):
    record(Waves(2, low=2), view=5.0, bursts=8)
    propose("--viscosity=0.01", "--depth=0.5", "--set=flow.forcing.power=6", "--set=les.n=16")
    assert main(["run", "lab.yaml", "--out", "run", *SHORT, "--set=les.dt=0.01"]) == 0
    said, page = capsys.readouterr().out, Path("run/report.html").read_text()
    for text in (said, page.split("<h2>Settings")[0]):
        assert "Likely cause: the forcing is too strong" in text
        assert "/ tracks" in text
        assert "NOT HELD OUT" not in text
        assert "outside its training" not in text
    assert "12 held-out frames" in page
    tracks = json.loads(Path("run/metrics.json").read_text())["dns"]
    assert tracks["k_p"] == pytest.approx(1, rel=0.15)
    assert np.median(tracks["rdf"]) == pytest.approx(1, abs=0.1)
    assert all(tracks[name] for name in ("E_u", "E_p", "E_n"))


def test_training_never_sees_the_frames_that_judge(propose):
    def trained(factor, out, *more):
        change = lambda x, v, burst: v * (factor if burst >= 6 else 1)  # noqa: E731
        record(Waves(3), view=np.pi, bursts=8, count=100, noise=0.1, change=change)
        if not Path("lab.yaml").exists():
            known = "--viscosity=0.02", "--forcing-scale=3", "--set=tracks.mean_flow=uniform"
            propose(*known, "--set=les.n=8")
        for stage in ("train", "evaluate"):
            assert main([stage, "lab.yaml", "--out", out, *SHORT, *more]) == 0
        weights = np.concatenate(
            [w.ravel() for w in load_model(f"{out}/model.h5").weights.values()]
        )
        return weights, json.loads(Path(out, "metrics.json").read_text())

    (first, plain), (second, fast) = trained(1, "plain"), trained(3, "fast")
    assert np.array_equal(first, second)
    assert fast["dns"]["k_u"] == pytest.approx(9 * plain["dns"]["k_u"], rel=0.1)
    assert "too short or its flow is not steady" in fast["case"]["misses"][0]
    assert trained(1, "all", "--set=tracks.held_out=0")[1]["case"]["trained_runs"] == [0]


def test_the_band_proposed_for_a_layer_is_around_the_true_one(propose, smoke_config, capsys):
    assert main(["dns", smoke_config.with_name("layer.yaml"), "--out", "dns"]) == 0
    assert main(["export-tracks", "dns", "--out", "t.csv", "--noise=0.1", "--bursts=40"]) == 0
    assert main(["import-tracks", "t.csv", "--out", "t.h5"]) == 0
    capsys.readouterr()
    settings = propose("--viscosity=0.008", "--depth=0.444")["settings"]
    middle = np.mean(settings["flow.forcing.band"]) * LENGTH / settings["flow.length"]
    assert middle == pytest.approx(3.5, rel=0.1)
