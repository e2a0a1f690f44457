"""Fixtures that every test can use. Nothing here imports MPI until a fixture needs it."""

import os
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import hypothesis
import pytest

from hpc_sgs.cli.main import main, use_one_thread

use_one_thread()

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(sys.executable).parent
# What Open MPI needs to run as root and with more ranks than cores. MPICH ignores it.
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}
os.environ.update(OPEN_MPI)
# The same few examples in every run, and no clock, since a kernel may have to compile.
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--cases",
        type=Path,
        default=ROOT / "tests" / "cases",
        metavar="DIR",
        help="folder of conformance cases (.npz)",
    )


def pytest_generate_tests(metafunc):
    if "case_file" in metafunc.fixturenames:
        folder = metafunc.config.getoption("--cases")
        files = sorted(folder.glob("*.npz"))
        if not files:
            pytest.fail(f"--cases: there is no .npz file in {folder}", pytrace=False)
        if "term" not in metafunc.fixturenames:
            metafunc.parametrize("case_file", files, ids=[file.stem for file in files])
            return
        found = [(file, *key) for file in files for key in terms_of(file)]
        ids = [f"{file.stem}-{sampling}-{term}" for file, sampling, term in found]
        metafunc.parametrize(("case_file", "sampling", "term"), found, ids=ids)


def terms_of(case_file):
    """Each sampling and term for which a conformance case has a value."""
    with zipfile.ZipFile(case_file) as case:
        return [name.split(".")[:2] for name in case.namelist() if name.endswith(".J.npy")]


def run_process(command, timeout=240, env=None, cwd=None):
    """Run a command to its end. `env` adds to the environment."""
    # Given explicitly, the environment lacks what MPI_Init added to this process's own.
    with subprocess.Popen(
        [str(part) for part in command],
        env={**os.environ, **(env or {})},
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            pytest.fail(f"{command} did not end within {timeout} s")
    return subprocess.CompletedProcess(command, process.returncode, out, err)


@pytest.fixture(scope="session")
def shell():
    """shell(*command, timeout=, env=, cwd=) gives the CompletedProcess."""
    return lambda *command, **options: run_process(command, **options)


@pytest.fixture(scope="session")
def launcher():
    """The path of the mpirun that belongs to this environment's MPI."""
    found = shutil.which("mpirun", path=BIN) or shutil.which("mpirun.openmpi")
    found = found or shutil.which("mpirun")
    assert found, "there is no mpirun"
    return found


@pytest.fixture(scope="session")
def mpirun_python(launcher):
    """mpirun_python(n, script, *args), with the options of `shell`."""

    def run(n, *args, **options):
        return run_process([launcher, "-n", n, sys.executable, *args], **options)

    return run


@pytest.fixture(scope="session")
def mpirun(mpirun_python):
    """mpirun(n, *args) runs `hpc-sgs args` on n ranks."""
    return lambda n, *args, **options: mpirun_python(n, "-m", "hpc_sgs", *args, **options)


@pytest.fixture
def text_reports(monkeypatch):
    """Reports without their curves and their film, which are half the cost of a small run."""
    for name in ("add_curves", "add_film"):
        monkeypatch.setattr(f"hpc_sgs.reporting.page.Page.{name}", lambda *_: None)


@pytest.fixture(scope="session")
def smoke_config():
    return ROOT / "configs" / "smoke.yaml"


@pytest.fixture(scope="session")
def smoke_data(smoke_config, tmp_path_factory):
    """A `dns.folder` that holds the smoke dataset."""
    folder = tmp_path_factory.mktemp("smoke-data")
    options = ["--out", str(folder / "run"), "--set", f"dns.folder={folder / 'dns'}"]
    assert main(["dns", str(smoke_config), *options]) == 0
    return folder / "dns"


@pytest.fixture(scope="session")
def smoke_run(smoke_config, smoke_data, tmp_path_factory):
    """A finished run folder. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("smoke-run")
    options = ["--out", str(folder), "--set", f"dns.folder={smoke_data}"]
    assert main(["run", str(smoke_config), *options]) == 0
    return folder


@pytest.fixture(scope="session")
def smoke_3d_config():
    return ROOT / "configs" / "smoke_3d.yaml"


@pytest.fixture(scope="session")
def smoke_3d_run(smoke_3d_config, tmp_path_factory):
    """A finished run folder, with its DNS inside. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("smoke-3d-run")
    assert main(["run", str(smoke_3d_config), "--out", str(folder)]) == 0
    return folder
