"""Evaluation and tuning on the smoke dataset, with models written straight to model.h5."""

import csv
import json
import shutil

import numpy as np
import pytest

from hpc_sgs import NeuralClosure, Physics, Simulation, load_model, save_model
from hpc_sgs.cli.main import main
from hpc_sgs.closures.table import CLASSICAL, CLOSURES
from hpc_sgs.config.datasets import dataset_folder
from hpc_sgs.config.loader import load_config
from hpc_sgs.errors import Stopped
from hpc_sgs.evaluation import runs as long_runs
from hpc_sgs.evaluation.search import search
from hpc_sgs.job.job import Job
from hpc_sgs.storage.dataset import Dataset

SHORT = ("evaluate.discard_time=0.2", "evaluate.time=0.8", "evaluate.starts=1")


def random_model(size=0.02, **settings):
    rng, model = np.random.default_rng(0), NeuralClosure.untrained(hidden=3, **settings)
    return model.with_weights(
        {k: w + rng.normal(0, size, w.shape) for k, w in model.weights.items()}
    )


def refuse(constant):
    raise ValueError(f"{constant} is not JSON")


class Run:
    def __init__(self, folder, config, settings):
        self.folder, self.config, self.settings = folder, config, settings
        folder.mkdir()

    def __call__(self, command, *settings):
        options = [part for each in (*self.settings, *settings) for part in ("--set", each)]
        return main([command, str(self.config), "--out", str(self.folder), *options])

    def evaluate(self, *settings):
        assert self("evaluate", *settings) == 0
        return json.loads((self.folder / "metrics.json").read_text(), parse_constant=refuse)

    def keep(self, model):
        save_model(self.folder / "model.h5", model)
        return self

    @property
    def dataset(self):
        return Dataset(dataset_folder(load_config(self.config, self.settings), self.folder))


@pytest.fixture
def new_run(tmp_path, smoke_config, smoke_data):
    def make(*settings, name="run"):
        return Run(tmp_path / name, smoke_config, [f"dns.folder={smoke_data}", *settings])

    return make


@pytest.fixture
def starts(monkeypatch):
    """The trial of every long run that is set up."""
    seen, original = [], long_runs._run

    def recording(job, stage, title, trials, identity):
        seen.extend(trial for trial in trials for _ in range(job.config.evaluate.starts))
        return original(job, stage, title, trials, identity)

    monkeypatch.setattr(long_runs, "_run", recording)
    return seen


def test_ratios_are_those_of_plain_runs_from_held_out_starts(new_run, smoke_config):
    run, config = new_run().keep(random_model()), load_config(smoke_config)
    metrics, data = run.evaluate(), run.dataset
    physics = Physics(
        n=16,
        dt=0.04,
        tau_p=data.tau_p,
        mass_loading=config.particles.mass_loading,
        **config.flow.model_dump(include=set(Physics.__dataclass_fields__), exclude_none=True),
    )
    (held_out,) = data.held_out_runs
    dns = [np.mean(data.read(name, held_out, slice(0, None, 4), 16) ** 2.0) for name in "uv"]
    for key, model in {"closure": random_model(), "no_model": None}.items():
        energies = []
        for snapshot in (0, data.n_snapshots // 2):
            start = data.state(held_out, snapshot, 16)
            les = Simulation(physics, start, forcing=data.forcing(16), closure=model)
            les.advance(25)
            for _ in range(50):
                les.advance(2)
                energies.append([np.mean(les.view.u**2), np.mean(les.view.v**2)])
        entry = metrics[key]
        expected = np.mean(energies, 0) / dns
        assert [entry["k_u_ratio"], entry["k_p_ratio"]] == pytest.approx(expected, rel=1e-5)
        shares = [side["k_u_error"] / side["k_u"] for side in (entry, metrics["dns"])]
        assert entry["k_u_ratio_error"] == pytest.approx(entry["k_u_ratio"] * np.hypot(*shares))
        misses = np.log(entry["E_u"][1:]) - np.log(metrics["dns"]["E_u"][1:])
        assert entry["E_u_mismatch"] == pytest.approx(np.sqrt(np.mean(misses**2)))
        assert sum(entry["E_p"]) == pytest.approx(entry["k_p"])
        assert (len(entry["E_u"]), len(entry["rdf"])) == (9, 10)
        assert (entry["blew_up"], entry["errors_reliable"]) == (False, False)
    assert metrics["format_version"] == 1


def test_only_what_has_changed_is_run_again(new_run, starts, capsys):
    run = new_run(*SHORT).keep(random_model())
    first = run.evaluate()
    assert (run.evaluate(), len(starts)) == (first, 2)
    assert "evaluate: already done" in capsys.readouterr().out

    assert run.keep(random_model(0.03))("report") == 2
    assert "has changed since it was evaluated" in capsys.readouterr().err
    second = run.evaluate()
    assert len(starts) == 3
    assert second["closure"] != first["closure"]
    assert second["no_model"] == first["no_model"]

    third = run.evaluate("evaluate.rdf_bins=4")
    assert [len(third[key]["rdf"]) for key in ("dns", "closure", "no_model")] == [4] * 3
    for path in (run.folder / "measurements").iterdir():
        path.write_bytes(path.read_bytes()[:-100])
    assert run.evaluate() == second
    assert "measuring again" in capsys.readouterr().out


def stop_at_every_pause(monkeypatch):
    def stop(job, save):
        save()
        raise Stopped("stopped")

    monkeypatch.setattr(Job, "pause_point", stop)


def test_stops_change_nothing_and_an_outdated_checkpoint_is_not_used(new_run, monkeypatch):
    expected = new_run(name="unbroken").keep(random_model(noise=0.5)).evaluate()
    stop_at_every_pause(monkeypatch)
    run = new_run().keep(random_model(0.05))
    assert run("evaluate") == 75
    run.keep(random_model(noise=0.5))
    assert [run("evaluate") for _ in range(5)] == [75] * 4 + [0]  # 125 steps, 32 at a time
    assert run.evaluate() == expected
    assert not list(run.folder.glob("checkpoints/evaluate*"))


def test_a_blow_up_is_a_result(new_run, capsys):
    run = new_run(*SHORT).keep(CLASSICAL["smagorinsky"](30.0))
    metrics = run.evaluate()
    closure = metrics["closure"]
    assert (closure["blew_up"], closure["k_u_ratio"], closure["E_u"]) == (True, None, None)
    assert 0 < closure["blow_up_time"] < 1
    assert metrics["no_model"]["k_u_ratio"] > 0
    assert "blew up in 1 of 1 runs" in capsys.readouterr().out
    assert run("report") == 0
    assert "blew up in 1 of 1 runs" in (run.folder / "report.html").read_text("utf-8")


def test_a_flow_without_particles(new_run, tmp_path, smoke_run, capsys):
    single = ["particles.count=0", "closure.kind=leith", "dns.record_time=1", "dns.runs=2"]
    single.append("train.objective=particle_spectrum")  # which a classical closure may leave unused
    run = new_run(*SHORT, *single, f"dns.folder={tmp_path / 'dns'}")
    assert run("run") == 0
    closure = run.evaluate()["closure"]
    assert closure["k_u_ratio"] > 0
    assert [closure[name] for name in ("k_p_ratio", "E_p", "rdf")] == [None] * 3
    assert {path.name for path in run.folder.glob("*.png")} == {
        "spectra.png",
        "vorticity.png",
        "scorecard.png",
    }
    assert run("tune-noise") == 2
    assert "which the leith closure does not have" in capsys.readouterr().err

    assert main(["compare", str(run.folder), str(smoke_run), "--out", str(tmp_path)]) == 0
    with (tmp_path / "compare.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["model"] == "closure"]
    assert [bool(row["k_p_ratio"]) for row in rows] == [False, True]


def test_every_training_case_is_evaluated(new_run):
    run = new_run(*SHORT, "train.meshes=[12, 16]").keep(random_model())
    metrics = run.evaluate()
    (other,) = metrics["cases"].values()
    assert [len(case["closure"]["E_u"]) for case in (metrics, other)] == [9, 7]
    assert other["dns"]["k_u"] < metrics["dns"]["k_u"]
    assert other["dns"]["k_p"] == metrics["dns"]["k_p"]


def test_baselines_are_tuned_on_training_runs_alone_and_resume(new_run, starts, monkeypatch):
    run = new_run(*SHORT, "evaluate.baselines=[smagorinsky]").keep(random_model())
    expected = run.evaluate()
    held_out = [trial for trial in starts if set(trial.dns_runs) & set(run.dataset.held_out_runs)]
    assert held_out == starts[-3:]
    tried = [trial.closure.constant for trial in starts[:-3]]
    assert len(tried) >= 14
    assert expected["smagorinsky"]["constant"] == held_out[-1].closure.constant in tried

    stop_at_every_pause(monkeypatch)
    shutil.rmtree(run.folder / "measurements")
    assert [run("evaluate") for _ in range(2)] == [75, 75]
    monkeypatch.undo()
    assert run.evaluate() == expected


def test_tuned_noise_stands_beside_its_model_until_that_changes(new_run, starts, capsys):
    run = new_run(*SHORT).keep(random_model(0.2))
    before = (run.folder / "model.h5").read_bytes()
    assert run("tune-noise") == 0
    assert {trial.dns_runs for trial in starts} == {run.dataset.training_runs}
    assert (run.folder / "model.h5").read_bytes() == before
    noise = load_model(run.folder / "model_noise_tuned.h5").noise
    assert f"noise {noise:g} is the best" in capsys.readouterr().out
    metrics = run.evaluate()
    assert (metrics["closure"]["noise"], metrics["noise_tuned"]["noise"]) == (0, noise)
    assert "noise_tuned" not in run.keep(random_model()).evaluate()
    assert "is of an earlier model" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "settings", "message"),
    [
        ("evaluate", ["evaluate.starts=202"], "only 201 states"),
        ("report", [], "run `hpc-sgs evaluate` first"),
        ("evaluate", ["dns.seed=7"], "hpc-sgs dns"),
    ],
)
def test_what_is_missing_is_named(new_run, command, settings, message, capsys):
    assert new_run(*settings).keep(random_model())(command) == 2
    assert message in capsys.readouterr().err


def test_evaluation_needs_a_model(new_run, capsys):
    assert new_run()("evaluate") == 2
    assert "run `hpc-sgs train` first" in capsys.readouterr().err


@pytest.mark.parametrize("best", [0.004, 0.1, 0.77, 3.0, 400.0])
def test_the_search_finds_a_minimum_next_to_failures(best):
    def scores(values):
        return [abs(np.log(v / best)) if 0 < v < 3 * best else np.inf for v in values]

    tried = search(scores, guess=1.0)
    assert min(tried, key=tried.get) == pytest.approx(best, rel=0.05)
    assert len(tried) <= 18


def test_the_search_can_choose_zero_and_ends_if_everything_fails():
    tried = search(lambda values: values, guess=0.2, power=3)
    assert min(tried, key=tried.get) == 0
    assert len(search(lambda values: [np.inf] * len(values), guess=1.0)) <= 18


def serves_2d(kind):
    return CLOSURES[kind].dimensions != 3 or "dimensions" in CLOSURES[kind].setting_names()


@pytest.mark.parametrize("kind", [*filter(serves_2d, CLOSURES)])
def test_every_kind_in_the_table_is_the_one_that_is_trained_and_shown(kind, new_run):
    given = [f"closure.{name}=0.1" for name in getattr(CLOSURES[kind], "dials", ())]
    run = new_run(*SHORT, f"closure.kind={kind}", "train.iterations=1", *given)
    assert run("train") == 0
    assert type(load_model(run.folder / "model.h5")) is CLOSURES[kind]
    assert run.evaluate()["closure"]["kind"] == kind


def test_a_baseline_is_tuned_to_the_networks_statistics_in_all_its_constants(new_run, starts):
    chains = (
        "train.chains={iterations: 1, lag: 2, statistics: {flow_spectrum: 1, velocity_change: 1}}"
    )
    run = new_run(*SHORT, chains, "evaluate.baselines=[jansen_held]").keep(random_model())
    entry = run.evaluate()["jansen_held"]
    assert {trial.judge.definition[0][1] for trial in starts if trial.judge} == {"velocity_change"}
    assert len({trial.closure.backscatter for trial in starts if trial.judge}) >= 14
    assert entry["other_constants"] == {"backscatter": starts[-1].closure.backscatter}
    assert set(entry["trained_on"]) == {"k_u", "E_u", "vorticity_rms", "acceleration_rms"}
    assert entry["scorecard"]["vorticity_flatness"]["ratio"] > 0


def test_a_baseline_is_marked_by_its_own_tuning_under_another_judge(new_run, smoke_run):
    chains = "train.chains={iterations: 1, statistics: {vorticity_flatness: 1}}"
    settings = chains, "evaluate.baselines=[smagorinsky]", f"evaluate.dns={smoke_run}"
    run = new_run(*SHORT, *settings).keep(random_model())
    assert run.evaluate()["smagorinsky"]["trained_on"] == ["vorticity_flatness"]
