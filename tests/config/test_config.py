import codecs
import re
from pathlib import Path

import numpy as np
import pytest

from hpc_sgs.config.checks import check_drag
from hpc_sgs.config.loader import FIELDS, config_from_dict, dump_config, flatten, load_config
from hpc_sgs.config.yaml_text import dump_yaml
from hpc_sgs.errors import BlowUpError, InputError

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted([*ROOT.glob("configs/*.yaml"), *ROOT.glob("configs/objectives/*.yaml")])


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides):
        path = tmp_path / "mine.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_config(path, overrides)

    return load


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_examples_load_and_survive_a_round_trip(path, load):
    config = load_config(path)
    assert load(dump_config(config)) == config


@pytest.mark.parametrize(
    ("text", "value"),
    [("1e-3", 1e-3), ("1.0e10", 1e10), ("1E+2", 100), (".5", 0.5), ("010", 10), ("1_000", 1000)],
)
def test_numbers_mean_what_they_say(load, text, value):
    assert load(f"train: {{learning_rate: {text}}}").train.learning_rate == value
    assert load("{}", f"train.learning_rate={text}").train.learning_rate == value


def test_a_whole_number_may_have_an_exponent(load):
    assert load("train: {iterations: 2e3}").train.iterations == 2000


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "utf-16-le"),
        (b"", "cp1252"),
    ],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_read_the_same(load, smoke_config, mark, encoding, newline):
    text = ("# 256² façade\n" + smoke_config.read_text()).replace("\n", newline)
    assert load(mark + text.encode(encoding)) == load_config(smoke_config)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "train:\n  learnig_rate: 1",
            "line 2: unknown key 'train.learnig_rate'.*'train.learning_r",
        ),
        ("trian: {steps: 1}", "did you mean 'train'"),
        ("iterations: 5", "did you mean 'train.iterations'"),
        ("flow:\n  amplitude: 5", "did you mean 'flow.forcing.amplitude'"),
        ("train: {steps:4}", "colon needs a space"),
        (
            "train:\n  steps: 4\n  steps: 5",
            r"line 3: the key 'steps' is given twice \(first on line 2",
        ),
        ("train: {steps: 4}\ntrain.steps: 5", "line 2: train.steps is given twice"),
        ("train: {steps: many}", "train.steps must be a whole number, not many"),
        ("train: {steps: 2.5}", "train.steps must be a whole number, not 2.5"),
        ("train: {steps: true}", "train.steps must be a whole number"),
        ("train:\n  steps:", "train.steps must be a whole number, not empty"),
        ("train: {steps: 0}", "train.steps must be greater than or equal to 1, not 0"),
        ("dns:\n  dt: 0,01", "line 2: dns.dt must be a number, not 0,01"),
        ("dns: {dt: .nan}", "dns.dt must be a finite number"),
        ("dns: {dt: 1:30}", "dns.dt must be a number"),
        ("dns: {n: 255}", "dns.n must be even, not 255"),
        ("dns: {precision: double}", "dns.precision must be 'float32' or 'float64', not double"),
        ("les: {other_meshes: 24}", r"les.other_meshes must be a list such as \[1, 2\]"),
        ("les: {other_meshes: [24, 25]}", "les.other_meshes must be even, not 25"),
        ("train.chains.statistics: {flow_enrgy: 1}", "did you mean 'flow_energy'"),
        ("train: 5", "train is a section"),
        ("train: {objective: both_spectrum}", "did you mean 'both_spectra'"),
        ("train: {objective: flow_spectrum}", "write {flow_spectrum: 1}"),
        ("train: {objective: {flow_spektrum: 1}}", "did you mean 'flow_spectrum'"),
        ("train: {objective: {flow_spectrum: -1}}", "weight above 0"),
        ("train:\n\tsteps: 4", "line 2: .*tab"),
        ("train: {steps: 4", "not valid YAML"),
        ("# nothing", "is empty"),
        ("- 1", "must hold lines of"),
        ("base: missing.yaml", "line 1: the base config .*missing.yaml does not exist"),
        ("base: mine.yaml", "its own base"),
        ("grid: {train.steps: [1]}", "is a sweep file"),
        (b"dns: {folder: caf\xe9}", "line 1: this is not UTF-8"),
        (b"\x89HDF\r\n\x1a\n\0\0", "not UTF-8"),
    ],
)
def test_a_mistake_is_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("closure.kind=langevin closure.time_scale=0.001", "closure.time_scale makes"),
        ("particles.tau_p=0.07 particles.count=2 particles.mass_loading=1", "the DNS unstable"),
        ("train.objective=a_priori dns.subgrid=true train.noise=0.1", "train.noise degrades"),
        ("dns.held_out=5", "dns.held_out .* less than dns.runs"),
        ("dns.flow_spin_up.min_time=400", "dns.flow_spin_up.min_time .* not exceed"),
        ("dns.n=20 les.n=16", "flow.forcing.band reaches mode 10"),
        ("flow.forcing.band=[8,6]", "lowest mode first"),
        ("flow.forcing.band=[1.1,1.3]", "holds no mode"),
        ("flow.forcing.amplitude=0 dns.start.energy=0", "at rest"),
        ("les.other_meshes=[512]", "les.other_meshes .* finer than dns.n"),
        ("train.meshes=[24]", r"train.meshes has \[24\]"),
        ("train.stokes=[8,8]", "train.stokes has a value twice"),
        ("flow.hyperviscosity=550", "flow.hyperviscosity makes the 256x256 DNS unstable"),
        ("flow.viscosity=5", "flow.viscosity makes the 256x256 DNS unstable"),
        ("flow.hypofriction=2e-5", "flow.hypofriction makes the 32x32 LES unstable"),
        ("flow.hyperviscosity=0.01 les.other_meshes=[192]", "192x192 LES unstable"),
        ("flow.length=1e-70", "unstable"),
        ("flow.length=1e-300", "must lie between"),
        ("particles.tau_p=0.005 particles.integrator=explicit", "drag makes the LES unstable"),
        (
            "particles.tau_p=0.02 particles.mass_loading=2 particles.integrator=explicit",
            "drag makes the LES unstable",
        ),
        ("particles.tau_p=0.02 particles.mass_loading=9", "outweigh the fluid"),
        ("particles.count=0", "particles.count is 0, but train.objective has particle_spectrum"),
        ("particles.count=0 closure.kind=langevin", "langevin acts on particles"),
        ("closure.constant=0.1", "closure.constant is for classical"),
        ("closure.kind=leith closure.film=true", "closure.film is for learned"),
        ("train.stokes=[8] particles.tau_p=1", "train.stokes has no effect"),
        ("dns.record_time=1", "longer than dns.record_time"),
        ("particles.count=0 train.chains.iterations=1", "train.chains.statistics has particle_"),
        ("train.paths=4", "needs a stochastic closure"),
        ("train.subset=1e-4", "leaves none"),
        ("train.shell_weights=[0]", "weight above 0"),
        ("train.objective={}", "no terms"),
        ("train.objective=a_priori", "dns.subgrid"),
        ("train.objective=a_priori dns.subgrid=true closure.kind=langevin", "closure.kind neural"),
        ("train.objective=full_state train.taper=parzen", "train.taper applies to"),
        ("evaluate.time=0.1", "at least two samples"),
        ("train.steps", "expected key=value"),
        ("train.stepz=3", "--set train.stepz=3: .*did you mean 'train.steps'"),
    ],
)
def test_settings_that_cannot_work_together(load, changes, message):
    with pytest.raises(InputError, match=message):
        load("{}", *changes.split())


@pytest.mark.parametrize("key", ["viscosity", "hyperviscosity", "hypofriction"])
def test_the_stability_limit_is_the_solvers(key):
    from hpc_sgs import Physics, Simulation, State

    def is_accepted(value):
        flow = {"hyperviscosity": 0, "hypofriction": 0, key: value, "forcing.band": [1, 2]}
        try:
            config_from_dict({"flow": flow, "dns.n": 8, "les.n": 8})
        except InputError:
            return False
        return True

    low, high = 1e-12, 1e12
    for _ in range(20):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if is_accepted(middle) else (low, middle)

    def simulation(value):
        physics = Physics(n=8, length=16 * np.pi, dt=8 * 3.54e-3, **{key: value})
        return Simulation(physics, State(1e-3 * np.random.default_rng(0).normal(size=(2, 8, 8))))

    stable = simulation(0.98 * low)
    stable.advance(400)
    assert np.abs(stable.state.u).max() < 1e-2
    with pytest.raises(BlowUpError):
        simulation(1.02 * low).advance(400)


def test_drag_is_checked_once_tau_p_is_known():
    config = config_from_dict({"particles.integrator": "explicit"})
    check_drag(config, 0.07)
    with pytest.raises(InputError, match="Stokes number"):
        check_drag(config, 0.007)


def test_a_base_is_inherited_and_an_objective_replaced(load, tmp_path):
    (tmp_path / "up").mkdir()
    (tmp_path / "up/first.yaml").write_text("train: {batch: 7, objective: {flow_state: 2}}")
    (tmp_path / "up/second.yaml").write_text("base: first.yaml\ntrain: {steps: 3}\nles:\n")
    train = load("base: up/second.yaml\ntrain.objective: {flow_spectrum: 1}", "train.steps=9").train
    assert (train.batch, train.steps, train.objective) == (7, 9, {"flow_spectrum": 1})


@pytest.mark.parametrize("folder", ["1e3", "no", "a: b # 'c'", "2024-01-01", "données/$HOME"])
def test_a_path_stays_text(load, folder):
    config = load("{}", f"dns.folder={folder}")
    assert load(dump_config(config)).dns.folder == folder


def test_the_manual_lists_every_setting_as_the_schema_has_it():
    page = (ROOT / "docs/reference/settings.md").read_text()
    rows = re.findall(r"^\| `([a-z]+\.[\w.]+)` \| `(.*?)` \|.*\| (.*) \|$", page, re.MULTILINE)
    defaults = flatten(config_from_dict({}))
    expected = [
        (key, dump_yaml(defaults[key], inline=True), field.description)
        for key, field in FIELDS.items()
    ]
    assert rows == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: " + "[" * 20000, "nested more than 20 deep"),
        ("# many\n" * 10**6, "larger than 1 MB"),
        (f"les.n: [&a {'x' * 4000}, {'*a, ' * 60}]", "too large"),
        (f"les.n: {'x' * 10**4}", "may have 4096 characters"),
        ("les: &a {n: *a}", "inside what it names"),
        (
            "les.n: [&a0 [1], " + ", ".join(f"&a{k + 1} [{f'*a{k}, ' * 9}]" for k in range(12)),
            "too large",
        ),
    ],
    ids=["deep", "large", "long aliases", "long", "circular", "multiplied"],
)
def test_a_config_that_is_too_much_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_the_manual_names_every_closure_and_term():
    from hpc_sgs.closures.table import CLASSICAL, LEARNED
    from hpc_sgs.objectives.table import TERMS

    pages = {"reference/settings.md": LEARNED, "evaluation.md": CLASSICAL, "training.md": TERMS}
    for page, names in pages.items():
        assert all(f"`{name}`" in (ROOT / "docs" / page).read_text() for name in names)


def test_a_file_of_configs_results_is_said_to_have_moved(load, tmp_path):
    with pytest.raises(InputError, match="moved to validation/"):
        load_config(tmp_path / "configs/results/best.yaml")
    with pytest.raises(InputError, match="moved to validation/"):
        load("base: configs/results/best.yaml")


def test_the_manual_lists_the_defaults_of_3d():
    page = (ROOT / "docs/reference/defaults-3d.md").read_text()
    flat, solid = (flatten(config_from_dict({"flow.dimensions": d})) for d in (2, 3))
    assert re.findall(r"^\| `(.*)` \| `(.*)` \|$", page, re.MULTILINE) == [
        (key, dump_yaml(value, inline=True))
        for key, value in solid.items()
        if value != flat[key] and key != "flow.dimensions"
    ]
