"""Evaluation gives the same bytes on any number of ranks, even if that changes halfway."""

import shutil

from hpc_sgs import LangevinClosure, save_model
from hpc_sgs.cli.main import main


def test_metrics_do_not_depend_on_the_ranks(mpirun, smoke_config, smoke_data, tmp_path):
    settings = [
        f"dns.folder={smoke_data}",
        "evaluate={starts: 1, discard_time: 0.4, time: 1.2, baselines: [leith]}",
    ]
    options = [str(smoke_config), *(part for each in settings for part in ("--set", each))]
    alone, shared = tmp_path / "alone", tmp_path / "shared"
    alone.mkdir()
    save_model(alone / "model.h5", LangevinClosure.untrained(hidden=3))
    shutil.copytree(alone, shared)
    assert main(["evaluate", *options, "--out", str(alone)]) == 0

    stopped = mpirun(2, "evaluate", *options, "--out", shared, "--max-time", "0.001")
    assert stopped.returncode == 75, stopped.stderr
    # The last tries of the search are two, so one of these ranks has nothing to do.
    resumed = mpirun(3, "evaluate", *options, "--out", shared)
    assert resumed.returncode == 0, resumed.stderr
    assert resumed.stdout.count("resuming at step 32") == 1
    assert (shared / "metrics.json").read_bytes() == (alone / "metrics.json").read_bytes()
