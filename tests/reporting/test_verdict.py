"""What the verdict and the tables say of results whose truth is known."""

import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from hpc_sgs.evaluation.metrics import (
    CaseMetrics,
    Metrics,
    Score,
    Setting,
    Statistics,
    read_metrics,
)
from hpc_sgs.reporting import compare, figures
from hpc_sgs.reporting.case import case_grid, description
from hpc_sgs.reporting.grid import Grid, cells, html_grid, text_grid, typeset
from hpc_sgs.reporting.ranking import ranking
from hpc_sgs.reporting.rows import rows_of
from hpc_sgs.reporting.series import read_series
from hpc_sgs.reporting.terminal import results_text
from hpc_sgs.reporting.verdict import run_verdict

STORED = sorted(Path(__file__).parents[1].glob("stored/*/runs/finished"))
SI = {"units": {"length": "m", "time": "s"}, "dt": 1e-3, "viscosity": 1.5e-5}
TRUTH = {"k_u": 2e-6, "k_p": 1e-6, "dispersion": 4e-9, "collision_kernel": 6.47e-8}


def entry(kind, error=0.01, rough=(), is_ratio=True, trained_on=(), samples=100, **ratios):
    """Each statistic is the truth times its ratio, and `error` is relative."""
    scores = {}
    for name, truth in TRUTH.items():
        ratio, is_reliable = ratios.get(name, 1.0), name not in rough
        numbers = {"value": ratio * truth, "error": error * truth, "error95": 2 * error * truth}
        if is_ratio:
            numbers |= {"ratio": ratio, "ratio_error": error, "ratio_error95": 2 * error}
        scores[name] = Score(**numbers, reliable=is_reliable, ratio_reliable=is_reliable)
    energies = {name: scores.pop(name) for name in ("k_u", "k_p")}
    return Statistics(
        kind=kind,
        runs=2,
        blew_up=False,
        independent_samples=samples,
        trained_on=[*trained_on],
        k_u=energies["k_u"].value,
        energies=energies,
        scorecard=scores,
    )


def blown_up(kind):
    return Statistics(kind=kind, runs=2, blew_up=True, runs_blown_up=1, blow_up_time=2.5e-4)


def metrics(closure, setting=None, **others):
    case = {"label": "main", "n": 16, "length": 0.1, "particles": 100, "stokes": 0.255}
    case |= {"tau_p": 4.94e-3, "averaged_time": 2.0, "reference": "a", "dimensions": 3}
    case |= {"wavenumber": [], "separation": []} | SI | (setting or {})
    entries = {"dns": entry("dns", 0.001, is_ratio=False), "no_model": entry("none")} | others
    return Metrics(case=Setting(**case), closure=closure, model_fingerprint="", **entries)


def prediction(setting=None, **options):
    return metrics(
        entry("neural", is_ratio=False, **options),
        setting,
        dns=Statistics(kind="dns", runs=0, blew_up=False),
        no_model=entry("none", is_ratio=False, k_u=2.0),
    )


def said(found):
    return " ".join(run_verdict(rows_of(found)))


def test_it_names_what_is_right_and_wrong_and_what_was_trained_on():
    closure = entry("neural", trained_on=["k_u", "k_p"], k_p=1.3, collision_kernel=2.27)
    text = said(metrics(closure, no_model=entry("none", k_u=2.4, k_p=1.6, collision_kernel=1.52)))
    assert "to within 10% in 2 of 4 statistics" in text
    assert "trained on the flow's energy, but not on the dispersion" in text
    assert "2 wrong: the inward flux of close pairs (2.270 +/- 0.010 times" in text
    assert "Of those 2, it was trained on the particles' energy." in text
    assert "with no model in 2 statistics, and worse in the inward flux of close pairs" in text
    assert "long enough" in text


def test_being_right_only_where_it_was_trained_is_said():
    closure = entry("neural", trained_on=["k_u", "k_p"], dispersion=1.5, collision_kernel=2.0)
    assert "but only in what it was trained on" in said(metrics(closure))
    assert (
        "was trained on" not in said(metrics(closure, {"training_known": False})).split("file")[0]
    )


@pytest.mark.parametrize("ratio", [1.0, 1.3])
def test_a_wide_interval_is_neither_right_nor_wrong(ratio):
    text = said(metrics(entry("neural", error=0.2, **dict.fromkeys(TRUTH, ratio))))
    assert "is not shown to match" in text
    assert "None is shown to be wrong" in text
    assert "no better and no worse" in text
    assert "too short to settle 4 of the 4" in text


def test_the_advice_is_for_the_side_that_is_short():
    les = said(metrics(entry("neural", error=0.2)))
    closure = entry("neural", error=0.001)
    reference = said(metrics(closure, dns=entry("dns", 0.2, is_ratio=False, samples=3)))
    assert [("evaluate.time" in text, "dns.record_time" in text) for text in (les, reference)] == [
        (True, False),
        (False, True),
    ]
    assert "too short to tell" in reference


def test_results_without_errors_may_be_chance():
    text = said(metrics(entry("neural", error=0.0, k_u=1.5), {"decaying": True}))
    assert "no standard errors" in text
    assert "evaluate.starts" in text


def test_the_strongest_baseline_is_the_one_that_is_named():
    baselines = {
        "smagorinsky": entry("smagorinsky", k_u=0.3, k_p=0.3, dispersion=3.0),
        "vreman": entry("vreman", k_u=0.7),
        "leith": blown_up("leith"),
    }
    text = said(metrics(entry("neural", dispersion=1.5), **baselines))
    assert "best of 3 baselines (Vreman) in the flow's energy, and worse in the dispersion" in text


@pytest.mark.parametrize(
    ("bare", "cause"), [(entry("none"), "closure is unstable"), (blown_up("none"), "too long")]
)
def test_a_blow_up_has_a_likely_cause(bare, cause):
    text = said(metrics(blown_up("neural"), no_model=bare))
    assert "blew up in 1 of 2 runs, first at t = 2.50e-4 s" in text
    assert cause in text
    assert "match" not in text


def test_doubtful_data_come_first_and_data_that_were_trained_on_are_named():
    verdict = "this recording can't support a closure: too noisy"
    setting = {"judge": "tracks", "data_grade": "bad", "data_verdict": verdict}
    found = metrics(entry("neural"), setting | {"trained_runs": [0], "warnings": ["not held out"]})
    assert verdict in run_verdict(rows_of(found))[0]
    assert "trained on these very data" in said(found)
    assert not re.search("DNS|outside", results_text(found))


def test_what_the_reference_cannot_test_is_said():
    found = metrics(entry("neural"))
    assert "no reference data" not in said(found)
    del found.dns.scorecard["dispersion"]
    assert "in 3 of 3 statistics" in said(found)
    assert "There are no reference data for the dispersion." in said(found)


def test_every_further_case_has_a_sentence():
    other = metrics(entry("neural", k_u=0.5), {"label": "n=8 St=1", "particles": 0})
    found = metrics(entry("neural"))
    found.cases = {"coarse": CaseMetrics(case=other.case, **other.entries())}
    assert "In the case n=8 it gets 3 of 4 statistics right and 1 wrong" in said(found)


@pytest.mark.parametrize(
    ("setting", "options", "words"),
    [
        ({}, {}, ["(2.000 +/- 0.020)e-6 m^2/s^2", "2.00 times", "long enough", "lies within"]),
        ({}, {"error": 0.2}, ["too short", "only to within 40%", "evaluate.time"]),
        ({}, {"samples": 3}, ["too short", "3 independent samples"]),
        ({"warnings": ["les.n is 8"]}, {}, ["lies outside", "warning: les.n is 8"]),
        (
            {"training_range": {"stokes": [0.4, 3.0]}},
            {},
            ["Stokes number is 0.255 (trained at 0.4"],
        ),
        ({"training_known": False}, {}, ["does not record"]),
        ({"decaying": True}, {}, ["over the decay", "scatter of 2 runs"]),
    ],
)
def test_a_prediction_says_what_it_found_and_speaks_of_no_dns(setting, options, words):
    found = prediction(setting, **options)
    text = results_text(found) + description(found)
    assert all(each in text for each in words), text
    assert ("lies within" in text) == (not setting or "decaying" in setting)
    assert not re.search("DNS|rms log error|wrong", text)


def test_a_comparison_ranks_only_closures_that_share_their_reference():
    def closure(found):
        return next(row for row in rows_of(found) if row.key == "closure")

    runs = {
        "poor": closure(metrics(entry("neural", k_u=2.0, k_p=2.0))),
        "good": closure(metrics(entry("neural"))),
        "elsewhere": closure(metrics(entry("neural"), {"reference": "b"})),
        "alone": closure(prediction()),
        "wild": closure(metrics(blown_up("neural"))),
    }
    first, *others = ranking(runs)
    assert "good does better than poor in 2 statistics, and worse in none" in first
    assert "elsewhere" not in first
    for words in ("their own", "alone has no reference data", "wild blew up"):
        assert words in " ".join(others)


def test_a_comparison_of_predictions_keeps_every_model_apart(tmp_path, monkeypatch):
    monkeypatch.setattr("hpc_sgs.reporting.figures.sheet", lambda *_: None)
    for name, error in (("short", 0.1), ("long", 0.01)):
        found = prediction(error=error)
        found.no_model.scorecard["dispersion"].error *= error
        (tmp_path / name).mkdir()
        (tmp_path / name / "metrics.json").write_text(found.as_json())
    compare.compare([tmp_path / "short", tmp_path / "long"], tmp_path)
    page = (tmp_path / "compare.html").read_text("utf-8")
    assert all(f"<th>no model of {name}</th>" in page for name in ("short", "long"))
    assert "DNS" not in page


def test_each_cell_has_its_own_mark_and_its_digits_in_si_units():
    text = results_text(metrics(entry("neural", rough=["dispersion"])))
    marked = [line for line in text.splitlines() if re.search(r"\d\*", line)]
    assert [(line.split()[0], line.count("*")) for line in marked] == [("dispersion", 1)]
    assert text.count("\n* ") == 1
    assert "*" not in results_text(metrics(entry("neural")))
    assert re.search(r"inward flux of pairs.*\[m\^3/s\] +\(6.4700 \+/- 0.0065\)e-8", text)
    assert "r = 0.00156 m apart" in text


def test_a_correlation_time_beyond_the_record_is_not_left_blank():
    found = metrics(entry("neural"))
    found.dns.scorecard["flow_time"] = Score(value=1.4, error=0.1)
    found.closure.scorecard["flow_time"] = Score(value=None, error=None)
    assert re.search(r"correlation time, flow.*1\.40.*beyond the longest lag", results_text(found))


def test_the_case_has_its_units_and_no_stokes_number_that_is_unknown():
    found = prediction(
        {
            "stokes": None,
            "dissipation": 0.04,
            "kolmogorov_length": 5.39e-4,
            "kolmogorov_time": 0.0194,
        }
    )
    text = re.sub(" +", " ", text_grid(case_grid(found)))
    for words in ("1.50e-5 m^2/s", "ε 0.0400 m^2/s^3", "τ_p 0.00494 s", "Δ/η 11.6"):
        assert words in text
    assert "Stokes" not in text
    assert "100 inertial particles" in description(found)
    assert "100 tracers" in description(prediction({"stokes": 0.0}))


@pytest.mark.parametrize("run", STORED, ids=lambda run: run.parts[-3])
def test_stored_results_get_a_verdict_and_the_usual_energy_spectrum(run):
    found = read_metrics(run)
    assert "too short to tell" in said(found)
    row, axes = rows_of(found)[0], Figure().add_subplot()
    figures.draw_curve([figures.Curve("", row, {"color": "black"})], "E_k", axes)
    k, spectrum = axes.lines[0].get_data()
    np.testing.assert_allclose(spectrum, found.dns.E_k[1:])
    # The rest of the energy is in the corners of these coarse meshes, beyond the last shell.
    assert 0.9 < spectrum.sum() * k[0] / found.dns.k_u <= 1


def test_a_wide_table_is_continued_and_loses_no_column():
    values = [f"{k}.000 +/- 0.010" for k in range(20)]
    page = html_grid(Grid(cells("name", *map(str, range(20))), [cells("energy", *values)]))
    assert page.count("<table") == page.count("energy") == 4
    assert all(typeset(value) in page for value in values)


def test_symbols_are_typeset_and_other_text_is_not():
    shown = typeset("k_u is (-6.47 +/- 0.17)e-8 m^2/s^2")
    assert shown.startswith("k<sub>u</sub> is (&minus;6.47&nbsp;±&nbsp;0.17)&times;10<sup>&minus;8")
    assert typeset("run_a lr=1e-3 n-1 <b>") == "run_a lr=1e-3 n-1 &lt;b&gt;"


def test_time_series_are_read_run_by_run_and_a_blow_up_is_drawn(tmp_path):
    lines = ["run,step,time,k_u", "0,0,0,1", "0,1,0.5,2", "1,0,0,3", "1,1,0.5,1e30", "1,2,1,nan"]
    (tmp_path / "time_series.csv").write_text("\n".join(lines))
    series = read_series(tmp_path)
    np.testing.assert_equal([run["k_u"] for run in series["closure"]], [[1, 2], [3, 1e30, np.nan]])
    curves = [figures.Curve(row.key, row, {"color": "black"}) for row in rows_of(prediction())]
    sheet = figures.series_figure(curves, series, 0.2)
    assert ([*sheet.panels], [*sheet.legend]) == (["Kinetic energy of the flow"], ["closure"])
