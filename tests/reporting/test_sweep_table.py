"""The means over a sweep's repeats, from results whose scatter is known."""

import csv
from pathlib import Path
from types import SimpleNamespace

import pytest
from scipy import stats

from hpc_sgs.config.schema import Config
from hpc_sgs.evaluation.metrics import Score, read_metrics
from hpc_sgs.sweep.results import collect

STORED = Path(__file__).parents[1] / "stored/v1/runs/finished"


@pytest.mark.parametrize(("repeats", "marks"), [(3, 2), (12, 1)])
def test_each_mean_is_marked_by_its_own_degrees_of_freedom(repeats, marks, tmp_path):
    """The error of k_u is all the repeats' scatter, and that of k_p all a short reference's."""
    metrics, statuses = read_metrics(STORED), []
    metrics.dns.energies = {
        "k_u": Score(value=1e-6, error=0.0, degrees_of_freedom=100.0),
        "k_p": Score(value=1e-6, error=1e-7, degrees_of_freedom=2.0),
    }
    ratios = [1 + 1e-4 * repeat for repeat in range(repeats)]
    for repeat, ratio in enumerate(ratios):
        metrics.closure.k_u_ratio, metrics.closure.k_p_ratio = ratio, 1.0
        (tmp_path / str(repeat)).mkdir()
        (tmp_path / str(repeat) / "metrics.json").write_text(metrics.as_json())
        task = SimpleNamespace(index=repeat, name="case", repeat=repeat, config=Config())
        statuses.append(SimpleNamespace(task=task, state="done"))
    folder = SimpleNamespace(
        path=tmp_path, statuses=lambda _: statuses, run_folder=lambda t: tmp_path / str(t.repeat)
    )

    table = collect(SimpleNamespace(variants=["case"], varied_keys=[], repeats=repeats), folder)

    line = table.splitlines()[1]
    assert line.count("*") == marks
    assert "1.00 +/- 0.10*" in line
    assert float(line.split()[5].rstrip("*")) == pytest.approx(stats.sem(ratios), rel=0.05)
    with (tmp_path / "summary.csv").open() as file:
        (summary,) = csv.DictReader(file)
    low, high = stats.ttest_1samp(ratios, 1).confidence_interval()
    assert float(summary["k_u_ratio_error95"]) == pytest.approx((high - low) / 2)
    assert float(summary["k_p_ratio_error95"]) == pytest.approx(0.1 * stats.t.ppf(0.975, 2))
