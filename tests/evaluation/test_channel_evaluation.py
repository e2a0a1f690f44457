"""A channel judged by a DNS of our own and by a table, and a box with several species."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.closures.seen_flow import SeenFlowClosure
from hpc_sgs.config.loader import config_from_dict, dump_config
from hpc_sgs.data.cases import judging_source
from hpc_sgs.evaluation.cautions import run_warnings
from hpc_sgs.evaluation.metrics import Score, read_metrics
from hpc_sgs.statistics.wall_profiles import mean_profiles
from hpc_sgs.storage.model import save_model

TABLE = Path(__file__).parents[2] / "configs/tables/channel_180.csv"
LES = """
closure: {kind: vreman, constant: 0.07}
les.n: [6, 8, 6]
evaluate: {starts: 2, every: 2, precision: float32}
"""
AIR = """
flow: {length: [0.08, 0.04, 0.04], viscosity: 1.5e-5, pressure_gradient: 0.9, density: 1.2}
particles: {count: 300, density: 1000, species: [{stokes: 5}, {stokes: 90, at_wall: deposit}]}
dns: {n: [12, 15, 12], runs: 3, held_out: 2, record_time: 0.2, fields_every: 2}
dns.flow_spin_up: {min_time: 0.02, max_time: 0.02}
evaluate.discard_time: 0.01
evaluate.time: 0.3
"""


@pytest.fixture(scope="module", autouse=True)
def without_figures():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hpc_sgs.reporting.figures.sheet", lambda *_: None)
        yield


def run(folder, text):
    (folder / "case.yaml").write_text(LES + text)
    assert main(["run", folder / "case.yaml", "--out", folder / "run"]) == 0
    return folder / "run"


@pytest.fixture(scope="module")
def duct(tmp_path_factory):
    return run(tmp_path_factory.mktemp("duct"), AIR)


def test_the_les_is_held_to_the_flow_rate_and_the_ages_of_the_dns(duct):
    found, source = read_metrics(duct), judging_source(duct)
    record = mean_profiles([source.profiles(run) for run in source.held_out_runs])
    assert found.dns.re_tau == pytest.approx(record.re_tau)
    assert found.dns.re_tau_error > 0
    assert found.case.bulk_velocity == pytest.approx(record.bulk_velocity)
    assert found.closure.scorecard["bulk_velocity"].ratio == pytest.approx(1, rel=1e-5)
    ratio = (found.closure.re_tau / record.re_tau) ** 2
    assert found.closure.wall_stress_ratio == pytest.approx(ratio)
    oldest, height = record.species[0].ages[-1], 5 * 0.02 / found.case.wall_numbers["re_tau"]
    assert found.case.particle_age == pytest.approx(oldest)
    share = record.species[0].between(0.75 * oldest, oldest).share_below(height)
    assert found.dns.species[0].scorecard["near_wall_share"].value == pytest.approx(share[0])
    assert found.closure.species[1].scorecard["deposition_velocity"].ratio > 0
    assert found.closure.spanwise_spectrum_u_mismatch > 0
    assert (duct / "streaks.png").exists()


def test_an_eddy_viscosity_carries_a_share_of_the_shear_stress(duct):
    found = read_metrics(duct)
    assert min(found.closure.curves["modelled_stress"].values[1:-1]) > 0
    assert 0 < found.closure.scorecard["modelled_shear_share"].value < 1
    assert "modelled_shear_share" not in found.no_model.scorecard


@pytest.mark.parametrize(("growth", "error", "count"), [(1.2, 0.02, 1), (1.2, 0.2, 0), (1, 0, 0)])
def test_particles_that_still_drift_draw_a_warning(duct, growth, error, count):
    found = read_metrics(duct)
    for each in found.closure.species:
        each.scorecard["near_wall_growth"] = Score(value=growth, error=error)
    assert sum("grew by 20% for St+ = 5" in text for text in run_warnings(found)) == count


def test_a_table_judges_the_flow_alone_and_runs_are_compared(duct, tmp_path):
    times = "evaluate.discard_time: 0.1\nevaluate.time: 0.5\n"
    table = run(tmp_path, f"profiles.file: {TABLE}\nparticles: {{count: 50, stokes: 5}}\n{times}")
    found = json.loads((table / "metrics.json").read_text())
    assert found["dns"]["re_tau"] == pytest.approx(178.1, abs=0.1)
    assert found["closure"]["wall_stress_ratio_error"] > 0
    assert found["closure"]["species"][0]["scorecard"]["near_wall_share"]["ratio"] is None
    assert "no reference data for the share below" in (table / "report.html").read_text()

    assert main(["compare", duct, table, "--out", tmp_path]) == 0
    rows = pd.read_csv(tmp_path / "compare.csv").query("model == 'closure'")
    assert rows.wall_stress_ratio.dropna().iloc[-1] == pytest.approx(
        found["closure"]["wall_stress_ratio"]
    )
    assert rows.near_wall_share.notna().sum() == 3
    assert "k_u" not in rows


def test_a_prediction_in_a_box_goes_by_species(tmp_path, text_reports):
    settings = ["flow.viscosity=1.5e-5", "flow.forcing.power=0.04", "flow.length=0.1", "les.n=8"]
    settings += ["particles={count: 300, species: [{stokes: 0.02}, {stokes: 30}]}"]
    settings += ["evaluate={starts: 1, discard_time: 0.1, time: 0.4}", "flow.gravity=[0, 0, -1]"]
    sizes = {"particles.species": [{"stokes": 1.0}, {"stokes": 3.0}], "closure.kind": "seen_flow"}
    trained = {"config": dump_config(config_from_dict({"flow.dimensions": 3} | sizes))}
    model = tmp_path / "sizes.h5"
    save_model(model, SeenFlowClosure.untrained(hidden=16), trained | {"omega_rms": 10.0})
    assert main(["predict", model, "--out", tmp_path, *(f"--set={k}" for k in settings)]) == 0
    found, series = read_metrics(tmp_path), pd.read_csv(tmp_path / "time_series.csv")
    light, heavy = found.closure.species
    assert [each.stokes for each in found.case.species] == pytest.approx([0.02, 30])
    assert found.case.dt > 10 * found.case.species[0].tau_p
    assert (light.k_p + heavy.k_p) / 2 == pytest.approx(found.closure.k_p)
    falling = heavy.scorecard["settling_speed"].value
    assert falling == pytest.approx(found.case.species[1].tau_p, rel=0.2)
    assert light.k_p == pytest.approx(found.no_model.species[0].k_p)  # with its interpolation
    assert series.slip_rms_0.iloc[-1] < series.slip_rms_1.iloc[-1]
    assert found.closure.species_pairs["0-1"].scorecard["approach_speed"].value > falling / 3
    assert "St = 0.02 with St = 30" in (tmp_path / "report.html").read_text()
    assert np.isfinite(series.to_numpy()).all()
