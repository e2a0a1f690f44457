"""What metrics.json gives back, also of files that have only a release's keys."""

import json

import numpy as np
import pytest

from hpc_sgs.evaluation.metrics import read_metrics

ENTRY = {"kind": "none", "runs": 1, "blew_up": False, "k_u": 2.0, "k_u_error": 0.1}
CASE = {"label": "", "n": 4, "length": np.pi, "particles": 9, "tau_p": 0.1, "reference": ""}
CASE |= {"averaged_time": 1.0, "wavenumber": [0.0, 2.0, 4.0], "separation": []}


def stored(folder, stokes):
    entries = dict.fromkeys(("dns", "closure", "no_model"), ENTRY | {"E_u": [0.0, 0.25, 0.0]})
    content = {"format_version": 1, "case": CASE | {"stokes": stokes}, "model_fingerprint": ""}
    (folder / "metrics.json").write_text(json.dumps(content | entries))
    return read_metrics(folder)


def test_an_earlier_file_gives_scores_and_the_energy_spectrum(tmp_path):
    entry = stored(tmp_path, 1.0).closure
    score = entry.score("k_u")
    assert (score.value, score.error, score.error95, score.reliable) == (2, 0.1, None, False)
    assert entry.E_k == pytest.approx([0, 1, 0])  # 8 modes in shell 1, which is 2 wide


@pytest.mark.parametrize(("stokes", "version"), [(1.0, 1), (None, 3)])
def test_an_unknown_stokes_number_is_kept_from_earlier_releases(tmp_path, stokes, version):
    text = stored(tmp_path, stokes).as_json()
    assert json.loads(text)["format_version"] == version
    (tmp_path / "metrics.json").write_text(text)
    assert read_metrics(tmp_path).as_json() == text
