import csv
import shutil
from unittest.mock import MagicMock

from hpc_sgs.cli.main import main


def test_no_runs_name_becomes_a_formula(smoke_run, tmp_path, monkeypatch):
    monkeypatch.setattr("hpc_sgs.reporting.compare.Page", MagicMock())
    monkeypatch.setattr("hpc_sgs.reporting.figures.sheet", MagicMock())
    names = ["=1+1", "-20% seeding", "@home", "plain"]
    for name in names:
        (tmp_path / name).mkdir()
        shutil.copy(smoke_run / "metrics.json", tmp_path / name)
    assert main(["compare", *(tmp_path / name for name in names), "--out", tmp_path / "c"]) == 0
    with (tmp_path / "c" / "compare.csv").open(newline="") as file:
        written = {row["run"] for row in csv.DictReader(file)}
    assert written == {"'=1+1", "'-20% seeding", "'@home", "plain"}
