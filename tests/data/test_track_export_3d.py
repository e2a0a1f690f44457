"""export-tracks from a 3D DNS that stores its fields seldom."""

import numpy as np
import pandas as pd
import pytest
import yaml

from hpc_sgs.cli.main import main
from hpc_sgs.data.dns.origin import finished_dns
from hpc_sgs.data.tracks.file import TrackFile


def test_frames_are_the_stored_fields_and_come_back_in_3d(smoke_3d_run, tmp_path, capsys):
    dataset, table = finished_dns(smoke_3d_run), tmp_path / "lab.csv"
    interval = dataset.field_stride * dataset.interval
    assert main(["export-tracks", smoke_3d_run, "--out", table]) == 0
    said = capsys.readouterr().out
    assert f"Frames are {interval:.5g} apart" in said
    assert "dns.fields_every: 0 or 1" in said
    assert yaml.safe_load(said[said.index("# Frames") :])["flow"]["dimensions"] == 3
    rows = pd.read_csv(table)
    v = dataset.read("v", 0, np.s_[:: dataset.field_stride], 8).reshape(-1, 3)
    assert list(rows) == ["track", "frame", "t", "x", "y", "z", "vx", "vy", "vz"]
    assert np.array_equal(rows[["vx", "vy", "vz"]].to_numpy(np.float32), v)

    assert main(["import-tracks", table, "--out", tmp_path / "t.h5", "--dimensions", "3"]) == 0
    said = capsys.readouterr()
    assert "mislinks   none" in said.out
    assert not said.err
    assert TrackFile(tmp_path / "t.h5").interval == pytest.approx(interval)
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")

    part = ["export-tracks", smoke_3d_run, "--out", tmp_path / "part.csv", "--view"]
    assert main([*part, "0,3,0,3"]) == 2
    assert "needs 6 numbers" in capsys.readouterr().err
    assert main([*part, "0,99,0,99,0,3", "--noise", "0.2"]) == 0
    noise = pd.read_csv(tmp_path / "part.csv").vz - rows.vz[rows.z <= 3].to_numpy()
    assert noise.std(skipna=False) == pytest.approx(0.2 * np.sqrt(np.mean(v**2)), rel=0.1)
