"""A run that a closure was trained on is known again, whatever its dataset is called."""

import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.data.cases import case_of
from hpc_sgs.data.dns.origin import finished_dns
from hpc_sgs.evaluation.held_out import overlap_warnings, trained_runs, training_marks
from hpc_sgs.storage.model import model_attributes

SHORT = ["dns={runs: 1, record_time: 0.2}"]


def dns_case(config, folder, *changes):
    assert main(["dns", config, "--out", folder, *(f"--set={each}" for each in changes)]) == 0
    source = finished_dns(folder)
    return case_of(source.config, source, source.config.les.n)


@pytest.mark.parametrize(
    ("change", "seen"),
    [
        ("flow.forcing.seed=1", [0]),
        ("flow={forcing.band: [0.9, 1.6], gravity: [0, 0, -1]}", [0]),
        ("dns.seed=1", []),
    ],
)
def test_by_its_content_and_for_an_earlier_model_by_its_settings(
    smoke_3d_config, smoke_3d_run, tmp_path, change, seen
):
    case = dns_case(smoke_3d_config, tmp_path, *SHORT, change)
    assert trained_runs(model_attributes(smoke_3d_run / "model.h5"), None, case) == seen
    assert trained_runs({}, load_config(smoke_3d_config), case) == seen


def test_every_taylor_green_run_is_the_training_run(smoke_3d_config, tmp_path):
    changes = ["dns={runs: 2, record_time: 0.2, start.kind: taylor_green}", "evaluate.starts=1"]
    changes.append("flow.forcing.band=[1, 2]")
    case = dns_case(smoke_3d_config, tmp_path, *changes)
    assert trained_runs(training_marks([case]), None, case) == [1]
    (warning,) = overlap_warnings({}, load_config(smoke_3d_config, [*changes, "dns.seed=5"]), case)
    assert "a DNS of another flow" in warning
