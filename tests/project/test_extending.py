"""The examples of docs/extending.md, each as one new file in a copy of the package."""

import csv
import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from hpc_sgs.evaluation.metrics import read_metrics

ROOT = Path(__file__).parents[2]
# Beside the page's own: a statistic over shells, and one that is about zero.
MORE = {
    "doubled": """
from hpc_sgs.statistics.axes import SHELLS
from hpc_sgs.statistics.entries.shell_spectra import FAMILY
from hpc_sgs.statistics.statistic import Statistic

def observe(probe, state):
    q, pullback = FAMILY["E_u"].observe(probe, state)
    return 2 * q, lambda q_bar, bar: pullback(2 * q_bar, bar)

STATISTIC = Statistic(label="doubled spectrum", axis=SHELLS, reads="u", observe=observe)
""",
    "drift": """
from hpc_sgs.statistics.statistic import Statistic

def observe(probe, state):
    def pullback(q_bar, bar):
        bar.v[:, 0] += q_bar / len(state.v)

    return state.v[:, 0].mean(), pullback

STATISTIC = Statistic(label="drift", reads="v", observe=observe, about_zero=True)
""",
}
SCRIPT = """
import json, sys
from dataclasses import replace
import numpy as np
import hpc_sgs
from hpc_sgs.cli.main import main
from hpc_sgs.reporting import figures
from hpc_sgs.reporting.page import Page

assert hpc_sgs.__file__.startswith(sys.argv[1])
# Drawing takes most of the time, so only the report's spectra are drawn.
figures.CURVES, Page.add_film = {"spectra": figures.CURVES["spectra"]}, lambda *_: None
for words in json.loads(sys.argv[2]):
    assert main(words) == 0, words
    if words[0] == "run":
        figures.sheet = lambda *_: None

# The drag law and the driving in 3D: each changes the loss, whose slope is that of the gradient.
sgs, rng = hpc_sgs, np.random.default_rng(0)
u = sgs.random_flow(4, 2.0, np.ones_like, dimensions=3)
reference = [sgs.State(k * u, *rng.random((2, 9, 3))) for k in range(1, 6)]
objective, values = sgs.Objective({"enstrophy": 0.01, "particle_velocity": 1}), set()
closure = sgs.ScaleFreeClosure.untrained(dimensions=3)
way = {name: rng.standard_normal(each.shape) for name, each in closure.weights.items()}
for given in ({}, {"drag": "oseen", "diameter": 0.2}, {"drivings": {"linear": {"rate": 2.0}}}):
    physics = sgs.Physics(
        n=4, length=2.0, dt=0.02, dimensions=3, viscosity=0.01, tau_p=0.3, mass_loading=0.5, **given
    )

    def result(step):
        moved = {k: each + (0.05 + step) * way[k] for k, each in closure.weights.items()}
        window = sgs.Window(physics, 2)
        return objective.evaluate(window, replace(closure, weights=moved), reference)

    slope = sum((result(0).gradient[k] * way[k]).sum() for k in way)
    np.testing.assert_allclose((result(1e-5).value - result(-1e-5).value) / 2e-5, slope, rtol=1e-6)
    values.add(result(0).value)
assert len(values) == 3
"""
SETTINGS = [
    "particles.drag=oseen",
    "particles.diameter=0.01",
    "flow.viscosity=0.05",
    "flow.drivings={linear: {rate: 0.05}}",
    "train.objective={enstrophy: 1, doubled: 1, particle_velocity: 1}",
    "train.chains={iterations: 1, steps: 2, statistics: {enstrophy: 1, doubled: 1, drift: 1}}",
]


def with_files(folder, files):
    skipped = shutil.ignore_patterns("examples", "__pycache__")
    shutil.copytree(ROOT / "hpc_sgs", folder / "hpc_sgs", ignore=skipped)
    for name, text in files.items():
        assert not (folder / name).exists()
        (folder / name).write_text(text)


@pytest.fixture(scope="module")
def extended(smoke_config, shell, tmp_path_factory):
    """The folder in which the commands ran, and what they printed."""
    folder, page = tmp_path_factory.mktemp("extended"), (ROOT / "docs/extending.md").read_text()
    examples = dict(re.findall(r"`(hpc_sgs/\S+\.py)`:\n\n```python\n(.*?)```", page, re.DOTALL))
    assert len(examples) == 3
    more = {f"hpc_sgs/statistics/entries/{name}.py": text for name, text in MORE.items()}
    with_files(folder, examples | more)
    given = [str(smoke_config), *(word for each in SETTINGS for word in ("--set", each))]
    commands = [["gradcheck", *given], ["run", *given, "--out", "run"]]
    commands += [["compare", "run", "--out", "compared"]]
    done = shell(sys.executable, "-c", SCRIPT, folder, json.dumps(commands), cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder, done.stdout


def rows(path):
    return [*csv.DictReader(path.read_text().splitlines())]


def test_the_gradients_hold_in_windows_and_in_chains(extended):
    assert extended[1].count("passed") == 2


def test_a_new_statistic_is_trained_on(extended):
    history = rows(extended[0] / "run/history.csv")
    assert float(history[0]["enstrophy"]) > 0
    assert all(float(history[-1][f"mean_{name}"]) > 0 for name in ("enstrophy", *MORE))


def test_it_is_measured_alike_in_the_les_and_the_reference_data(extended):
    metrics = json.loads((extended[0] / "run/metrics.json").read_text())
    for entry in (metrics["dns"], metrics["closure"]):
        scores = {name: score["value"] for name, score in entry["scorecard"].items()}
        assert scores["enstrophy"] == pytest.approx(scores["vorticity_rms"] ** 2 / 2, rel=1e-5)
        np.testing.assert_allclose(entry["doubled"], 2 * np.array(entry["E_u"]), rtol=1e-9)
    closure = metrics["closure"]
    assert closure["doubled_mismatch"] == pytest.approx(closure["E_u_mismatch"])
    assert closure["scorecard"]["drift"]["ratio"] is None
    assert {"enstrophy", *MORE} <= {*closure["trained_on"]}


def test_it_is_in_the_report_and_the_csv_file(extended):
    folder, printed = extended
    page = (folder / "run/report.html").read_text()
    assert re.search(r" enstrophy +\d.* trained on", printed)
    assert "enstrophy<small>Half the mean square of the resolved vorticity.</small>" in page
    assert '<img alt="Doubled spectrum"' in page
    closure = next(
        row for row in rows(folder / "compared/compare.csv") if row["model"] == "closure"
    )
    assert float(closure["enstrophy_ratio"]) > 0
    assert float(closure["doubled_mismatch"]) > 0


def test_its_results_open_without_the_new_files(extended):
    assert read_metrics(extended[0] / "run").closure.k_u_ratio > 0
