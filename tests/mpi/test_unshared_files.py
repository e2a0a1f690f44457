"""Files that some ranks don't see are named before any work. tests/cluster has real hosts."""

import json
import shutil
import socket
from pathlib import Path


def test_each_kind_of_path_is_checked(mpirun_python, smoke_config, smoke_data, tmp_path):
    for rank in "01":
        shutil.copytree(smoke_data, tmp_path / rank / "copied")
        (tmp_path / rank / "config.yaml").write_text(f"# of rank {rank}\n")
        base = f"base: {json.dumps(str(smoke_config))}\n"
        (tmp_path / rank / "own.yaml").write_text(f"{base}train: {{seed: {rank}}}")
    shutil.copytree(smoke_data, tmp_path / "0" / "finished")
    smoke, copied = str(smoke_config), "dns.folder=copied"
    trials = {
        "new": (smoke, ["dns.folder=new"]),
        "finished": (smoke, ["dns.folder=finished"]),
        "copied": (smoke, [copied]),
        "input": (smoke, [copied, "evaluate.dns=."]),
        "config": ("own.yaml", [copied]),
    }
    script = Path(__file__).with_name("unshared_files.py")
    done = mpirun_python(2, script, json.dumps(trials), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    found, host = json.loads(done.stdout), socket.gethostname()
    assert found["new"].startswith(f"the folder {tmp_path / '0' / 'new'}")
    assert f"did not appear on {host}" in found["new"]
    assert not [*tmp_path.glob("?/new/**/*.h5"), *tmp_path.glob("new/*.yaml")]
    assert found["finished"].startswith("dns.folder is not shared")
    assert found["copied"] == "accepted"
    assert (
        f"evaluate.dns is not shared: config.yaml is missing or different on {host}"
        in found["input"]
    )
    assert "has another train.seed" in found["config"]
