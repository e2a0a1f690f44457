"""Chains: their whole gradient, that they lower a loss, and the terms that only they have."""

import csv

import numpy as np
import pytest

from hpc_sgs import NeuralClosure, Simulation, Window
from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.data.cases import main_case
from hpc_sgs.data.training_view import TrainingData
from hpc_sgs.job.job import Job, Silent
from hpc_sgs.objectives.means import MeanObjective
from hpc_sgs.parallel.world import World

CHAINS = ["train.iterations=0", "train.chains={iterations: 80, count: 2, steps: 10}"]


@pytest.fixture
def data(smoke_config, smoke_data, tmp_path):
    def make(*settings):
        config = load_config(smoke_config, [f"dns.folder={smoke_data}", *settings])
        job = Job(config, tmp_path, World.current(), Silent())
        return TrainingData(main_case(job), config.train, job.world), config

    return make


def test_gradcheck_sees_the_running_means_share_of_the_gradient(smoke_config, monkeypatch):
    evaluate = MeanObjective.evaluate

    def wrong(self, window, closure, start, mean_error, *rest):
        result, *others = evaluate(self, window, closure, start, mean_error, *rest)
        if first.pop() if first else False:
            gradient = evaluate(self, window, closure, start, -7 * mean_error, *rest)[0].gradient
            result = result._replace(gradient=gradient)
        return result, *others

    first, command = [True], ["gradcheck", smoke_config, *(f"--set={each}" for each in CHAINS)]
    assert main(command) == 0
    monkeypatch.setattr(MeanObjective, "evaluate", wrong)
    assert main(command) == 1


def test_chains_lower_their_loss(smoke_config, smoke_data, tmp_path):
    def late_loss(rate):
        settings = [*CHAINS, f"dns.folder={smoke_data}", f"train.chains.learning_rate={rate}"]
        options = [f"--set={each}" for each in settings]
        assert main(["train", smoke_config, "--out", tmp_path / rate, *options]) == 0
        with (tmp_path / rate / "history.csv").open() as file:
            return np.mean([float(row["loss"]) for row in csv.DictReader(file)][-20:])

    assert late_loss("0.005") < 0.8 * late_loss("1e-12")


@pytest.mark.parametrize("sampling", ["steps", "stages"])
def test_the_velocity_change_is_that_of_plain_runs(sampling, data):
    item, _ = data("train.chains={lag: 3, statistics: {velocity_change: 1}}")
    source, physics, closure = item.case.source, item.case.physics, NeuralClosure.untrained()
    v = np.array([source.read("v", run, slice(None), 16) for run in source.training_runs], float)
    target = np.square(v[:, 6:] - v[:, :-6]).mean()
    run, seen = Simulation(physics, start := source.state(0, 0, 16)), []
    for _ in range(9):
        seen.append(run.state.v)
        run.advance()
    objective, window = (
        item.mean_objective({"velocity_change": 1}),
        Window(physics, 8, sampling=sampling),
    )
    errors = objective.evaluate(window, closure, (start, None), np.zeros(1), 0.0, (0,))[1]
    assert errors + 1 == pytest.approx(np.square(np.subtract(seen[3:], seen[:-3])).mean() / target)


def test_tracks_give_the_velocity_change_of_the_dns(data, smoke_run, tmp_path, monkeypatch):
    from hpc_sgs.data.tracks.changes import mean_at_lag
    from hpc_sgs.data.tracks.file import TrackFile
    from hpc_sgs.data.tracks.measured import Measured, Reading
    from hpc_sgs.errors import InputError

    monkeypatch.setattr("hpc_sgs.data.tracks.importing.track_figure", lambda *_: b"")
    assert main(["export-tracks", smoke_run, "--out", tmp_path / "t.csv", "--keep", "0.9"]) == 0
    assert main(["import-tracks", tmp_path / "t.csv", "--out", tmp_path / "t.h5"]) == 0
    v, file = data()[0].case.source.read("v", 0, slice(None), 16), TrackFile(tmp_path / "t.h5")
    exact = [np.square(v[lag:] - v[:-lag]).mean() for lag in (2, 3)]
    tracks = Measured(file, range(201), Reading())
    found = [mean_at_lag(tracks, lag, World.current()) for lag in (2, 2.5, 3)]
    assert found[::2] == pytest.approx(exact, rel=0.1)
    assert found[0] < found[1] < found[2]
    with pytest.raises(InputError, match=r"Raise train\.chains\.lag 2-fold"):
        mean_at_lag(tracks, 0.5, World.current())


@pytest.mark.parametrize("kind", ["neural", "scale_free_langevin"])
def test_the_asymmetry_has_an_exact_gradient(kind, smoke_config):
    settings = [*CHAINS, f"closure={{kind: {kind}, symmetric: true}}", "train.chains.asymmetry=50"]
    assert main(["gradcheck", smoke_config, *(f"--set={each}" for each in settings)]) == 0


def test_a_weight_on_the_asymmetry_lowers_it(smoke_config, smoke_data, tmp_path):
    def late_asymmetry(weight):
        settings = [*CHAINS, f"dns.folder={smoke_data}"]
        settings += ["closure={kind: scale_free, symmetric: true}", "train.chains.iterations=40"]
        settings += ["train.chains.learning_rate=0.01", f"train.chains.asymmetry={weight}"]
        out = tmp_path / str(weight)
        assert main(["train", smoke_config, "--out", out, *(f"--set={s}" for s in settings)]) == 0
        with (out / "history.csv").open() as file:
            return np.mean([float(row["mean_asymmetry"]) for row in csv.DictReader(file)][-10:])

    assert 0 < late_asymmetry(300) / 300 < late_asymmetry(1e-9) / 1e-9 / 2
