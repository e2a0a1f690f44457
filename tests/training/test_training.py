"""The trainer and every method that a config can choose, at smoke size."""

import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from hpc_sgs import Adam, BlowUpError, InputError, NeuralClosure, State, Window, load_model
from hpc_sgs.cli.main import main
from hpc_sgs.config.derived import physics_of
from hpc_sgs.config.loader import load_config
from hpc_sgs.config.schema import Train
from hpc_sgs.config.window_memory import check_budget, window_bytes
from hpc_sgs.data.cases import main_case
from hpc_sgs.data.training_view import TrainingData
from hpc_sgs.errors import Stopped
from hpc_sgs.job.job import Job, Silent
from hpc_sgs.objectives.adam import flatten
from hpc_sgs.objectives.objective import Result
from hpc_sgs.objectives.table import NAMED
from hpc_sgs.parallel.world import World
from hpc_sgs.storage.dataset import Dataset
from hpc_sgs.storage.model import model_attributes
from hpc_sgs.training import validation
from hpc_sgs.training.chains import ChainBatch
from hpc_sgs.training.gradient import exact_sum, mean_gradient
from hpc_sgs.training.trainer import learning_rate, untrained_closure
from hpc_sgs.training.windows import Batch, WindowBatch

PAPER = Path(__file__).parents[2] / "configs" / "paper.yaml"
CHAINS = ["train.chains={iterations: 3, count: 2, steps: 3}"]
VALIDATION = ["train.validation={every: 2, starts: 1, discard_time: 0, time: 1}"]
VORTICES = [
    *CHAINS,
    "train.iterations=0",
    "closure.symmetric=true",
    "train.chains.statistics={vorticity_flatness: 1, velocity_change: 1}",
]
METHODS = {name: [f"train.objective={name}"] for name in [*NAMED, "a_priori"]} | {
    "stages": ["train.sampling=stages", "train.objective={flow_state: 2, density_spectrum: 0.5}"],
    "shell_weights": ["train.shell_weights=[0, 1, 4]"],
    "langevin": ["closure.kind=langevin", "train.objective=all_spectra", "train.paths=2"],
    "noisy_h_p": ["closure.noise=0.5", "train.paths=2"],
    "degraded": ["train.noise=0.2", "train.subset=0.5"],
    "parzen": ["train.taper=parzen", "train.objective=all_spectra"],
    "meshes_with_film": ["train.meshes=[12, 16]", "closure.film=true"],
    "chains": ["train.iterations=0", *CHAINS, "train.noise=0.1", "train.subset=0.5"],
    "symmetric": ["closure.symmetric=true", "closure.kind=langevin", "train.memory_mb=0.3"],
    "symmetric_a_priori": ["closure.symmetric=true", "train.objective=a_priori"],
    "vortices": [*VORTICES, *VALIDATION, "train.chains.lag=2", "train.sampling=stages"],
    "langevin_chains": ["closure.kind=langevin", *CHAINS, *VALIDATION],
}


def options(settings):
    return [word for setting in settings for word in ("--set", setting)]


@pytest.fixture
def train(smoke_config, smoke_data, tmp_path):
    def run(name, *settings, code=0):
        settings = [f"dns.folder={smoke_data}", "train.iterations=3", *settings]
        assert main(["train", smoke_config, "--out", tmp_path / name, *options(settings)]) == code
        return tmp_path / name

    return run


@pytest.fixture
def data(smoke_config, smoke_data, tmp_path):
    def make(*settings):
        config = load_config(smoke_config, [f"dns.folder={smoke_data}", *settings])
        job = Job(config, tmp_path, World.current(), Silent())
        return TrainingData(main_case(job), config.train, job.world), config.train

    return make


def weights(run):
    return flatten(load_model(run / "model.h5").weights)


def history(run):
    with (run / "history.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("method", METHODS)
def test_the_taylor_remainder_is_of_second_order(method, smoke_config, capsys):
    assert main(["gradcheck", smoke_config, *options(METHODS[method])]) == 0
    assert "passed" in capsys.readouterr().out


def test_gradcheck_fails_on_a_wrong_adjoint(smoke_config, monkeypatch, capsys):
    monkeypatch.setattr("hpc_sgs.kernels.plane.coupling.spread_adjoint", lambda *arguments: None)
    assert main(["gradcheck", smoke_config]) == 1
    assert "FAILED" in capsys.readouterr().out


@pytest.mark.parametrize("method", METHODS)
def test_a_run_stopped_after_every_iteration_ends_like_an_unbroken_one(method, train, monkeypatch):
    unbroken = train("unbroken", *METHODS[method])
    assert load_model(unbroken / "model.h5").weights["theta_u/W4"].any()

    def stop(job, save):
        save()
        raise Stopped("stopped")

    monkeypatch.setattr(Job, "pause_point", stop)
    for _ in history(unbroken):
        train("broken", *METHODS[method], code=75)
    broken = train("broken", *METHODS[method])
    assert np.array_equal(weights(broken), weights(unbroken))
    assert history(broken) == history(unbroken)


def test_more_iterations_continue_and_a_repeat_says_that_it_is_done(train, capsys):
    train("longer")
    longer = train("longer", "train.iterations=5")
    assert np.array_equal(weights(longer), weights(train("whole", "train.iterations=5")))
    train("longer", "train.iterations=5")
    assert "training is already done" in capsys.readouterr().out
    assert [row["iteration"] for row in history(longer)] == list("12345")
    train("longer", "train.iterations=4", code=2)
    assert "5 iterations are done" in capsys.readouterr().err


def test_a_model_without_its_checkpoint_is_not_written_over(train, capsys):
    run = train("run")
    before = weights(run)
    shutil.rmtree(run / "checkpoints")
    train("run", "train.iterations=5", code=2)
    assert "no checkpoint" in capsys.readouterr().err
    assert np.array_equal(weights(train("run")), before)


def test_a_short_training_with_no_surviving_window_writes_no_model(train, monkeypatch, capsys):
    monkeypatch.setattr(WindowBatch, "evaluate", Given([None] * 3).evaluate)
    assert not (train("run", code=1) / "model.h5").exists()
    assert "every window blew up in iterations 1 to 3" in capsys.readouterr().err


@pytest.mark.parametrize("setting", ["train.steps=40", "closure.kind=langevin", "les.n=96"])
def test_the_memory_estimate_is_the_windows_own(setting):
    config = load_config(PAPER, [setting])
    physics = physics_of(config, config.les.n, 0.01, 1.0)
    closure, particles = untrained_closure(config, physics), np.zeros((2000, 2))
    start = State(np.zeros((2, physics.n, physics.n)), particles, particles)
    with pytest.raises(InputError, match="at least") as actual:
        Window(physics, 40, memory_mb=1).forward(closure, start)
    with pytest.raises(InputError, match=r"train\.memory_mb") as estimate:
        check_budget(load_config(PAPER, [setting, "train.memory_mb=1"]))
    sizes = [float(re.search(r"([\d.]+) MB", str(found.value))[1]) for found in (actual, estimate)]
    assert sizes[1] == sizes[0]
    assert window_bytes(config) == 1e6 * config.train.memory_mb


def test_windows_cannot_be_added_once_the_chains_have_begun(train, capsys):
    train("run", *CHAINS)
    train("run", *CHAINS, "train.iterations=4", code=2)
    assert "train.chains.iterations can" in capsys.readouterr().err


@pytest.mark.parametrize("objective", ["both_spectra", "a_priori"])
def test_training_lowers_a_loss_that_starts_near_one_for_each_term(objective, train):
    settings = f"train.objective={objective}", "train.iterations=60", "train.learning_rate=0.01"
    losses = [float(row["loss"]) for row in history(train("run", *settings, "train.batch=8"))]
    assert 1 < np.mean(losses[:3]) < 3
    assert np.mean(losses[-10:]) < 0.9 * np.mean(losses[:3])


def test_one_closure_learns_from_two_stokes_numbers(smoke_config, tmp_path):
    settings = options(["train.stokes=[0.8, 8]", "closure.film=true", "dns.record_time=1"])
    for stage in ("dns", "train"):
        assert main([stage, smoke_config, "--out", tmp_path, *settings]) == 0
    gain = load_model(tmp_path / "model.h5").weights["theta_p/gain1"]
    assert gain[:, 1].all()
    assert not gain[:, 0].any()  # the mesh never varied


@pytest.mark.parametrize(
    "settings",
    [
        ["train.objective=particle_spectrum", *VALIDATION],
        ["train.objective=one_component", "train.sampling=stages", "train.noise=0.1"],
        ["train.iterations=0", *CHAINS, "train.chains.statistics={particle_spectrum: 1}"],
    ],
)
def test_particle_objectives_read_the_flow_only_at_starts(settings, train, monkeypatch):
    plain, read, starts = train("plain", *settings), Dataset.read, []

    def blind(dataset, name, run, snapshots, n):
        values = read(dataset, name, run, snapshots, n)
        assert run in dataset.training_runs
        if name == "u":
            starts.append(len(values))
        else:
            assert name in ("v", "x", "E_p", "k_p")
        return values

    monkeypatch.setattr(Dataset, "read", blind)
    # A model's file has a digest of each run's first field, which takes no part in training.
    monkeypatch.setattr("hpc_sgs.evaluation.domain.training_marks", lambda cases: {})
    state = Dataset.state
    calls = []
    monkeypatch.setattr(Dataset, "state", lambda *a: calls.append(1) or state(*a))
    assert np.array_equal(weights(train("blind", *settings)), weights(plain))
    assert starts == calls != []


def test_noise_has_the_size_asked_for_and_is_the_same_at_every_visit(data):
    clean, noisy = data()[0], data("train.noise=0.2")[0]
    draws = [item.draw(np.random.default_rng(0), 150) for item in (clean, noisy, noisy)]
    v, x = (np.array([[d.at(name, k) for k in range(151)] for d in draws]) for name in "vx")
    assert np.array_equal(v[1], v[2])
    assert np.array_equal(draws[0].start.v, draws[1].start.v)
    dataset = clean.case.source
    recorded = [dataset.read("v", run, slice(None), 16) for run in dataset.training_runs]
    size = np.std(v[1] - v[0])
    assert size == pytest.approx(0.2 * np.sqrt(np.square(recorded).mean()), rel=0.02)
    differenced = np.diff(x[1, ::2] - x[0, ::2], axis=0) / clean.case.physics.dt
    assert differenced.std() == pytest.approx(size, rel=0.03)


def test_each_seed_has_its_own_subset(data):
    def chosen(seed):
        item = data("train.subset=0.25", f"train.seed={seed}")[0]
        return set(item.objective("both_spectra").probe(item.case.physics).chosen)

    assert len(chosen(0)) == 25
    assert chosen(0) == chosen(0) != chosen(1)


def test_stored_spectra_give_the_loss_that_the_fields_give(data):
    item, settings = data("train.objective=all_spectra")
    batch, closure = WindowBatch([item], settings), NeuralClosure.untrained()
    reference = item.draw(np.random.default_rng(0), 2 * settings.steps)
    evaluate = item.objective("all_spectra").evaluate
    stored = evaluate(batch._windows[0], closure, reference).terms
    reference.has_spectra = False
    assert evaluate(batch._windows[0], closure, reference).terms == pytest.approx(stored, rel=1e-3)


def test_paths_share_their_window_and_differ_in_noise(data):
    item, settings = data("closure.noise=0.5", "train.paths=2")
    batch, closure = WindowBatch([item], settings), NeuralClosure.untrained(noise=0.5)
    quiet = [batch.evaluate(closure, 0, k).value for k in range(3)]
    assert quiet[0] == quiet[1] != quiet[2]
    closure = closure.with_weights({k: w + 0.1 for k, w in closure.weights.items()})
    assert batch.evaluate(closure, 0, 0).value != batch.evaluate(closure, 0, 1).value


def test_a_chain_continues_from_its_end_and_restarts_if_dropped(data):
    item, settings = data(*CHAINS)
    batch, closure = ChainBatch([item], settings, World.current()), NeuralClosure.untrained()
    starts, forward = [], batch._cases[0]._window.forward
    batch._cases[0]._window.forward = lambda *a: starts.append((a[1], end := forward(*a))) or end
    for iteration in range(2):
        for k in range(2):
            batch.evaluate(closure, iteration, k)
        batch.close_iteration({}, np.array([False, True]))
    assert np.array_equal(starts[2][0].u, starts[0][1].u)
    assert not np.allclose(starts[3][0].u, starts[1][1].u)


def test_the_best_validated_weights_are_kept(train, monkeypatch):
    scores = iter([3.0, 1.0, np.inf])
    monkeypatch.setattr(validation.Validator, "score", lambda *a: next(scores))
    run = train("run", "train.iterations=6", *VALIDATION)
    assert model_attributes(run / "model.h5")["kept_iteration"] == 4
    assert np.array_equal(weights(run), weights(train("four", "train.iterations=4")))
    assert [row["validation"] for row in history(run)] == ["", "3.0", "", "1.0", "", "inf"]


def test_training_that_always_blows_up_stops_and_says_what_to_change(train, capsys):
    train("run", "train.learning_rate=1e4", "train.iterations=30", code=1)
    assert "Lower the learning rate" in capsys.readouterr().err


class Given(Batch):
    """Samples whose gradients are all `size`, or which blow up for None."""

    terms = ("term",)

    def __init__(self, sizes):
        self.sizes, self.size = sizes, len(sizes)

    def evaluate(self, closure, iteration, k):
        if self.sizes[k] is None:
            raise BlowUpError
        gradient = {name: np.full_like(w, self.sizes[k]) for name, w in closure.weights.items()}
        return Result(k, {"term": k}, gradient)


def test_outliers_are_clipped_and_blow_ups_are_dropped_and_counted():
    batch = Given([1.0, None, 1.0, np.nan, 100.0, 1e200])
    arguments = World.current(), batch, NeuralClosure.untrained(), 0
    mean = mean_gradient(*arguments, 3.0, np.empty(0))
    assert (mean.clipped, mean.dropped, mean.terms) == (1, 3, {"term": 2.0})
    np.testing.assert_allclose(mean.gradient, (1 + 1 + 3) / 3)
    np.testing.assert_allclose(mean_gradient(*arguments, None, np.empty(0)).gradient, 34)


def test_the_sum_is_independent_of_order_and_accurate():
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(100, 50)) * 10.0 ** rng.integers(-8, 3, (100, 1))
    bound, world = abs(vectors).max(), World.current()
    sums = [exact_sum(world, list(rng.permutation(vectors)), 50, 100, bound) for _ in range(2)]
    assert np.array_equal(*sums)
    exact = vectors.astype(np.longdouble).sum(0).astype(float)
    np.testing.assert_allclose(sums[0], exact, rtol=0, atol=2e-15 * bound)
    assert exact_sum(world, [np.full(1, bound)] * 127, 1, 127, bound) == pytest.approx(127 * bound)


def test_the_rate_is_held_and_then_falls():
    settings = Train(iterations=8, learning_rate=4.0, decay=0.5)
    assert [learning_rate(settings, k) for k in range(8)] == [4, 4, 4, 4, 4, 3, 2, 1]


def test_adam_follows_its_definition():
    adam = Adam(0.5, 0.75)
    first = adam.step({"w": np.zeros(1)}, {"w": np.full(1, 2.0)}, 0.1)
    assert first["w"] == pytest.approx(-0.1)
    second = adam.step(first, {"w": np.full(1, -4.0)}, 0.1)
    assert second["w"] == pytest.approx(-0.1 + 0.1 * (1.5 / 0.75) / np.sqrt(4.75 / 0.4375))


def test_each_named_objective_has_a_config():
    folder = PAPER.with_name("objectives")
    for name in [*NAMED.keys() - {"all_spectra"}, "a_priori"]:
        assert load_config(folder / f"{name}.yaml").train.objective == name
    assert load_config(folder / "langevin.yaml").train.objective == "all_spectra"
