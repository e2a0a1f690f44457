"""The code on docs/xarray.md, as it stands there."""

import json
import re
from pathlib import Path

import h5py
import numpy as np
import pytest

PAGE = Path(__file__).parents[2] / "docs/xarray.md"


@pytest.fixture
def page(smoke_3d_run, tmp_path, monkeypatch):
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs/smoke_3d").symlink_to(smoke_3d_run)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall("```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)), names)
    return names


def test_seldom_fields_in_space_meet_the_statistics_of_their_own_times(page):
    dns = page["dns"]
    assert dns.u.dims == ("run", "field_time", "component", "i", "j", "k")
    assert 1 < dns.sizes["field_time"] < dns.sizes["time"]
    assert float(page["energy"]) == pytest.approx(float(page["stored_energy"]), rel=1e-5)
    k_p = (dns.v**2).sum("component").mean("particle") / 2
    np.testing.assert_allclose(k_p, dns.k_p.sel(time=dns.field_time), rtol=1e-5)
    np.testing.assert_allclose(
        dns.field_time[1:] - dns.time_before[0], dns.field_time[:-1] + 2 * dns.interval
    )
    assert page["mean_spectrum"].dims == page["mean_spectrum"].wavenumber.dims == ("shell",)


def test_a_plane_dataset_opens_with_every_snapshot(page, smoke_data):
    index = next(smoke_data.glob("*/dataset.h5"))
    with h5py.File(index) as file:
        n = file.attrs["meshes"][0]
        u, time = file[f"n{n}/u"][:], file["time"][:]
    dns = page["open_dns"](index.parent, n)
    assert dns.u.dims == ("run", "field_time", "component", "i", "j")
    np.testing.assert_array_equal(dns.u, u)
    np.testing.assert_array_equal([dns.time, dns.field_time], [time, time])


def test_results_are_those_of_the_run(page, smoke_run, smoke_3d_run):
    for run, results in (
        (smoke_3d_run, page["results"]),
        (smoke_run, page["open_results"](smoke_run)),
    ):
        metrics = json.loads((run / "metrics.json").read_text())
        assert {"dns", "closure", "no_model"} <= set(results.model.values)
        assert results.E_p.sel(model="closure").values.tolist() == metrics["closure"]["E_p"]
    stored = json.loads((smoke_3d_run / "metrics.json").read_text())["no_model"]["k_u_ratio"]
    assert float(page["energy_ratio"].sel(model="no_model")) == pytest.approx(stored)
    assert np.isfinite(page["history"].loss).sum() == page["history"].sizes["iteration"] > 1
