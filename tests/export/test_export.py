"""`hpc-sgs export`, and its source against the solver."""

import errno
import sys
from pathlib import Path

import pytest
from export_tools import compiler, random_closure, saved

import hpc_sgs as sgs
from hpc_sgs.cli.main import main
from hpc_sgs.closures.table import CLASSICAL, LEARNED
from hpc_sgs.storage import files

RANDOM = {"symmetric": True, "noise": 0.3}
MODULATED = {"film": True, "reference_spacing": 0.3, "reference_tau_p": 0.07}
CASES = [
    ("neural", RANDOM | MODULATED | {"velocity_scale": 3}),
    ("langevin", RANDOM | MODULATED | {"time_scale": 0.3}),
    ("scale_free", {"dimensions": 2, "hidden": 1}),
    ("scale_free", RANDOM | {"dimensions": 3, "hidden": 33, "stress_scale": 0.4}),
    ("scale_free_langevin", RANDOM | {"dimensions": 2, "time_scale": 0.3, "courant_limit": 0.2}),
    ("scale_free_langevin", RANDOM | {"dimensions": 3, "acceleration_scale": 0.7}),
    ("seen_flow", {"symmetric": True, "once_a_step": True, "courant_limit": 1.5}),
]
both_languages = pytest.mark.parametrize("language", ["c", "fortran"])


def export(model, folder, language="c"):
    return main(["export", model, "--language", language, "--out", folder])


@pytest.fixture
def make_check(shell):
    def run(folder, language):
        name, *flags = compiler(language)
        letter = language[0].upper()
        variables = f"{letter}C={name}", f"{letter}FLAGS={' '.join(flags)}"
        return shell("make", "-C", folder, "check", *variables)

    return run


def test_the_cases_cover_every_learned_closure():
    assert {kind for kind, _ in CASES} == LEARNED.keys()


@both_languages
@pytest.mark.parametrize(("kind", "settings"), CASES)
def test_an_export_matches_the_solver(kind, settings, language, make_check, tmp_path):
    assert (
        export(
            saved(random_closure(LEARNED[kind], **settings), tmp_path), tmp_path / "out", language
        )
        == 0
    )
    done = make_check(tmp_path / "out", language)
    count = {2: 8, 3: 48}[settings.get("dimensions", 2)] if "symmetric" in settings else 1
    words = (
        "8 orientation(s) of a channel and 48" if kind == "seen_flow" else f"{count} orientation"
    )
    assert f"passed in {words}" in done.stdout, done.stderr
    assert done.returncode == 0


def test_the_two_networks_may_differ_in_width(make_check, tmp_path):
    wide, narrow = (random_closure(sgs.NeuralClosure, hidden) for hidden in (7, 3))
    stress = {name: w for name, w in narrow.weights.items() if name.startswith("theta_u")}
    assert export(saved(wide.with_weights(wide.weights | stress), tmp_path), tmp_path / "out") == 0
    assert make_check(tmp_path / "out", "c").returncode == 0


@both_languages
def test_the_check_passes_for_a_shipped_closure_and_sees_a_change(language, make_check, tmp_path):
    assert export("best", tmp_path, language) == 0
    assert make_check(tmp_path, language).returncode == 0
    values = tmp_path / "check_values.txt"
    *kept, acceleration, slope = values.read_text().splitlines(keepends=True)
    changed = " ".join(repr(float(word) * (1 + 1e-10)) for word in acceleration.split())
    for ending, words in (([changed, "\n", slope], "7, the acceleration is"), ([], "cut short")):
        values.write_text("".join(kept + ending))
        done = make_check(tmp_path, language)
        assert done.returncode
        assert words in done.stderr


def test_exporting_starts_no_mpi(shell, tmp_path):
    code = "import sys; from hpc_sgs.cli.main import main; print(main(), *sys.modules)"
    done = shell(sys.executable, "-c", code, "export", "best", "--language=c", "--out", tmp_path)
    exit_code, *modules = done.stdout.splitlines()[-1].split()
    assert exit_code == "0"
    assert "mpi4py.MPI" not in modules


@pytest.mark.parametrize(
    ("model", "out", "language", "words"),
    [
        ("absent.h5", "new", "c", "neither a file nor a shipped closure"),
        ("mine/Makefile", "new", "c", "mine/Makefile is damaged"),
        ("classical.h5", "new", "c", "classical closure smagorinsky"),
        ("best", "new", "rust", "invalid choice"),
        ("best", "mine", "c", "mine is not empty"),
        ("best", "mine/Makefile", "c", "mine/Makefile is not a folder"),
        ("best", "mine/Makefile/new", "c", "mine/Makefile is not a folder"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(
    model, out, language, words, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    Path("mine").mkdir()
    Path("mine/Makefile").write_text("mine")
    sgs.save_model("classical.h5", CLASSICAL["smagorinsky"](constant=0.2))
    assert export(model, out, language) == 2
    assert words in capsys.readouterr().err
    assert {path.name for path in Path().rglob("*")} == {"mine", "Makefile", "classical.h5"}
    assert Path("mine/Makefile").read_text() == "mine"


def test_a_full_disk_leaves_the_folder_free_for_another_try(tmp_path, monkeypatch, capsys):
    publish = files.publish

    def until_full(draft, path):
        if path.name == "check_values.txt":
            raise OSError(errno.ENOSPC, "full")
        publish(draft, path)

    monkeypatch.setattr(files, "publish", until_full)
    assert export("best", tmp_path) == 1
    assert "No space left" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())
