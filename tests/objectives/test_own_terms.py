"""Users' own terms, and the page that shows how one is written."""

import re
from pathlib import Path

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.cli.main import main
from hpc_sgs.objectives.adam import flatten

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.fixture
def command(smoke_config, smoke_data, tmp_path, monkeypatch):
    """Runs the page's config, with its file of terms changed by (old, new)."""
    monkeypatch.chdir(tmp_path)
    settings = blocks("own-terms.md", "yaml")[0].replace("configs/smoke.yaml", str(smoke_config))
    (tmp_path / "mine.yaml").write_text(f"{settings}dns.folder: {smoke_data}\n")

    def run(*words, change=("", "")):
        (tmp_path / "my_terms.py").write_text(blocks("own-terms.md", "python")[0].replace(*change))
        return main([words[0], "mine.yaml", *words[1:]])

    return run


def test_the_documented_term_passes_gradcheck_and_trains(command, tmp_path, capsys):
    assert command("gradcheck", "--set", "train.subset=0.5") == 0
    assert capsys.readouterr().out.count("passed") == 2
    validation = "train.validation={every: 3, starts: 1, discard_time: 0, time: 0.5}"
    assert command("train", "--out", "run", "--set", validation) == 0
    heading = (tmp_path / "run/history.csv").read_text().splitlines()[0].split(",")
    assert {"speed_cubed", "mean_speed_cubed"} <= set(heading)


def test_gradcheck_finds_a_wrong_pullback(command):
    assert command("gradcheck", change=("3 * speed", "2 * speed")) == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("import numpy", "import nothing"), "train.term_file failed in my_terms.py, line 1"),
        (("def speed_cubed(", "def speed_cubed(:"), "SyntaxError"),
        (("@sgs.term", "# "), "defines no term"),
        (("speed_cubed", "flow_energy"), "is a built-in term"),
        (("speed_cubed", "speed_cube"), "did you mean 'speed_cube'"),
        (('reads="v"', 'reads="w"'), "letters u, v and x"),
        (('reads="v"', 'reads="u"'), "the term speed_cubed"),
        (("state.v, axis", "state.w, axis"), "the term speed_cubed failed in my_terms.py, line"),
        (('{"v"', '{"x"'), "must give arrays by name"),
    ],
)
@pytest.mark.filterwarnings("ignore:Mean of empty", "ignore:invalid value")
def test_a_mistake_is_named(change, words, command, capsys):
    assert command("gradcheck", change=change) == 2
    assert words in capsys.readouterr().err


def test_from_python_it_is_a_term_like_the_built_in_one():
    @sgs.term(reads="u")
    def energy(state, length):
        return np.square(state.u).mean(), lambda bar: {"u": 2 * bar * state.u / state.u.size}

    window = sgs.Window(sgs.Physics(n=8, length=9.0, dt=0.01), 3)
    reference = [sgs.State(size * sgs.random_flow(8, 9.0, np.ones_like)) for size in range(1, 8)]
    closure = sgs.NeuralClosure.untrained()
    mine, built_in = (
        sgs.Objective({term: 2}).evaluate(window, closure, reference)
        for term in (energy, "flow_energy")
    )
    assert mine.terms == {"energy": pytest.approx(built_in.value)}
    np.testing.assert_allclose(flatten(mine.gradient), flatten(built_in.gradient), atol=1e-14)
    assert flatten(mine.gradient).any()
