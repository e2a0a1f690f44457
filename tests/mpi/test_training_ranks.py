"""The trained weights have the same bits on any number of ranks."""

import numpy as np

from hpc_sgs import load_model
from hpc_sgs.objectives.adam import flatten

METHODS = {
    "uneven": ["train.batch=5", "train.meshes=[12, 16]", "closure.film=true"],
    "idle_ranks": ["train.batch=1", "train.objective=a_priori"],
    "degraded": ["train.noise=0.1", "train.subset=0.5", "train.precision=float32"],
    "symmetric": [
        "closure.symmetric=true",
        "train.chains={iterations: 3, steps: 3}",
        "train.chains.statistics={vorticity_flatness: 1, velocity_change: 1}",
    ],
    "langevin_then_chains": [
        "closure.kind=langevin",
        "train={objective: all_spectra, batch: 2, paths: 2}",
        "train.chains={iterations: 3, count: 2, steps: 3}",
        "train.validation={every: 3, discard_time: 0, time: 1}",
    ],
    "space": ["closure.kind=langevin", "train.meshes=[6, 8]"],
}
# One launch for all the methods, since a process takes longer to start than they take to train.
SCRIPT = """
import sys
from hpc_sgs.cli.main import main
config, data, out, in_space, its_data = sys.argv[1:]
for name, settings in {methods}.items():
    config, data = (in_space, its_data) if name == "space" else (config, data)
    settings = ["dns.folder=" + data, "train.iterations=3", *settings]
    options = [word for setting in settings for word in ("--set", setting)]
    assert main(["train", config, "--out", out + "/" + name, *options]) == 0
"""


def test_one_two_and_three_ranks_agree(
    mpirun_python, smoke_config, smoke_data, smoke_3d_config, smoke_3d_run, tmp_path
):
    for ranks in (1, 2, 3):
        script = SCRIPT.format(methods=METHODS)
        done = mpirun_python(
            ranks,
            "-c",
            script,
            smoke_config,
            smoke_data,
            tmp_path / str(ranks),
            smoke_3d_config,
            smoke_3d_run / "dns",
        )
        assert done.returncode == 0, done.stderr
    for name in METHODS:
        runs = [tmp_path / ranks / name for ranks in "123"]
        models = [load_model(run / "model.h5").weights for run in runs]
        assert models[0]["theta_p/W4"].any()
        assert all(np.array_equal(flatten(models[0]), flatten(other)) for other in models)
        assert len({(run / "history.csv").read_text() for run in runs}) == 1
