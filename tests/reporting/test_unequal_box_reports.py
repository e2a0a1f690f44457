"""Statistics, files and pictures of a 3D box with unequal sides and cell counts, in SI units."""

import csv
import io
import json

import numpy as np
import pytest
from PIL import Image

import hpc_sgs as sgs
from hpc_sgs.evaluation.metrics import Metrics, Setting, read_metrics
from hpc_sgs.evaluation.sampling import picture
from hpc_sgs.plotting.film import film
from hpc_sgs.plotting.vorticity import Panel
from hpc_sgs.reporting.compare import compare
from hpc_sgs.statistics.clustering import separations
from hpc_sgs.statistics.statistic import Instant
from hpc_sgs.statistics.table import STATISTICS
from hpc_sgs.storage.arrays import snapshot_name, write_arrays

SIDE, RNG = 0.03, np.random.default_rng(0)
CUBE = sgs.Physics(n=6, length=SIDE, dt=1e-3, dimensions=3)
LONG = sgs.Physics(n=(12, 6, 6), length=(2 * SIDE, SIDE, SIDE), dt=1e-3, dimensions=3)
STATES = [
    sgs.State(RNG.normal(size=(3, 6, 6, 6)), RNG.normal(size=(300, 3)), SIDE * RNG.random((300, 3)))
    for _ in range(8)
]


def tiled(state):
    u, v, x = state
    return sgs.State(
        np.tile(u, (1, 2, 1, 1)), np.tile(v, (2, 1)), np.vstack([x, x + np.eye(3)[0] * SIDE])
    )


def results(physics, states):
    card = sgs.Scorecard(physics, len(states), every=2)
    for state in states:
        card.add(state)
    return card.results(card)


def test_a_tiled_flow_has_the_statistics_of_its_cube():
    cube, long = results(CUBE, STATES), results(LONG, [*map(tiled, STATES)])
    for name in ("k_u", "k_p", "E_u", "E_p", "E_n"):
        np.testing.assert_allclose(long[name], cube[name], rtol=1e-6, atol=1e-12)
    # Each particle is paired with 599 others, and not with twice 299.
    pairs = 598 / 599
    np.testing.assert_allclose(long["rdf"], np.multiply(cube["rdf"], pairs))
    assert long["scorecard"].keys() == cube["scorecard"].keys()
    # A random position has no nearest image that both boxes share.
    for name in cube["scorecard"].keys() - {"dispersion", "collision_kernel"}:
        assert long["scorecard"][name]["value"] == pytest.approx(cube["scorecard"][name]["value"])


def test_velocity_derivatives_allow_for_each_spacing():
    physics = sgs.Physics(n=(6, 6, 6), length=(SIDE, 2 * SIDE, 5 * SIDE), dt=1e-3, dimensions=3)
    u = STATES[0].u
    slopes = np.array([(np.roll(u[c], -1, c) - u[c]) / physics.grid.spacings[c] for c in range(3)])
    statistic = STATISTICS["stretching_skewness"]
    found = statistic.reduce(statistic.sampled(Instant(physics, sgs.State(u))))
    assert found == pytest.approx((slopes**3).mean() / (slopes**2).mean() ** 1.5)


def test_a_picture_has_the_nearest_particles_and_the_shape_of_the_box():
    x = np.array([[0.15, 0.01, z] for z in (0.2, 0.01, 0.13, 0.3, 0.39, 0.15, 0.25, 0.33)])
    drawn = picture(
        sgs.State(np.zeros((3, 8, 6, 4)), x, x + np.arange(8)[:, None] * [0.001, 0, 0]),
        (0.2, 0.05, 0.4),
    )
    assert drawn["vorticity"].shape == (8, 6)
    np.testing.assert_allclose(drawn["x"][:, 0], [0.151, 0.154])
    panel = Panel("", "", (0.2, 0.05), drawn["vorticity"][None], x[None, :1, :2])
    image = np.array(Image.open(io.BytesIO(film([panel], 1.0, False))).convert("L"))
    assert image.shape == (64, 256)
    np.testing.assert_allclose(np.argwhere(image == 0).mean(0), [0.8 * 64, 0.75 * 256], atol=1.5)


def test_its_results_are_written_read_and_compared(tmp_path, monkeypatch):
    monkeypatch.setattr("hpc_sgs.reporting.figures.sheet", lambda *_: None)
    states = [*map(tiled, STATES)]
    entry = results(LONG, states)
    case = Setting(
        label="long",
        n=LONG.n,
        length=LONG.length,
        dimensions=3,
        particles=600,
        stokes=1.0,
        tau_p=0.01,
        averaged_time=8e-3,
        sample_interval=2e-3,
        reference="",
        units={"length": "m", "time": "s"},
        wavenumber=(np.arange(4) * 2 * np.pi / SIDE).tolist(),
        separation=separations(SIDE / 4, len(entry["rdf"])).tolist(),
    )
    kinds = {"dns": "dns", "closure": "scale_free", "no_model": "none"}
    entries = {key: entry | {"kind": kind} for key, kind in kinds.items()}
    text = Metrics(case=case, model_fingerprint="", **entries).as_json()
    (tmp_path / "metrics.json").write_text(text)
    drawn = picture(states[-1], LONG.length)
    pictures = {snapshot_name(0, key, part): drawn[part] for key in kinds for part in drawn}
    write_arrays(tmp_path / "snapshots.h5", "snapshots", pictures)
    written = json.loads(text)
    assert (written["format_version"], written["case"]["n"]) == (3, [12, 6, 6])
    assert read_metrics(tmp_path).case.grid is LONG.grid
    compare([tmp_path], tmp_path)
    page = (tmp_path / "compare.html").read_text().replace("\N{MULTIPLICATION SIGN}", "x")
    assert "12 x 6 x 6 cells" in page
    assert "0.06 x 0.03 x 0.03 m" in page.replace("00 ", " ")
    assert (
        next(csv.DictReader((tmp_path / "compare.csv").read_text().splitlines()))["n"] == "12x6x6"
    )
