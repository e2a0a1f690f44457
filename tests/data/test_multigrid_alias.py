"""`dns.pressure_solver: multigrid`, whose solver is gone."""

import shutil
from pathlib import Path

import numpy as np

from hpc_sgs.cli.main import main
from hpc_sgs.storage.dataset import Dataset

STOPPED = Path(__file__).parents[1] / "stored" / "v2" / "multigrid"


def test_its_checkpoint_resumes_and_ends_where_an_unbroken_run_does(tmp_path, capsys):
    run = shutil.copytree(STOPPED, tmp_path / "resumed")
    [name] = (path.name for path in (run / "dns").iterdir())
    assert main(["dns", run / "config.yaml", "--out", run]) == 0
    told = capsys.readouterr().out
    assert "resuming the DNS" in told
    assert "multigrid now runs the fft solver" in told
    assert main(["dns", run / "config.yaml", "--out", tmp_path / "anew"]) == 0
    resumed, anew = (Dataset(tmp_path / each / "dns" / name) for each in ("resumed", "anew"))
    for number in range(2):
        for quantity in ("u", "v", "x"):
            found, expected = (k.read(quantity, number, slice(None), 4) for k in (resumed, anew))
            np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6 * abs(expected).max())
