import csv
import json
import math
import shutil
import statistics

import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.errors import InputError
from hpc_sgs.storage.lock import FolderLock
from hpc_sgs.sweep.folder import SweepFolder
from hpc_sgs.sweep.plan import load_sweep
from hpc_sgs.sweep.slurm import index_ranges

AWKWARD = """=it's "odd", $HOME/../%j"""
BRIEF = "{dns: {runs: 2, record_time: 0.4}, evaluate: {starts: 1, discard_time: 0, time: 0.4}}"


@pytest.fixture
def write(tmp_path, smoke_config):
    def write(text):
        path = tmp_path / "sweep.yaml"
        path.write_text(f"base: {json.dumps(str(smoke_config))}\n{text}")
        return path

    return write


@pytest.fixture
def out(tmp_path):
    return tmp_path / "a sweep's folder"


@pytest.fixture
def sweep(out):
    return lambda *words: main(["sweep", *words, "--out", out])


@pytest.fixture
def states(out):
    def states(path, *overrides):
        return [status.state for status in SweepFolder(out).statuses(load_sweep(path, overrides))]

    return states


@pytest.fixture
def no_figures(monkeypatch):
    """They are most of the cost of a smoke run."""
    monkeypatch.setattr("hpc_sgs.reporting.report.report", lambda job: None)


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_cases_cross_the_grid_and_repeats_change_the_seed(write):
    path = write(
        "set: {train: {seed: 10}}\nrepeats: 2\ngrid: {train: {learning_rate: [1e-3, 1e-2]}}\n"
        "cases: [{name: plain}, {closure: {film: true}}]"
    )
    sweep = load_sweep(path, ["train.batch=9"])
    trains = [(t.config.closure.film, t.config.train) for t in sweep.tasks]
    assert [(film, t.learning_rate, t.seed, t.batch) for film, t in trains] == [
        (film, rate, seed, 9)
        for seed in (10, 11)
        for film in (False, True)
        for rate in (1e-3, 1e-2)
    ]
    assert sweep.tasks[3].name == "closure.film=true, train.learning_rate=0.01"
    assert load_sweep(path, ["train.batch=9"], repeats=3).tasks[:8] == sweep.tasks
    path.write_text(sweep.text())
    assert load_sweep(path).tasks == sweep.tasks


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gird: {}", "line 2: unknown key 'gird'; did you mean 'grid'"),
        ("grid:\n  train.stepz: [1]", "line 3: .*did you mean 'train.steps'"),
        ("grid:\n  train.steps: [1]\n  train.steps: [2]", "given twice"),
        ("grid: {train.steps: 4}", "needs a list"),
        ("grid: {train.steps: []}", "needs a list"),
        ("grid: [1]", "grid must hold"),
        ("grid: {train.steps: [2, 0]}", r"(?s)line 2: train.steps must be.*task 'train.steps=0'"),
        ("grid: {train.steps: [2, 2.0]}", "would share a folder"),
        ("cases: [{name: a b}, {name: A/b}]", "would share a folder"),
        ("cases: {train.steps: 1}", "must be a list"),
        ("cases: [fast]", "each case must hold"),
        ("cases: [{train.steps: 1}]\ngrid: {train.steps: [2]}", "both in the grid and in a case"),
        ("repeats: 0", "repeats must be"),
        ("repeats: 1e9", "repeats must be"),
        ("repeats: 2\nformat_version: 2", "format_version 2"),
        ("", "not a sweep file"),
    ],
)
def test_a_mistake_is_named(write, text, message):
    with pytest.raises(InputError, match=message):
        load_sweep(write(text))


def test_set_cannot_flatten_what_the_sweep_varies(write):
    with pytest.raises(InputError, match=r"the sweep varies train\.steps"):
        load_sweep(write("grid: {train.steps: [1, 2]}"), ["train.steps=3"])


def test_index_ranges():
    assert index_ranges([0, 1, 2, 5, 7, 8]) == "0-2,5,7-8"


def test_run_share_a_dns_and_collect(write, sweep, states, out, no_figures, capsys):
    path = write(f"repeats: 2\ncases:\n- name: {json.dumps(AWKWARD)}\n- train.learning_rate: 0.03")
    assert sweep("collect", path) == 2
    assert sweep("run", path, "--index", "4") == 2
    assert sweep("run", path, "--index", "1") == 0
    assert states(path) == ["pending", "done", "pending", "pending"]
    assert sweep("collect") == 0
    assert [row["done"] for row in rows(out / "summary.csv")] == ["0", "1"]
    assert sweep("run") == sweep("collect") == 0

    assert len(list((out / "dns").iterdir())) == 1
    assert len(list((out / "tasks").iterdir())) == 4
    results, summary = rows(out / "results.csv"), rows(out / "summary.csv")
    assert results[0]["name"] == summary[0]["name"] == f"'{AWKWARD}"
    assert AWKWARD in capsys.readouterr().out
    ratios = [
        json.loads((out / row["folder"] / "metrics.json").read_text())["closure"]["k_u_ratio"]
        for row in results
    ]
    assert [float(row["k_u_ratio"]) for row in results] == ratios
    assert len(set(ratios)) == 4
    assert float(summary[1]["k_u_ratio"]) == pytest.approx(statistics.mean(ratios[1::2]))
    dns = json.loads(next(out.rglob("metrics.json")).read_text())["dns"]
    shared = (ratios[1] + ratios[3]) / 2 * dns["k_u_error"] / dns["k_u"]
    error = math.hypot((ratios[1] - ratios[3]) / 2, shared)
    assert float(summary[1]["k_u_ratio_error"]) == pytest.approx(error)
    assert summary[1]["errors_reliable"] == "false"


@pytest.mark.parametrize(
    "text",
    [
        "grid: {dns.start.energy: [ENERGY, 50]}",
        "cases: [{name: wild, dns.start.energy: ENERGY}, {name: tame}]",
    ],
)
def test_a_failed_task_is_repaired_alone(write, sweep, states, out, no_figures, capsys, text):
    text += f"\nset: {BRIEF}"
    path = write(text.replace("ENERGY", "1e9"))
    assert sweep("run", path) == 1
    assert states(path) == ["failed", "done"]
    capsys.readouterr()
    assert sweep("status") == 0
    assert "blew up" in capsys.readouterr().out
    (model,) = out.glob("tasks/*/model.h5")
    before = {file: file.stat().st_mtime_ns for file in model.parent.iterdir()}

    write(text.replace("ENERGY", "40") + "\nrepeats: 2")
    assert states(path) == ["repaired", "done", "pending", "pending"]
    assert sweep("run", path, "--failed") == 0
    assert states(path) == ["done", "done", "pending", "pending"]
    assert {file: file.stat().st_mtime_ns for file in model.parent.iterdir()} == before


def test_states_through_a_tasks_life(write, sweep, states, out, smoke_data, no_figures, capsys):
    path = write(f"repeats: 1\nset: {{dns.folder: {smoke_data}}}")
    folder, (task,) = SweepFolder(out), load_sweep(path).tasks
    assert sweep("run", path, "--max-time", "0.001") == 75
    folder.record(task, "running", None)
    lock = FolderLock(folder.run_folder(task))
    assert lock.acquire()
    assert states(path) == ["running"]
    lock.close()
    assert states(path) == ["failed"]
    assert sweep("run", "--failed") == 0

    assert states(path, "job.checkpoint_seconds=1") == ["done"]
    assert sweep("run", path, "--set", "train.batch=2") == 2
    assert states(path, "train.batch=2") == ["changed"]
    assert states(path) == ["done"]
    assert sweep("run", path, "--set", "train.iterations=7") == 0
    assert len(rows(folder.run_folder(task) / "history.csv")) == 7

    # A failed attempt whose training no longer applies is moved aside, not deleted.
    folder.record(task, "failed", None, "no room")
    assert sweep("run", path, "--failed", "--set", "train.batch=2") == 0
    assert len(list(out.glob("tasks/*/model.h5"))) == 2

    shutil.rmtree(folder.run_folder(task))
    assert states(path) == ["pending"]
    next(out.glob("status/*.json")).write_text("{")
    assert sweep("status") == 2
    assert "is damaged" in capsys.readouterr().err


def test_a_closure_that_blows_up_is_a_result(write, sweep, out, smoke_data):
    path = write("cases: [{closure.kind: smagorinsky, closure.constant: 1e3}]")
    assert sweep("run", path, "--set", f"dns.folder={smoke_data}") == sweep("collect") == 0
    (result,), (summary,) = rows(out / "results.csv"), rows(out / "summary.csv")
    assert (result["state"], result["blew_up"], result["k_u_ratio"]) == ("done", "true", "")
    assert (summary["done"], summary["blew_up"], summary["k_u_ratio"]) == ("1", "1", "")
