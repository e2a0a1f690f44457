"""Warnings on valid configs, and refusals that come before any work."""

import re
import resource
from pathlib import Path

import psutil
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.config import effects, sizes
from hpc_sgs.config.cautions import config_warnings
from hpc_sgs.config.keys import FIELDS
from hpc_sgs.config.loader import dump_config, load_config
from hpc_sgs.errors import InputError
from hpc_sgs.sweep.plan import load_sweep

CONFIGS = Path(__file__).parents[2] / "configs"
DECAY = (
    "flow.decaying=true dns.flow_spin_up={min_time:_0,max_time:_0} evaluate.discard_time=0 "
    "dns.particle_spin_up={min_time:_0,max_time:_0} train.chains={iterations:_0,steps:_8,every:_1}"
)
CHAINS = "train={iterations:_0,steps:_40,batch:_100,learning_rate:_1e-3,chains.iterations:_2}"


def overrides(changes):
    return [re.sub(r":_", ": ", each) for each in changes.split()]


def example(name, changes=""):
    return load_config(CONFIGS / f"{name}.yaml", overrides(changes))


def options(changes):
    return [f"--set={each}" for each in overrides(changes)]


def test_the_table_says_when_every_key_is_read():
    for key in FIELDS:
        sometimes = any(need.covers(key) for need in effects.NEEDS)
        assert sometimes != effects.ALWAYS.covers(key), f"put {key} in config/effects.py, once"
    for need in (*effects.NEEDS, effects.ALWAYS):
        for name in need.keys.split():
            assert any(map(need._replace(keys=name).covers, FIELDS)), name


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.name)
def test_no_example_draws_a_warning_and_nor_does_it_when_resolved(path, tmp_path):
    (tmp_path / "config.yaml").write_text(dump_config(config := load_config(path)))
    assert config_warnings(config) == config_warnings(load_config(tmp_path / "config.yaml")) == []


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("smoke_3d", "flow.forcing.seed=1", "flow.forcing.seed has no effect.*dns.seed"),
        ("smoke_3d", f"{DECAY} flow.forcing.band=[1,2]", "flow.forcing.band has no effect"),
        ("smoke_3d", "dns.flow_spin_up.tolerance=0.1", "tolerance has no effect"),
        ("smoke_3d", "closure.velocity_scale=3", "closure.velocity_scale has no effect"),
        ("smoke", "particles={tau_p:_0.2,stokes:_3}", "particles.stokes has no effect"),
        ("smoke", "dns.start.spectrum=[[1,1],[2,1]]", "energy and dns.start.peak have no effect"),
        ("smoke", f"{CHAINS} closure.noise=0.1 train.paths=2", "train.paths has no effect"),
        ("smoke", "train.chains.count=9", "train.chains.iterations is 0"),
        ("smoke", "train.validation.time=9", "train.validation.every is 0"),
        ("smoke", "closure.kind=leith", "closure.hidden, .* tuned, not trained"),
        ("smoke", "evaluate.seed=1", "evaluate.seed has no effect"),
        ("smoke", "predict.snapshot_interval=1", "only `predict` reads"),
        ("smoke_3d", "train.cases=[{flow.forcing.seed:_1}]", "flow.forcing.seed has no effect"),
        ("tracks", "dns.n=64", "dns.n has no effect"),
        ("smoke_3d", "dns.start.kind=taylor_green", "all 3 runs .* Taylor-Green"),
        ("smoke", "dns.start={energy:_0,peak:_4}", "all 3 runs .* rest"),
        ("isotropic_3d", "particles.mass_loading=0.1", "6.4 times the mass.* 209715 or .* 0.016"),
        ("smoke", "particles.mass_loading=0.3", "3.07 times the mass"),
        ("smoke", "flow.forcing={power:_1,amplitude:_0.5}", "amplitude is 0.5 where .* imply 0"),
        ("smoke_3d", "closure.stress_scale=0.2 flow.length=40", "Give flow.forcing.power = 0.27"),
    ],
)
def test_what_draws_a_warning(name, changes, message):
    (warning,) = config_warnings(example(name, changes))
    assert re.search(message, warning)


def test_a_sweep_warns_only_of_what_none_of_its_tasks_reads(tmp_path):
    (tmp_path / "sweep.yaml").write_text(
        f"base: {CONFIGS / 'smoke_3d.yaml'}\nrepeats: 2\n"
        "set: {closure.symmetric: false}\n"
        "grid: {closure.kind: [scale_free, vreman], flow.forcing.seed: [0, 1]}"
    )
    (warning,) = load_sweep(tmp_path / "sweep.yaml").warnings()
    assert "flow.forcing.seed has no effect" in warning


def test_commands_warn_once(smoke_config, smoke_data, tmp_path, capsys):
    changes = ["--set=train.validation.time=9", f"--set=dns.folder={smoke_data}"]
    for command in (["check", smoke_config], ["dns", smoke_config, "--out", tmp_path]):
        assert main([*command, *changes]) == 0
        assert capsys.readouterr().out.count("warning: train.validation.time has no effect") == 1


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("smoke_3d", f"{DECAY} evaluate.starts=2", "each LES of a decay follows a held-out run"),
        ("smoke_3d", f"{DECAY} evaluate.time=3.1 dns.record_time=3.1", "would last 3.2"),
        ("smoke_3d", "evaluate.starts=18", "only 17 states to use in the held-out runs"),
        (
            "smoke_3d",
            "dns.held_out=2 evaluate={starts:_18,baselines:_[vreman]}",
            "only 17 states to use in the training runs",
        ),
        ("smoke_3d", "train.cases=[{dns.record_time:_0.2}]", "case 1 of train.cases"),
        (
            "smoke_3d",
            "particles={stokes:_0.01,integrator:_explicit}",
            "the drag makes the DNS unstable",
        ),
        ("smoke", "evaluate={every:_200,time:_20}", "must hold two"),
    ],
)
def test_what_would_fail_after_training_is_refused_at_once(name, changes, message):
    with pytest.raises(InputError, match=message):
        example(name, changes + " evaluate.starts=3" * ("cases" in changes))


def test_check_holds_the_evaluation_against_another_runs_dns(smoke_config, smoke_run, capsys):
    command = ["check", smoke_config, f"--set=evaluate.dns={smoke_run}"]
    assert main([*command, "--set=evaluate.starts=201"]) == 0
    for change, message in (("evaluate.starts=202", "only 201 states"), ("les.n=8", "not 8")):
        assert main([*command, "--set", change]) == 2
        assert message in capsys.readouterr().err


def test_check_accepts_a_dns_that_only_tests_closures(smoke_config, tmp_path, capsys):
    assert main(["check", smoke_config, "--set=dns.runs=1"]) == 0
    assert "valid for `hpc-sgs dns` alone" in capsys.readouterr().out
    assert main(["run", smoke_config, "--set=dns.runs=1", "--out", tmp_path]) == 2


@pytest.mark.parametrize(
    ("changes", "least"),
    [
        ("train.chains.count=1e8", 1e8 * 2 * 3 * 8**3 * 4),  # two float32 flows for each
        ("train.batch=1e9", 1e9 * 8 * 100),  # a gradient of some hundred weights for each
        ("closure.hidden=1e5", 8 * 4e10),  # four square matrices
        ("evaluate.time=1e9", 1e9 / 0.2 * 8 * 15),  # three spectra for each sample
    ],
)
def test_the_memory_counts_whatever_a_setting_multiplies(changes, least):
    config = example("smoke_3d", changes)
    assert max(sizes.training_bytes(config), sizes.evaluation_bytes(config, 1)) > least


def test_a_limit_on_the_address_space_is_met_before_any_work(smoke_config, tmp_path, capsys):
    limits = resource.getrlimit(resource.RLIMIT_AS)
    changes = options("dns={n:_2048,dt:_1e-5,record_time:_0.01} flow.hyperviscosity=0")
    changes += options("evaluate={time:_0.01,discard_time:_0}")
    assert main(["check", smoke_config, *changes]) == 0
    import hpc_sgs.stages.run  # noqa: F401  (MPI starts before the limit is set)

    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**9, limits[1]))
    try:
        code = main(["dns", smoke_config, "--out", tmp_path, *changes])
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)
    assert code == 2
    assert "`ulimit -v`" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        f"train.objective: [&a {'x' * 4000}, {'*a, ' * 1000}]",
        f"train.objective: [&a {'x' * 4000}, {'*a, ' * 40}]",
        f"evaluate.baselines: [&a {'x' * 4000}, {'*a, ' * 40}]",
        f"les.other_meshes: [{'a, ' * 2000}]",
        f"closure.kind: {'x' * 300_000}",
        f"? {'x' * 4000}\n: 1",
        f"base: {'x' * 4000}",
        f"train: {'x' * 4000}",
        f"les.n: {'9' * 4000}",
        f"les.n: *{'x' * 4000}",
    ],
    ids=lambda text: f"{text[:12]}-{len(text)}",
)
def test_a_refusal_is_short_however_long_its_cause(text, tmp_path):
    (tmp_path / "long.yaml").write_text(text)
    with pytest.raises(InputError) as refusal:
        load_config(tmp_path / "long.yaml")
    assert len(str(refusal.value)) < 5000
    assert "x" * 500 not in str(refusal.value)
