"""`import-flow` in periodic 3D boxes with unequal sides and numbers of cells."""

import json

import h5py
import numpy as np
import pytest
import xarray

from hpc_sgs.cli.main import main
from hpc_sgs.data.flows.file import FlowFile
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.solver.filtering import BoxFilter

# In metres. The files' cells are not cubes.
SIDES, SHAPE, VISCOSITY = (0.3, 0.2, 0.4), (20, 18, 26), 1.5e-5
LENGTH = "--length 0.3,0.2,0.4"
_rng = np.random.default_rng(0)
WAVES = 2 * np.pi * np.unique(_rng.integers([1, -2, -3], [3, 3, 4], (24, 3)), axis=0) / SIDES
SIZES = np.cross(WAVES, _rng.normal(size=WAVES.shape)) / np.square(WAVES).sum(1)[:, None]


def velocity(x, seed=0):
    """A solenoidal sum of waves at the points (..., 3)."""
    return np.cos(x @ WAVES.T + np.random.default_rng(seed).uniform(0, 7, len(WAVES))) @ SIZES


def field(offsets=0.0, extra=0, seed=0):
    cells = np.moveaxis(np.indices(np.add(SHAPE, extra)), 0, -1)
    points = [(cells + each) * SIDES / SHAPE for each in np.broadcast_to(offsets, (3, 3))]
    return np.array([velocity(x, seed)[..., c] for c, x in enumerate(points)])


def npy(values, options):
    np.save("a.npy", values)
    return f"a.npy {options}"


def netcdf(extra=0):
    parts = {name: ([*"zyx"], part.T) for name, part in zip("uvw", field(0, extra), strict=True)}
    each = zip("xyz", SHAPE, SIDES, strict=True)
    lines = {axis: np.arange(n + extra, dtype="f4") * (side / n) for axis, n, side in each}
    xarray.Dataset(parts, lines, {"nu": VISCOSITY}).to_netcdf("a.nc", engine="h5netcdf")
    return "a.nc"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hpc_sgs.data.flows.slabs._POINTS_IN_A_SLAB", 2000)


@pytest.fixture
def without_figures(monkeypatch):
    monkeypatch.setattr("hpc_sgs.data.flows.figure.flow_figure", lambda *_: b"")
    monkeypatch.setattr("hpc_sgs.reporting.report._write", lambda *_: None)


@pytest.fixture
def imported(capsys):
    def run(words, out="flow"):
        assert main(["import-flow", *words.split(), "--out", out, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize(
    "write",
    [
        netcdf,
        lambda: netcdf(extra=1),
        lambda: npy(field().transpose(2, 3, 1, 0), f"--axes yzxc {LENGTH}"),
        lambda: npy(field(velocity_offsets(3)), f"--axes cxyz --staggered low {LENGTH}"),
    ],
)
def test_a_box_gives_what_our_filter_gives_on_cubic_cells(write, imported, tmp_path):
    summary, file = imported(write()), FlowFile(tmp_path / "flow")
    assert (summary["n"], summary["meshes"]) == ([*SHAPE], [[12, 8, 16]])
    assert file.length == pytest.approx(SIDES)
    assert len(summary["warnings"]) == 1
    assert summary["k_u"] == pytest.approx(np.square(SIZES).sum() / 4)
    assert summary["divergence"] < (0.05 if summary["staggered"] else 1e-5)
    ours = BoxFilter(SHAPE, (12, 8, 16), 3)(field(velocity_offsets(3)))
    np.testing.assert_allclose(file.state(0, (12, 8, 16)).u, ours, atol=1e-5 * abs(ours).max())
    with h5py.File(file.path) as stored:
        assert stored.attrs["format_version"] == 3


@pytest.mark.usefixtures("without_figures")
def test_the_dissipation_is_that_of_the_waves(imported):
    exact = VISCOSITY * np.square(WAVES).sum(1) @ np.square(SIZES).sum(1) / 2
    assert imported(netcdf())["dissipation"] == pytest.approx(exact, rel=1e-5)


@pytest.mark.usefixtures("without_figures")
def test_a_tiled_cube_is_not_taken_for_repeated_end_points(imported, tmp_path):
    cube = np.random.default_rng(1).normal(size=(3, 8, 8, 8))
    cube = BoxFilter(8, 8, 3)(cube)
    imported(npy(cube, "--axes cxyz --staggered low --length 2 --meshes 4"), "cube")
    imported(npy(np.tile(cube, 2), "--axes cxyz --staggered low --length 2,2,4 --meshes 4x4x8"))
    one, two = (FlowFile(tmp_path / name) for name in ("cube", "flow"))
    np.testing.assert_allclose(two.state(0, (4, 4, 8)).u, np.tile(one.state(0, 4).u, 2), atol=1e-6)
    np.testing.assert_allclose(two.gradients, one.gradients)
    with h5py.File(one.path) as stored:
        assert stored.attrs["format_version"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "has 20x18x26 points along x, y, z, so give each of its sides"),
        ("--length 0.3", "give each of its sides"),
        ("--length 0.3,0.2", "one number, or 3 for this flow"),
        (f"{LENGTH} --meshes 12x8", "--meshes does not fit the flow"),
        (f"{LENGTH} --meshes 12x20x16", "finer than the files' 20x18x26"),
    ],
)
def test_sides_and_meshes_that_do_not_fit_are_refused(options, message, capsys):
    words = npy(field(), f"--axes cxyz {options}").split()
    assert main(["import-flow", *words, "--out", "flow"]) == 2
    assert message in capsys.readouterr().err


def test_a_box_with_particles_is_drawn_and_trained_on(imported, tmp_path, monkeypatch, capsys):
    x = np.random.default_rng(2).uniform(0, SIDES, (4, 200, 3))
    v = [velocity(each, seed) for seed, each in enumerate(x)]
    np.savez("a.npz", flow=[field(seed=seed) for seed in range(4)], x=x, v=v)
    names = "--velocity flow --axes tcxyz --positions x --particle-velocity v"
    summary = imported(f"a.npz {names} {LENGTH}")
    assert summary["correlation"] > 0.99
    assert not summary["warnings"]
    assert (tmp_path / "flow/flow.png").stat().st_size
    (tmp_path / "mine.yaml").write_text("""base: flow/config.yaml
flow: {viscosity: 1.0e-4, forcing: {power: 0.001, band: [1, 2]}}
particles: {tau_p: 0.2, mass_loading: 0}
closure.hidden: 4
train.chains: {iterations: 1, count: 1, steps: 2}
evaluate: {discard_time: 0, time: 1, every: 2, rdf_bins: 3}
""")
    monkeypatch.setattr("hpc_sgs.reporting.report._write", lambda *_: None)
    assert main(["check", "mine.yaml", "--set", "flow.length=[0.6, 0.4, 0.8]"]) == 2
    assert "has 0.3,0.2,0.4" in capsys.readouterr().err
    assert main(["run", "mine.yaml", "--out", "run"]) == 0
    assert json.loads((tmp_path / "run/metrics.json").read_text())["closure"]["k_u"]


@pytest.mark.usefixtures("without_figures")
def test_particles_are_compared_on_an_odd_number_of_points(imported):
    x = np.random.default_rng(3).uniform(0, 2 * np.pi, (200, 2))
    points = np.indices((21, 21)) * (2 * np.pi / 21)
    np.savez("a.npz", flow=np.sin(points[::-1]), x=x, v=np.sin(x[:, ::-1]))
    names = "--velocity flow --axes cxy --positions x --particle-velocity v"
    assert imported(f"a.npz {names} --length {2 * np.pi}")["correlation"] > 0.99
