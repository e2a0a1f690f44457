"""One LES on several ranks."""

import json
from pathlib import Path

import numpy as np

from hpc_sgs import load_model
from hpc_sgs.cli.main import main
from hpc_sgs.objectives.adam import flatten


def test_states_and_gradients_agree_with_one_rank(mpirun_python):
    done = mpirun_python(4, Path(__file__).with_name("shared_les.py"))
    assert done.returncode == 0, done.stderr
    errors = json.loads(done.stdout)
    assert len(errors) == 3
    assert max(map(max, errors.values())) < 1e-11, errors


def test_training_has_the_same_bits_on_any_number_of_teams(
    mpirun, smoke_3d_config, smoke_3d_run, tmp_path
):
    def command(name, chain_iterations, subdomains):
        settings = [f"dns.folder={smoke_3d_run / 'dns'}", f"les.subdomains={subdomains}"]
        settings += [
            f"train.chains={{iterations: {chain_iterations}, decay: 0}}",
            "train.precision=float64",
        ]
        settings += ["train.validation={every: 1, discard_time: 0, time: 0.4}"]
        return [
            "train",
            smoke_3d_config,
            "--out",
            tmp_path / name,
            *(f"--set={each}" for each in settings),
        ]

    for ranks, name, iterations in ((2, "unbroken", 3), (5, "resumed", 2), (2, "resumed", 3)):
        done = mpirun(ranks, *command(name, iterations, 2))
        assert done.returncode == 0, done.stderr
    assert main(command("alone", 3, 1)) == 0
    unbroken, resumed, alone = (
        flatten(load_model(tmp_path / name / "model.h5").weights)
        for name in ("unbroken", "resumed", "alone")
    )
    assert np.array_equal(unbroken, resumed)
    np.testing.assert_allclose(unbroken, alone, atol=1e-8)
    assert main(command("too_few", 3, 2)) == 2
