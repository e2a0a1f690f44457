"""Training in a periodic box on several species, and on a flow that decays."""

import csv
import dataclasses

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.cli.main import main
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.statistics.probe import Probe

SIZES = [sgs.Species(tau_p=0.05), sgs.Species(tau_p=0.5)]
PHYSICS = sgs.Physics(n=4, length=2.0, dt=0.02, dimensions=3, viscosity=0.02, species=SIZES)
STATISTICS = "particle_energy", "particle_spectrum", "close_pairs", "pair_flux", "velocity_change"


def state_of(seed, count=300):
    rng = np.random.default_rng(seed)
    return sgs.State(
        rng.normal(size=(3, 4, 4, 4)), rng.normal(size=(count, 3)), rng.uniform(0, 2, (count, 3))
    )


@pytest.mark.parametrize("name", [*STATISTICS, "particle_amplitude"])
def test_a_term_has_a_row_for_each_species(name):
    (u, v, x), alone = state_of(0), Probe(PHYSICS.grid, False, slice(None))
    rows = TERMS[name].observe(dataclasses.replace(alone, species=2), sgs.State(u, v, x))[0]
    for row, block in zip(rows, PHYSICS.blocks(300), strict=True):
        np.testing.assert_allclose(
            row, TERMS[name].observe(alone, sgs.State(u, v[block], x[block]))[0]
        )


def test_the_pair_flux_of_an_even_cloud_with_random_velocities():
    flux = TERMS["pair_flux"].observe(Probe(PHYSICS.grid, False, slice(None)), state_of(1, 6000))[0]
    r = np.linspace(0, 1, 1000)
    mean_radius = np.average(r, weights=r**2 * (1 - r**2) ** 4)
    np.testing.assert_allclose(flux, 2 / np.sqrt(np.pi) * mean_radius, rtol=0.05)


def test_chains_aim_at_each_species():
    reference = [state_of(seed) for seed in range(3)]
    chains = sgs.Chains(sgs.Window(PHYSICS, 2), dict.fromkeys(STATISTICS, 1), reference, count=1)
    result = chains.evaluate(sgs.SeenFlowClosure.untrained(hidden=4))
    assert min(result.terms.values()) > 0
    assert abs(result.gradient["theta_p/W4"]).max() > 0


def test_a_decaying_case_beside_a_forced_one(smoke_3d_config, tmp_path, capsys):
    settings = [
        "particles={count: 60, mass_loading: 0, species: [{tau_p: 0.02}, {tau_p: 0.5}]}",
        "dns.runs=2",
        "train={iterations: 0, validation: {every: 3, time: 0.4, discard_time: 0, starts: 1}}",
        "train.chains.iterations=5",
        "train.chains.statistics={flow_spectrum: 1, particle_energy: 1, pair_flux: 1}",
        "train.cases=[{}, {flow.decaying: true, dns: {held_out: 0, record_time: 0.8}}]",
    ]
    given = [smoke_3d_config, *(f"--set={each}" for each in settings)]
    for stage in ("dns", "train"):
        assert main([stage, *given, "--out", tmp_path]) == 0, capsys.readouterr().err
    assert main(["train", tmp_path / "config.yaml", "--out", tmp_path]) == 0
    rows = list(csv.DictReader((tmp_path / "history.csv").read_text().splitlines()))
    assert [row["dropped"] for row in rows] == ["0"] * 5
    assert float(rows[-1]["validation"]) > 0
    assert (
        main(
            [
                "gradcheck",
                *given[:-1],
                "--set=flow.decaying=true",
                "--set=evaluate.discard_time=0",
                "--set=train.validation.every=0",
            ]
        )
        == 0
    )
