"""What `predict` makes of a user's case, before it runs."""

import math
import re
from pathlib import Path

import pytest

from hpc_sgs.config.derived import les_step, physics_of
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.loader import config_from_dict, dump_config, load_config
from hpc_sgs.config.yaml_text import dump_yaml
from hpc_sgs.errors import InputError
from hpc_sgs.stages.predict.plan import plan_prediction
from hpc_sgs.stages.predict.summary import cautions
from hpc_sgs.storage.model import model_path

AIR = ["flow={viscosity: 1.5e-5, forcing.power: 0.04, length: 0.1}", "les.n=16"]
WATER = ["flow={viscosity: 1e-6, forcing.power: 0.01, length: 0.2}", "les.n=24"]
GRAVITY = "flow.gravity=[0, 0, -9.81]"
DROPLETS = [*AIR, "particles.tau_p=4.94e-3"]
KOLMOGOROV_TIME = math.sqrt(1.5e-5 / 0.04)


def plan(*settings, model="space", file=None):
    return plan_prediction(model_path(model), file, settings)


def warnings(made):
    return "\n".join(cautions(made, les_step(made.config)))


def test_nothing_with_units_is_left_of_the_training_flow():
    metres, seconds = 1000.0, 60.0
    other = plan(
        f"flow.viscosity={1.5e-5 * metres**2 / seconds}",
        f"flow.forcing.power={0.04 * metres**2 / seconds**3}",
        f"flow.length={0.1 * metres}",
        f"particles.tau_p={4.94e-3 * seconds}",
        "les.n=16",
    )
    first, second = flatten(plan(*DROPLETS).config), flatten(other.config)
    factors = dict.fromkeys(("dns.dt", "evaluate.discard_time", "evaluate.time"), seconds)
    factors |= dict.fromkeys(("evaluate.every", "evaluate.rdf_reach", "particles.count"), 1)
    for key, factor in (factors | {"dns.start.energy": (metres / seconds) ** 2}).items():
        assert second[key] == pytest.approx(first[key] * factor), key
    assert (first["particles.mass_loading"], first["flow.gravity"]) == (0, [])
    assert not warnings(other)


@pytest.mark.parametrize(
    "particles",
    [
        ["particles.tau_p=4.94e-3"],
        ["particles.stokes=0.2551"],
        ["particles={diameter: 40e-6, density: 1000}", "flow.density=1.2"],
    ],
)
def test_three_ways_to_give_the_same_droplets(particles):
    made = plan(*AIR, *particles)
    assert made.tau_p == pytest.approx(4.94e-3, rel=1e-3)
    assert made.omega_rms == pytest.approx(1 / KOLMOGOROV_TIME)


def test_the_densities_set_the_buoyancy_and_what_the_model_lacks_is_said():
    made = plan(*WATER, GRAVITY, "particles={diameter: 5e-4, density: 2500}", "flow.density=1000")
    assert made.tau_p == pytest.approx(2500 * 5e-4**2 / (18 * 1e-3))
    assert physics_of(made.config, 24, 1.0, made.tau_p).gravity == pytest.approx((0, 0, -5.886))
    for words in ("added mass", "Reynolds number of 102", "times the Kolmogorov length"):
        assert words in warnings(made)


@pytest.mark.parametrize(
    ("settings", "cause", "is_costly"),
    [
        ([*AIR, "particles.tau_p=0.05"], "advection", False),
        ([*AIR, "particles.tau_p=1e-4"], "advection", False),
        ([*AIR, "particles={tau_p: 1e-4, integrator: explicit}"], "the particles' drag", True),
        ([*AIR, "particles={tau_p: 0.02, mass_loading: 1}"], "the particles' drag", False),
        ([*AIR, "particles.tau_p=1", GRAVITY], "the particles' speed", True),
        ([*AIR, "particles.tau_p=1", "flow.viscosity=1e-2", "les.n=64"], "viscosity", True),
    ],
)
def test_the_step_keeps_to_its_tightest_limit_and_its_cost_is_told(settings, cause, is_costly):
    made = plan(*settings)
    assert les_step(made.config) == made.step_limits[cause] == min(made.step_limits.values())
    assert (f"{cause} makes the step" in warnings(made)) == is_costly


def test_the_step_allows_for_the_currents_that_a_heavy_load_drives():
    made = plan(*AIR, GRAVITY, "particles={stokes: 5, mass_loading: 1}")
    assert les_step(made.config) < 0.1 / 16 / (4 * math.sqrt(9.81 * 0.1))
    assert "particles' weight" in warnings(made)


def test_the_manual_has_the_defaults_that_differ_in_3d():
    page = (Path(__file__).parents[2] / "docs/reference/settings.md").read_text("utf-8")
    listed = dict(re.findall(r"^\| `([\w.]+)` \| `[^|]*` \| `([^|]*)` \|", page, re.MULTILINE))
    two, three = (flatten(config_from_dict({"flow.dimensions": d})) for d in (2, 3))
    assert listed == {k: dump_yaml(v, inline=True) for k, v in three.items() if v != two[k]}


def test_heavy_particles_get_time_to_forget_their_start():
    assert plan(*AIR, "particles.tau_p=10").config.evaluate.discard_time > 40


def test_the_users_own_choices_stand_and_idle_keys_draw_a_warning():
    made = plan(*DROPLETS, "dns.dt=0.0015", "particles.count=4000", "evaluate.time=2")
    assert (les_step(made.config), made.config.particles.count) == (0.006, 4000)
    assert (made.config.evaluate.time, made.warnings) == (2, [])
    made = plan(*DROPLETS, "les.dt=0.001", "dns={dt: 0.1, n: 8, runs: 7}", "flow.forcing.seed=4")
    assert les_step(made.config) == 0.001
    idle = {warning.split()[0] for warning in made.warnings}
    assert idle == {"dns.dt", "dns.n", "dns.runs", "flow.forcing.seed"}


def test_a_number_that_is_taken_from_the_training_flow_is_named():
    assert "flow.length = 6.283" in warnings(plan("flow={viscosity: 1e-6, forcing.power: 1}"))


def test_the_training_flow_on_a_finer_mesh_gets_a_shorter_step():
    assert les_step(plan().config) == 0.06
    assert les_step(plan("les.n=160").config) == pytest.approx(0.06 / 5, rel=0.15)


def test_against_a_dns_a_scale_free_closure_takes_that_flows_step(smoke_3d_run):
    theirs = load_config(smoke_3d_run / "config.yaml")
    made = plan(f"evaluate.dns={smoke_3d_run}", f"les.n={theirs.les.n}")
    assert les_step(made.config) == les_step(theirs) != les_step(made.trained)
    assert (made.config.flow, made.warnings) == (theirs.flow, [])


def test_a_closure_with_fixed_scales_keeps_its_step_and_times():
    made = plan("particles.stokes=2", model="best")
    evaluate = made.config.evaluate
    assert (les_step(made.config), evaluate.discard_time, evaluate.time) == (8 * 3.54e-3, 40, 100)
    assert made.tau_p * made.omega_rms == pytest.approx(2)


@pytest.mark.parametrize(
    ("model", "change"),
    [
        ("best", "flow.forcing.amplitude=0.2"),
        ("best", "flow.forcing.power=3"),
        ("space", "flow.decaying=true"),
        ("space", "flow.hyperviscosity=1e-5"),
    ],
)
def test_an_unknown_kolmogorov_time_is_not_the_training_flows(model, change):
    made = plan(change, "particles.stokes=2", model=model)
    assert math.isnan(made.omega_rms)
    assert made.config.particles.tau_p == made.tau_p
    assert ["Kolmogorov time is not known" in each for each in made.warnings] == [True]


def test_a_power_takes_the_place_of_the_steady_force():
    assert plan("flow.forcing.power=3", model="best").config.flow.forcing.amplitude == 0


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("space", [*AIR, GRAVITY, "particles={diameter: 4e-5, density: 1e3}", "flow.density=1.2"]),
        ("space", ["flow.decaying=true"]),
        ("space", []),
        ("best", ["flow.forcing.amplitude=0.2"]),
    ],
)
def test_a_predictions_own_config_gives_the_same_prediction(model, settings, tmp_path):
    first, file = plan(*settings, model=model), tmp_path / "config.yaml"
    file.write_text(dump_config(first.config))
    again = plan(model=model, file=file)
    assert (again.config, again.scales, again.tau_p) == (first.config, first.scales, first.tau_p)
    assert not again.warnings


def test_the_command_line_overrules_a_file_in_any_words(tmp_path):
    file = tmp_path / "case.yaml"
    file.write_text("flow: {viscosity: 1.5e-5, length: 0.1, forcing.power: 0.04}\nles.n: 16\n")
    assert plan("particles.tau_p=4.94e-3", file=file).config == plan(*DROPLETS).config
    file.write_text(file.read_text() + "particles.tau_p: 1\n")
    assert plan("particles.stokes=2", file=file).tau_p == pytest.approx(2 * KOLMOGOROV_TIME)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ([*AIR, "particles.diameter=4e-5"], "needs particles.density and flow.density"),
        ([*DROPLETS, "particles={diameter: 1e-3, density: 1}", "flow.density=1"], "leave out"),
        ([*DROPLETS, "les.dt=0.1", "particles.integrator=explicit"], "a step must be below"),
        ([*AIR, "particles={stokes: 0.01, mass_loading: 5}", "les.dt=0.005"], "outweigh the fluid"),
        ([*AIR, "particles.tau_p=1e20"], "one system of units"),
        (["evaluate.baselines=[vreman]"], "tuned on a DNS"),
        (["predict.start=nowhere.npy"], "does not exist"),
    ],
)
def test_refusals_name_their_cause(settings, words):
    with pytest.raises(InputError, match=words):
        plan(*settings)
