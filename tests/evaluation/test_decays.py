"""A decay is tuned and scored on the samples that its LES covers, in any units."""

import json

import numpy as np
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.closures.table import CLASSICAL
from hpc_sgs.data.dns.origin import finished_dns
from hpc_sgs.evaluation import tuning
from hpc_sgs.evaluation.metrics import read_metrics
from hpc_sgs.statistics.table import ENERGIES, SCORES

# The other system's units are such that every length and time has these factors.
LENGTH, TIME = 1e-2, 1e-3


def decay(folder, length=1.0, time=1.0):
    """Smagorinsky's model, tuned on the first quarter of a record. Gives the tuner's trials."""
    config = {
        "flow": {
            "dimensions": 3,
            "decaying": True,
            "length": 2 * np.pi * length,
            "viscosity": 0.04 * length**2 / time,
            "gravity": [0, 0, -0.5 * length / time**2],
        },
        "particles": {"count": 1500, "tau_p": 0.3 * time, "mass_loading": 0},
        "dns": {
            "n": 16,
            "dt": 0.025 * time,
            "runs": 4,
            "held_out": 2,
            "start": {"energy": (length / time) ** 2, "peak": 2},
            "record_time": 3.2 * time,
            "fields_every": 2,
        },
        "les": {"n": 8, "step_ratio": 4},
        "closure": {"kind": "smagorinsky"},
        "train": {"objective": {"flow_energy": 1}},
        "evaluate": {"time": 0.8 * time, "every": 2, "starts": 2, "rdf_bins": 4, "rdf_reach": 0.25},
    }
    folder.mkdir()
    (folder / "decay.yaml").write_text(json.dumps(config))
    trials, measure = [], tuning.measure

    def recording(job, stage, title, given):
        trials.extend(given)
        return measure(job, stage, title, given)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tuning, "measure", recording)
        for stage in ("dns", "train", "evaluate"):
            assert main([stage, str(folder / "decay.yaml"), "--out", str(folder / "run")]) == 0
    return folder / "run", trials


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    return decay(tmp_path_factory.mktemp("decay") / "first")


def test_the_targets_are_means_over_the_samples_of_the_les(tuned):
    folder, (trial, *_) = tuned
    dns = finished_dns(folder)
    states = [dns.state(run, 2 * step, 8) for run in dns.training_runs for step in (2, 4, 6, 8)]
    errors = np.mean([trial.judge.errors(state) for state in states], 0)
    assert sum(trial.judge.terms(errors).values()) < 1e-10
    assert read_metrics(folder).closure.k_u_ratio == pytest.approx(1, abs=0.1)


def test_other_units_give_the_same_dimensionless_results(tuned, tmp_path):
    first, second = read_metrics(tuned[0]), read_metrics(decay(tmp_path / "si", LENGTH, TIME)[0])
    assert second.closure.constant == first.closure.constant > 0
    for key, entry in first.entries().items():
        other = second.entries()[key]
        assert len(entry.scorecard) > 25
        for name in entry.energies | entry.scorecard:
            of_length, of_time = (ENERGIES | SCORES)[name].powers(3)
            factor = LENGTH**of_length * TIME**of_time
            for field, value in entry.score(name):
                scale = factor if field in ("value", "error", "error95") else 1
                found = getattr(other.score(name), field)
                if value is None or isinstance(value, bool):
                    assert found == value, name
                else:
                    assert found / scale == pytest.approx(value, rel=1e-3, abs=1e-5), name
        assert (other.E_u_mismatch or 0) == pytest.approx(entry.E_u_mismatch or 0, rel=1e-3)
        assert other.rdf == pytest.approx(entry.rdf, rel=1e-3)
        scaled = np.array(entry.E_k[1:]) * LENGTH**3 / TIME**2
        np.testing.assert_allclose(other.E_k[1:], scaled, rtol=1e-3)


def test_a_constant_that_ends_at_a_bound_is_named(
    smoke_config, smoke_data, tmp_path, monkeypatch, capsys
):
    def rising_to_the_end(job, stage, title, trials):
        scores = [1 - t.closure.backscatter for t in trials]
        return [{"runs_blown_up": 0, "errors": np.full(trials[0].judge.size, s)} for s in scores]

    monkeypatch.setattr(tuning, "measure", rising_to_the_end)
    settings = [f"dns.folder={smoke_data}", "closure={kind: jansen_held, constant: 0.03}"]
    settings += ["evaluate={starts: 1, discard_time: 0, time: 0.4}"]
    options = ["--out", str(tmp_path), *(part for each in settings for part in ("--set", each))]
    for stage in ("train", "evaluate"):
        assert main([stage, str(smoke_config), *options]) == 0
    printed = capsys.readouterr()
    assert "is at an end of its range" in printed.out + printed.err
    assert read_metrics(tmp_path).closure.at_bound == ["backscatter"]


def test_only_the_ends_of_a_range_are_bounds():
    constant = CLASSICAL["smagorinsky"].dials["constant"]
    assert [constant.is_at_bound(value) for value in (0, 0.01, 0.17, 3, 11)] == [1, 0, 0, 0, 1]
