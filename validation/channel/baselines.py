"""Tune the classical closures at Re_tau = 180 on 16 x 24 x 16 cells, and score them in new runs.

    hpc-sgs dns validation/channel/particles_64.yaml --out runs/particles_64
    python validation/channel/baselines.py runs/particles_64 --out runs/baselines

It writes baselines.csv there, in about 20 core-minutes after the DNS. As for the shipped closure,
each stress is tuned to the published table, and each particle model to the DNS's training run.

The scores are from 3 runs with other starts. Those of the flow are against the table, and those of
the particles against the held-out runs of all the DNS folders that are given. Each is a ratio, but
for the largest error in U+. Its standard error is that of the LES alone.
"""

import argparse
import csv
import math
from pathlib import Path

from hpc_sgs import classical_closure, load_model
from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.data.cases import judging_source, main_case
from hpc_sgs.data.profiles.file import write_profiles
from hpc_sgs.evaluation.runs import Trial, measure, measure_reference
from hpc_sgs.evaluation.scores import in_wall_units, model_statistics
from hpc_sgs.job.job import Silent, open_job
from hpc_sgs.parallel.world import World
from hpc_sgs.statistics.wall_profiles import mean_profiles

FLOW, PARTICLES = (Path(__file__).with_name(f"baselines_{k}.yaml") for k in ("flow", "particles"))
STRESSES = "smagorinsky", "dynamic_smagorinsky", "vreman", "wale"
# Smagorinsky's stress does best, so it carries both.
PARTICLE_MODELS = "smagorinsky_deconvolution", "smagorinsky_langevin"
FLOW_SCORES = "wall_stress", "peak_u_rms", "peak_v_rms", "peak_w_rms"
STOKES = 0, 1, 5, 25
# The score changes little with Smagorinsky's constant. This one aims at the wall stress alone.
FOR_WALL_STRESS = classical_closure("smagorinsky", constant=0.035, once_a_step=True)


def tuned(config, kind, out, *settings):
    if not (out / kind / "model.h5").exists():
        options = [f"--set={each}" for each in (f"closure.kind={kind}", *settings)]
        if code := main(["train", str(config), "--out", str(out / kind), *options]):
            raise SystemExit(code)
    return load_model(out / kind / "model.h5")


def measured(config, folder, closures, *settings):
    """The reference, and each closure's long runs."""
    with open_job(load_config(config, settings), folder, World.current(), Silent()) as job:
        case = main_case(job)
        runs = case.source.held_out_runs
        found = [measure(job, "evaluate", "", [Trial(case, runs, each)])[0] for each in closures]
        return measure_reference(job, case, runs), found


def against(les, reference):
    speed = math.sqrt(reference["score/wall_stress"][0])
    return model_statistics(None, *(in_wall_units(each, speed, 1.0) for each in (les, reference)))


def row(closure, les, table, dns):
    flow, particles = against(les, table), against(les, dns).species
    scores = {name: flow.score(name) for name in FLOW_SCORES}
    for stokes, species in zip(STOKES, particles, strict=True):
        scores[f"near_wall_share_St{stokes}"] = species.score("near_wall_share")
    numbers = {"largest_U_error": flow.mean_velocity_mismatch}
    for name, score in scores.items():
        numbers |= {name: score.ratio, f"{name}_error": score.error / score.value * score.ratio}
    constants = closure.constants() if closure else {}
    return {
        "closure": closure.kind if closure else "none",
        "constants": " ".join(f"{name}={value:g}" for name, value in constants.items()),
        **{name: f"{value:.3f}" for name, value in numbers.items()},
    }


def study(folders, out):
    closures = [tuned(FLOW, kind, out) for kind in STRESSES]
    sources = [*map(judging_source, folders)]
    for name, records in {
        "training": [sources[0].profiles(run) for run in sources[0].training_runs],
        "held_out": [each.profiles(run) for each in sources for run in each.held_out_runs],
    }.items():
        write_profiles(out / f"{name}.h5", mean_profiles(records).in_wall_units())
    given = f"profiles.file={out / 'training.h5'}", f"closure.constant={closures[0].constant}"
    closures = [None, *closures, *(tuned(PARTICLES, kind, out, *given) for kind in PARTICLE_MODELS)]
    closures.append(FOR_WALL_STRESS)

    table, _ = measured(FLOW, out / "table", [])
    anew = f"profiles.file={out / 'held_out.h5'}", "evaluate={seed: 1, starts: 3, discard_time: 10}"
    dns, runs = measured(PARTICLES, out / "scores", closures, *anew)
    rows = [row(closure, les, table, dns) for closure, les in zip(closures, runs, strict=True)]
    with (out / "baselines.csv").open("w") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path, help="finished DNS; the first one trains")
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    study(args.folders, args.out.absolute())
