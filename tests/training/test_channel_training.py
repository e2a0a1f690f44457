"""Chains in a channel, against profiles."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.cli.main import main
from hpc_sgs.closures.learned import group
from hpc_sgs.config.loader import load_config
from hpc_sgs.job.job import Job
from hpc_sgs.objectives.adam import flatten
from hpc_sgs.objectives.channel import ChannelTarget, ChannelUpkeep, in_units_of, spun_up
from hpc_sgs.objectives.feeding import Feeding
from hpc_sgs.objectives.flow_profiles import wanted_mean
from hpc_sgs.solver.sampling import closure_stress
from hpc_sgs.statistics.wall_profiles import SpeciesProfiles, binned_moments, height_bins
from hpc_sgs.storage.model import model_attributes

CONFIGS = Path(__file__).parents[2] / "configs"
TABLE = CONFIGS / "tables" / "channel_180.csv"
# Air between walls 4 cm apart.
H, NU = 0.02, 1.5e-5
RECORD = sgs.load_profiles(TABLE).scaled_to(H, NU)
U_TAU = RECORD.friction_velocity
TAU_P, TURNOVER = 5 * NU / U_TAU**2, H / U_TAU
PHYSICS = sgs.Physics(
    dimensions=3,
    n=(8, 15, 6),
    length=(6 * H, 2 * H, 2 * H),
    dt=0.03 * TURNOVER,
    viscosity=NU,
    walls=True,
    stretch=1.9,
    bulk_velocity=RECORD.bulk_velocity,
    species=(sgs.Species(tau_p=TAU_P / 5), sgs.Species(tau_p=TAU_P)),
)
PARTICLE_STATISTICS = {"concentration": 1.0, "particle_moments": 1.0}
TINY = [
    "les={n: [8, 12, 6], dt: 0.03}",
    "closure.hidden=4",
    "train.chains={iterations: 4, steps: 4, count: 3}",
]


def cloud(seed, power, count=40_000):
    """Gathered at both walls if the power is above 1, and sheared."""
    rng = np.random.default_rng(seed)
    x = rng.random((count, 3)) * PHYSICS.length
    near = H * rng.random(count) ** power
    x[:, 1] = np.where(rng.random(count) < 0.5, near, 2 * H - near)
    v = U_TAU * rng.normal(0, (2, 0.5, 1), x.shape)
    v[:, 0] += RECORD.at("mean_u", x[:, 1])
    return v, x


def record_of(powers, folded=True):
    edges, ages = height_bins(H, 180, folded), 4 * TURNOVER * np.arange(len(powers) + 1)
    moments = [binned_moments(*cloud(0, power)[::-1], edges, H) for power in powers]
    species = SpeciesProfiles.from_moments(TAU_P, edges, ages, np.array(moments))
    return replace(RECORD, species=(species,), folded=folded)


def score(target, power):
    objective = target.objective(PARTICLE_STATISTICS)
    parts = (np.concatenate(each) for each in zip(cloud(1, 9), cloud(2, power), strict=True))
    return objective.terms(objective.errors(sgs.State(np.empty(0), *parts)))


def partly_measured():
    (species,) = (record := record_of([2])).species
    seen = np.where(species.centres > 0.04 * H, 3.0, np.nan)
    return replace(record, species=(replace(species, concentration=species.concentration * seen),))


RECORDS = {"folded": record_of([2]), "whole": record_of([2], False), "part": partly_measured()}


@pytest.mark.parametrize("name", RECORDS)
def test_a_cloud_matches_its_own_profiles_and_no_others(name):
    target = ChannelTarget(RECORDS[name], PHYSICS)
    assert max(score(target, 2).values()) < 2e-3
    assert score(target, 1)["concentration"] > 0.05


@pytest.mark.parametrize("name", RECORDS)
def test_the_pullbacks_are_those_of_the_terms(name):
    objective = ChannelTarget(RECORDS[name], PHYSICS).objective(
        {"mean_profile": 1, "stress_profiles": 1} | PARTICLE_STATISTICS
    )
    rng = np.random.default_rng(0)
    state = sgs.State(rng.normal(size=(3, *PHYSICS.n)), *cloud(3, 2, 200))
    change = [
        rng.normal(size=part.shape) * size
        for part, size in zip(state, (1e-7, 1e-7, 1e-11), strict=True)
    ]
    ends = [sgs.State(*(a + k * b for a, b in zip(state, change, strict=True))) for k in (1, -1)]
    for term, (q, pullback) in objective._observed(state).items():
        q_bar, bar = rng.normal(size=q.shape), sgs.State(*map(np.zeros_like, state))
        pullback(q_bar, bar)
        after, before = (objective._observed(end)[term][0] for end in ends)
        expected = np.vdot(q_bar, after - before) / 2
        assert sum(map(np.vdot, bar, change)) == pytest.approx(expected, rel=1e-5, abs=0)


def test_reseeding_gives_the_ages_by_which_the_target_is_weighted():
    """Particles are put where the record has those of their age, so only the weights can differ."""
    powers = [1, 2, 4, 4]
    target = ChannelTarget(record_of(powers), PHYSICS, life=5.0)
    upkeep, clouds = ChannelUpkeep(target, 40_000, 0, float), [cloud(5, each) for each in powers]
    state, ages = sgs.State(np.zeros((3, *PHYSICS.n)), *clouds[0]), np.zeros(40_000)
    for k in range(16):
        renewed = upkeep.renew(state, 33, (k,))
        ages = np.where(renewed.x[:, 0] != state.x[:, 0], 0, ages + 1)
    x = np.choose((ages // 4).clip(0, 3).astype(int)[:, None], [x for _, x in clouds])
    objective = target.objective({"concentration": 1})
    assert objective.terms(objective.errors(state._replace(x=x)))["concentration"] < 1e-3


def test_the_nudge_closes_its_share_of_the_gap_and_keeps_the_flow_rate():
    state, widths = spun_up(PHYSICS, None, 0, (0,), float), PHYSICS.grid.axes[1].widths
    upkeep = ChannelUpkeep(ChannelTarget(RECORD, PHYSICS), 0, 0.25, float)
    before, after = (each.u[0].mean((0, 2)) for each in (state, upkeep.renew(state, 8, (0,))))
    gap = wanted_mean(RECORD, PHYSICS.grid) - before
    assert after - before == pytest.approx(gap / 4, abs=0.01 * U_TAU)
    assert widths @ after == pytest.approx(widths @ before, rel=1e-12)


def test_the_penalty_on_feeding_teaches_a_closure_to_drain_the_eddies():
    closure, start = sgs.SeenFlowClosure.untrained(hidden=4), spun_up(PHYSICS, None, 0, (0,), float)
    penalty, adam = Feeding(PHYSICS, float), sgs.Adam()
    for k in range(30):
        gradient = penalty.evaluate(closure, start.u, (k,))[1]
        closure = closure.with_weights(adam.step(closure.weights, gradient, 0.01))
    ends = (sgs.Window(PHYSICS, 4).forward(each, start).u for each in (closure, None))
    drained, free = (u[:, :, 5:10].var((1, 3)).sum() for u in ends)
    assert drained < 0.97 * free


def test_chains_from_python_learn_the_mean_profile():
    table, losses = sgs.load_profiles(TABLE), []
    for rate in (0, 0.01):
        closure, adam = sgs.SeenFlowClosure.untrained(hidden=4), sgs.Adam(0.5)
        chains = sgs.Chains(
            sgs.Window(PHYSICS, 4), {"mean_profile": 1}, table, count=1, nudge=0.1, memory=0
        )
        for _ in range(50):
            result = chains.evaluate(closure)
            closure = closure.with_weights(adam.step(closure.weights, result.gradient, rate))
            losses.append(result.value)
    untrained, trained = np.reshape(losses, (2, -1))[:, -15:].mean(1)
    assert trained < untrained / 2
    with pytest.raises(sgs.InputError, match="bulk_reynolds is 2792"):
        in_units_of(replace(PHYSICS, viscosity=2 * NU), table)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """Of a table that has particles too."""
    folder, lines = tmp_path_factory.mktemp("table"), TABLE.read_text().splitlines()[2:]
    more = [",C_St5,Up+ St=5,vp_rms+ St=5"]
    for _, y, u, _, v, *_ in (map(float, line.split(",")) for line in lines[1:]):
        more.append(f",{1 + 30 / (1 + y)},{u},{0.8 * v}")
    (folder / "laden.csv").write_text("\n".join(map(str.__add__, lines, more)))
    (folder / "config.yaml").write_text("profiles.file: laden.csv\nparticles.count: 100\n")
    return folder / "config.yaml"


def options(*settings):
    return [word for setting in (*TINY, *settings) for word in ("--set", setting)]


def test_gradcheck_covers_every_term(config, capsys):
    assert (
        main(
            [
                "gradcheck",
                config,
                *options(
                    "particles.mass_loading=0.01",
                    "closure.courant_limit=0.5",
                    "train.chains.particles=50",
                ),
            ]
        )
        == 0
    )
    said = capsys.readouterr().out
    assert all(name in said for name in ("stress_profiles", *PARTICLE_STATISTICS, "feeding"))


def stopping_at_the_third_call():
    calls = itertools.count(1)

    def pause_point(job, save):
        if next(calls) == 3:
            save()
            raise sgs.InputError("stopped while the weights are being averaged")

    return pause_point


def test_ranks_and_a_stop_leave_the_weights_the_same(config, tmp_path, mpirun, monkeypatch):
    settings = ["train.chains={look_ahead: 2, life: 0.5}", "train.validation.every=4"]
    settings += ["train.validation={discard_time: 0, time: 0.2, starts: 1}"]
    whole, cut = (["train", config, "--out", tmp_path / name] for name in "ab")
    assert main([*whole, *options(*settings)]) == 0
    with monkeypatch.context() as patch:
        patch.setattr(Job, "pause_point", stopping_at_the_third_call())
        assert main([*cut, *options(*settings)]) == 2
    done = mpirun(2, *cut, *options(*settings))
    assert "resuming training after iteration 3" in done.stdout, done.stderr
    a, b = (flatten(sgs.load_model(tmp_path / name / "model.h5").weights) for name in "ab")
    assert np.array_equal(a, b)
    assert len({(tmp_path / name / "history.csv").read_text() for name in "ab"}) == 1


def test_the_potential_trains_on_a_frozen_stress(config, tmp_path):
    other = TABLE.with_name("channel_590.csv")
    cases = f"train.cases=[{{}}, {{profiles.file: {other}, les.dt: 0.01}}]"
    first = ["train", CONFIGS / "demo_channel.yaml", "--out", tmp_path / "a"]
    assert main([*first, *options(cases, "train.chains.count=1")]) == 0
    later = options(f"train.start_from={tmp_path / 'a' / 'model.h5'}", "train.frozen=stress")
    assert main(["train", config, "--out", tmp_path / "b", *later]) == 0
    before, after = (sgs.load_model(tmp_path / name / "model.h5").weights for name in "ab")
    assert before["theta_u/W4"].any()
    assert np.array_equal(*(flatten(group(each, "theta_u")) for each in (before, after)))
    assert after["theta_p/W4"].any()
    assert "channel_590.csv" in model_attributes(tmp_path / "b" / "model.h5")["earlier_configs"]
    assert not before["theta_p/W4"].any()


def test_the_model_gets_the_mean_of_the_last_weights(tmp_path, monkeypatch):
    stepped, step = [], sgs.Adam.step
    monkeypatch.setattr(
        sgs.Adam, "step", lambda *given: stepped.append(step(*given)) or stepped[-1]
    )
    command = ["train", CONFIGS / "demo_channel.yaml", "--out", tmp_path]
    assert main([*command, *options("train.chains={count: 1, average: 0.75}")]) == 0
    found = flatten(sgs.load_model(tmp_path / "model.h5").weights)
    assert found == pytest.approx(np.mean([*map(flatten, stepped[1:])], 0), abs=1e-15)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("flow.bulk_reynolds=4000", "bulk Reynolds number of 2792.9"),
        ("profiles.file=absent.csv", "cannot read absent.csv"),
        ("train.chains={statistics: {stress_profiles: 1}, nudge: 0.1}", "nudge"),
        ("train.frozen=stress", "particles.count is 0"),
        ("train.start_from=space", "closure.kind = scale_free"),
        ("train.iterations=5", "trains in chains"),
    ],
)
def test_settings_that_do_not_suit_the_table_are_refused(setting, message):
    with pytest.raises(sgs.InputError, match=message):
        load_config(CONFIGS / "demo_channel.yaml", [setting])


def test_beyond_the_courant_limit_the_stress_grows_only_as_the_speed():
    physics = replace(PHYSICS, viscosity=0.0, bulk_velocity=None)
    u = np.random.default_rng(0).normal(0, 10 * U_TAU, (3, *PHYSICS.n))
    for limit, factor in ((0.0, 4), (1e3, 4), (0.01, 2)):
        closure = replace(sgs.load_model("channel"), courant_limit=limit)
        once, twice = (closure_stress(physics, closure, k * u) for k in (1, 2))
        assert once.any()
        assert twice == pytest.approx(factor * once, rel=1e-9)
