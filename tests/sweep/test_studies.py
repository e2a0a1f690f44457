import csv
import re
from pathlib import Path

import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.config import work
from hpc_sgs.config.loader import config_from_dict, load_config
from hpc_sgs.sweep import cost
from hpc_sgs.sweep.plan import load_sweep

ROOT = Path(__file__).parents[2]
STUDIES = sorted((ROOT / "configs" / "studies").glob("*.yaml"))
SHORT = [
    "dns={runs: 2, record_time: 0.4, flow_spin_up.min_time: 0, flow_spin_up.max_time: 0.2}",
    "dns.particle_spin_up={min_time: 0, max_time: 0.2}",
    "train={iterations: 3, batch: 2, normalize: false}",
    "evaluate={starts: 1, discard_time: 0, time: 0.4}",
]
# What that flow lacks for a study's longest window and its finest mesh.
ROOM = {
    "window_length": ["dns.record_time=7", "train={iterations: 2, batch: 1}"],
    "resolution": ["dns.n=48"],
}

each_study = pytest.mark.parametrize("study", STUDIES, ids=lambda path: path.stem)


@each_study
def test_the_stated_cost_is_the_models(study, capsys):
    assert main(["sweep", "list", study]) == 0
    (hours,) = re.findall(r"about [\d,.]+ core-hours", capsys.readouterr().out)
    assert hours in study.read_text()
    assert hours in re.search(rf"\| `{study.stem}` .*", (ROOT / "docs/sweeps.md").read_text())[0]


def test_cost_follows_the_work_and_counts_a_shared_dns_once():
    def seconds(*iterations):
        changes = [{"train": {"iterations": n, "batch": 10, "steps": 80}} for n in iterations]
        return 3600 * cost.core_hours(map(config_from_dict, changes))

    window = work.WINDOW_OF_40_STEPS["steps"]
    assert seconds(5) - seconds(0) == pytest.approx(5 * 10 * 2 * window)
    samples = 2 * 4 * 131 / (8 * 3.54e-3) / 4
    les_steps = 2 * 4 * 175 / (8 * 3.54e-3)
    assert seconds(0, 0) - seconds(0) == pytest.approx(
        les_steps * work.LES_STEP + samples * work.SPECTRA
    )


@each_study
def test_it_runs_end_to_end_at_smoke_size(study, smoke_config, tmp_path, monkeypatch):
    # Figures are most of a small run's cost, and other tests draw them.
    monkeypatch.setattr("hpc_sgs.reporting.report.report", lambda job: None)
    changes = SHORT + ROOM.get(study.stem, [])
    options = ["--base", smoke_config, "--repeats", "1", *(f"--set={c}" for c in changes)]
    assert main(["sweep", "run", study, "--out", tmp_path, *options]) == 0
    assert main(["sweep", "collect", "--out", tmp_path]) == 0
    with (tmp_path / "summary.csv").open() as file:
        ratios = [float(row["k_u_ratio"]) for row in csv.DictReader(file)]
    assert len(set(ratios)) == len(ratios) > 1


def test_the_files_behind_the_results_exist_and_load():
    named = re.findall(r"`(validation/[\w/]+\.\w+)`", (ROOT / "docs/results.md").read_text())
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []
    for path in ROOT.glob("validation/*/*.yaml"):
        if "hpc-sgs sweep run" in path.read_text():
            assert load_sweep(path).tasks
        else:
            assert load_config(path, trains=False).dns.held_out


def test_at_constant_seeding_cost_follows_the_work_once_the_spectra_are_no_direct_sum():
    def growth(objective):
        def hours(n, iterations):
            train = {"iterations": iterations, "objective": objective}
            sizes = {"les.n": n, "les.step_ratio": 2, "particles.count": 2000 * (n // 32) ** 2}
            return cost.core_hours([config_from_dict({"train": train, **sizes})])

        return (hours(256, 9) - hours(256, 0)) / (hours(64, 9) - hours(64, 0))

    assert growth("full_state") == pytest.approx(16)
    assert growth("both_spectra") == pytest.approx(16)
