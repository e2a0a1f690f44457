"""Opening a run folder, pausing, and refusing what can't resume or can't fit."""

import errno
import signal
import types

import numpy as np
import pytest

from hpc_sgs.config.datasets import dataset_folder
from hpc_sgs.config.loader import load_config
from hpc_sgs.errors import InputError, Stopped
from hpc_sgs.job import job as job_module
from hpc_sgs.job.job import Silent, open_job
from hpc_sgs.parallel.world import World
from hpc_sgs.stages import resources
from hpc_sgs.storage import lock


@pytest.fixture
def opened(smoke_config, tmp_path):
    def make(*settings, max_seconds=None, progress=None):
        config = load_config(smoke_config, settings)
        return open_job(config, tmp_path, World.current(), progress or Silent(), max_seconds)

    return make


@pytest.fixture
def clock(monkeypatch):
    """The job's clock, which only the test and sleeping move."""
    fake = types.SimpleNamespace(now=0.0)
    fake.monotonic = lambda: fake.now
    fake.sleep = lambda seconds: setattr(fake, "now", fake.now + seconds)
    monkeypatch.setattr(job_module, "time", fake)
    return fake


def begin(opened, stage):
    with opened() as job:
        if stage == "dns":
            folder = dataset_folder(job.config, job.folder) / "checkpoints"
            folder.mkdir(parents=True)
            (folder / "dns-000001.h5").touch()
        elif stage == "train":
            job.checkpoints("train").save({"iteration": np.array(1)})


@pytest.mark.parametrize(
    ("stage", "settings"),
    [
        ("nothing", ["dns.dt=0.005", "train.batch=9"]),
        ("dns", ["train.batch=9", "closure.hidden=3", "train.iterations=1", "dns.subdomains=2"]),
        ("train", ["train.iterations=50", "train.memory_mb=9", "evaluate.starts=3"]),
        ("train", ["job.checkpoint_seconds=1", "dns.folder=moved", "train.chains.iterations=4"]),
    ],
)
def test_settings_that_no_stored_work_depends_on_may_change(opened, tmp_path, stage, settings):
    begin(opened, stage)
    with opened(*settings) as job:
        assert load_config(tmp_path / "config.yaml") == job.config


@pytest.mark.parametrize(
    ("stage", "settings"),
    [
        ("dns", ["dns.dt=0.005", "flow.forcing.seed=2"]),
        ("train", ["particles.stokes=2", "train.batch=9", "closure.hidden=3"]),
    ],
)
def test_other_changes_are_refused_by_key(opened, tmp_path, stage, settings):
    begin(opened, stage)
    before = (tmp_path / "config.yaml").read_text()
    with pytest.raises(InputError) as refusal, opened(*settings, "evaluate.starts=3"):
        pass
    listed = [line.split(":")[0].strip() for line in str(refusal.value).splitlines()[1:-1]]
    assert listed == sorted(setting.split("=")[0] for setting in settings)
    assert (tmp_path / "config.yaml").read_text() == before


def test_editing_the_run_folders_own_config_is_noticed(opened, tmp_path):
    begin(opened, "train")
    path = tmp_path / "config.yaml"
    path.write_text(path.read_text().replace("batch: 3", "batch: 4"))
    job = open_job(load_config(path), tmp_path, World.current(), Silent())
    with pytest.raises(InputError, match=r"train\.batch: 3 before, 4 now"), job:
        pass


def test_a_users_config_in_the_run_folder_is_kept(opened, tmp_path):
    (tmp_path / "config.yaml").write_text("# mine\n")
    begin(opened, "nothing")
    assert (tmp_path / "config.original.yaml").read_text() == "# mine\n"


def test_a_second_job_is_turned_away(opened, clock):
    with opened(), pytest.raises(InputError, match=r"another job \(process \d+ on"), opened():
        pass


def test_a_file_system_without_locks_gets_a_warning(opened, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "not implemented")

    monkeypatch.setattr(lock.fcntl, "fcntl", refuse)
    said = []
    with opened(progress=types.SimpleNamespace(say=said.append)):
        assert "has no locks" in said[0]


def test_checkpoints_are_periodic(opened, clock):
    saves = []
    with opened("job.checkpoint_seconds=10") as job:
        for _ in range(8):
            clock.sleep(4)
            job.pause_point(lambda: saves.append(clock.now))
    assert saves == [12, 24]


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM, signal.SIGINT])
def test_a_signal_saves_and_stops(opened, number):
    saves, before = [], signal.getsignal(number)
    with opened() as job:
        job.pause_point(lambda: saves.append("early"))
        signal.raise_signal(number)
        with pytest.raises(Stopped, match=number.name):
            job.pause_point(lambda: saves.append("on the signal"))
    assert saves == ["on the signal"]
    assert signal.getsignal(number) == before


def test_the_last_checkpoint_ends_before_max_time(opened, clock):
    def work(job):
        while True:
            clock.sleep(30)
            job.pause_point(lambda: clock.sleep(50))

    with opened(max_seconds=1000) as job, pytest.raises(Stopped, match="--max-time"):
        work(job)
    assert 800 < clock.now < 1000


@pytest.mark.parametrize(
    ("settings", "stage", "message"),
    [
        (["dns.n=2000000", "flow.hyperviscosity=0"], "dns", r"DNS needs about \S+ TB of memory"),
        (["dns.record_time=1e10"], "dns", r"DNS needs about \S+ TB of disk"),
        (["particles.count=100000000000"], "train", r"training needs about \S+ TB of memory"),
        (["dns.subdomains=2"], "dns", "mpirun -n 2"),
    ],
)
def test_too_large_a_run_is_refused_with_its_estimate(opened, settings, stage, message):
    with opened(*settings) as job, pytest.raises(InputError, match=message):
        resources.check_fits(job, [stage])


def test_a_cgroup_limit_counts(tmp_path):
    (tmp_path / "memory").mkdir()
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        (tmp_path / name).write_text("12345\n")
    assert resources.available_memory(tmp_path) == 12345
