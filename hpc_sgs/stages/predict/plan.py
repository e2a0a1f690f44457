"""From a model and the user's settings to every setting of a prediction."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.config.checks import check_drag
from hpc_sgs.config.derived import has_cascade, les_step
from hpc_sgs.config.keys import flatten
from hpc_sgs.config.loader import Given, checked_values, config_from_text
from hpc_sgs.config.meshes import cubic_mesh
from hpc_sgs.config.schema import Config
from hpc_sgs.config.sources import SOURCE_PREFIXES, all_rules, has_own_dns, rules_of
from hpc_sgs.config.species import species_count, species_of
from hpc_sgs.config.yaml_text import quoted
from hpc_sgs.data.cases import judging_source
from hpc_sgs.data.own_start import OwnStart, read_start
from hpc_sgs.errors import InputError
from hpc_sgs.evaluation.kolmogorov import kolmogorov_of
from hpc_sgs.grid import PerAxis, per_axis
from hpc_sgs.solver.filtering import project
from hpc_sgs.stages.predict import request
from hpc_sgs.stages.predict.channel import plan_channel
from hpc_sgs.stages.predict.draft import (
    DERIVED,
    NO_STEP,
    Draft,
    Plan,
    check_box,
    matching_particles,
)
from hpc_sgs.stages.predict.scales import (
    Scales,
    explicit_step,
    is_stable,
    is_unforced,
    is_unit_free,
    scales_of,
    start_vorticity,
    step_limits,
    with_particles,
)
from hpc_sgs.storage.model import model_attributes

# One particle for each cell, within these bounds. With two-way coupling there is no upper one.
_FEWEST_PARTICLES, _MOST_PASSIVE_PARTICLES = 4096, 2**17
_RDF_REACH_IN_CELLS = 2
_MOST_STEPS = 1e12


def plan_prediction(model: Path, file: Path | None = None, overrides: Sequence[str] = ()) -> Plan:
    attributes = model_attributes(model)
    if not attributes.get("config") or "omega_rms" not in attributes:
        raise InputError(
            f"{model} does not say which flow it is for. `predict` takes the model.h5 of a run; "
            "from Python, give the closure to a Simulation."
        )
    trained = config_from_text(attributes["config"], str(model))
    changes = request.user_changes(file, overrides)
    request.check_changes(trained, changes)
    draft = Draft(trained, changes, str(model))
    fixed = {"flow.dimensions": Given(trained.flow.dimensions, str(model))}
    fixed |= {"flow.walls": Given(True, str(model))} if trained.flow.walls else {}
    whole = checked_values(fixed | changes)
    given = {key: whole[key] for key in changes}
    if reference := given.get("evaluate.dns", None if draft.is_own_flow else trained.evaluate.dns):
        _follow_reference(draft, given, Path(reference))
    if request.is_channel(trained, changes):
        return plan_channel(draft, given)
    start = OwnStart() if reference else _own_start(draft, given)
    _choose_sizes(draft, given, start)
    start = matching_particles(draft, given, start)
    config = draft.config(NO_STEP)
    if draft.is_own_flow and has_cascade(config.flow):
        _choose_start(draft, config)
        config = draft.config(NO_STEP)
    scales = scales_of(config, trained, start)
    omega_rms = _omega_rms(draft, config, attributes["omega_rms"])
    tau_p = _relaxation_time(draft, config, start, scales, omega_rms, attributes["omega_rms"])
    longest = max(each.tau_p for each in species_of(config, tau_p)) if tau_p else 0.0
    scales, limits = with_particles(scales, longest), step_limits(config, scales, start, tau_p)
    dt = _choose_step(draft, config, given, tau_p, limits)
    _choose_times(draft, config, given, scales, dt)
    config = draft.config()
    if tau_p and not reference:
        check_drag(config, tau_p, runs_dns=False)
    return draft.plan(config, start, scales, tau_p, omega_rms, limits)


def _usual_mesh(trained: Config, length: PerAxis) -> PerAxis:
    """As many cells along the shortest side as in training."""
    return cubic_mesh(length, int(np.min(trained.les.n))) or trained.les.n


def _follow_reference(draft: Draft, given: Mapping[str, Any], folder: Path) -> None:
    """A closure that serves in any units is run in those of the reference, and at its step.

    One from tracks keeps the step and the times of its experiment.
    """
    theirs, trained = judging_source(folder).config, draft.trained
    is_movable = trained.flow.walls or (is_unit_free(trained) and not rules_of(trained).is_measured)
    if not is_movable or theirs.flow.dimensions != trained.flow.dimensions:
        return
    if theirs.flow.walls != trained.flow.walls:
        raise InputError("the closure and evaluate.dns must both be of a channel, or both of a box")
    values = flatten(theirs)
    if theirs.flow.walls:  # whose mesh and times were chosen for it
        kept = ("flow.", "particles.", "les.n", "les.stretch", "evaluate.")
        draft.choose(
            {k: v for k, v in values.items() if k.startswith(kept) and k != "evaluate.baselines"}
        )
        draft.choose({"les.dt": les_step(theirs)})
        return
    draft.defaults = {k: v for k, v in draft.defaults.items() if not k.startswith(SOURCE_PREFIXES)}
    draft.choose({k: v for k, v in values.items() if k.startswith(("flow.", "particles."))})
    if not given.keys() & request.STEP:
        n = given.get("les.n") or _usual_mesh(trained, theirs.flow.length)
        finer = max(1, float(np.min(n) / np.min(theirs.les.n)))
        draft.changes |= {"les.dt": Given(les_step(theirs) / finer, DERIVED)}
    if "evaluate.every" not in given:
        draft.changes |= {"evaluate.every": Given(theirs.evaluate.every, DERIVED)}
    if theirs.flow.decaying and "evaluate.time" not in given:
        draft.changes |= {"evaluate.time": Given(theirs.evaluate.time, DERIVED)}


def _own_start(draft: Draft, given: Mapping[str, Any]) -> OwnStart:
    if not (name := given.get("predict.start")):
        return OwnStart()
    trained = draft.trained
    start = read_start(Path(name), trained.flow.dimensions, given.get("les.n"))
    length = given.get("flow.length", trained.flow.length)
    check_box(name, start, length)
    if start.stretch is not None:
        raise InputError(f"{name} is a flow in a channel, so a periodic box can't start from it")
    if start.u is not None:
        spacings = np.divide(per_axis("flow.length", length, len(start.u)), start.u.shape[1:])
        if not np.allclose(spacings, spacings[0], rtol=1e-6, atol=0):
            raise InputError(
                f"the velocity in {name} has shape {start.u.shape}, but its cells must be cubes "
                f"in a box whose flow.length is {quoted(length)}"
            )
    if start.u is not None and start.u.any():
        lost = 1 - (project(start.u) ** 2).sum() / (start.u**2).sum()
        draft.warnings += [
            f"the velocity of {name} is not solenoidal on the staggered mesh, and loses "
            f"{lost:.0%} of its energy in being made so. Check the order of its axes, or bring a "
            "field whose components share their points through `hpc-sgs import-flow`"
        ] * bool(lost > 0.01)
    return start


def _choose_sizes(draft: Draft, given: Mapping[str, Any], start: OwnStart) -> None:
    trained = draft.trained
    length = given.get("flow.length", draft.defaults["flow.length"].value)
    n = _usual_mesh(trained, length)
    if start.u is not None and is_unit_free(trained):
        n = cubic_mesh(length, min(start.u.shape[1:]) // 2 * 2) or n
    n = given.get("les.n", n)
    fine = np.maximum(n, trained.dns.n).tolist()
    draft.choose({"les.n": n, "dns.n": fine})
    if has_own_dns(trained) and not trained.flow.decaying:
        draft.choose({"dns.fields_every": 0, "evaluate.starts": 2, "evaluate.precision": "float32"})
    if start.u is not None:
        draft.choose({"evaluate.starts": 1})
    has_inertia = request.gives_inertia(given)
    wants_particles = has_inertia or given.get("particles.tracers") or start.x is not None
    if draft.is_own_flow or (wants_particles and not trained.particles.count):
        cells = max(math.prod(per_axis("les.n", n, trained.flow.dimensions)), _FEWEST_PARTICLES)
        draft.choose({"particles.count": cells})
        if not any("mass_loading" in each for each in given.get("particles.species", [])):
            draft.choose({"particles.mass_loading": 0.0})
        config = draft.config(NO_STEP)
        count = cells if config.particles.mass_loading else min(cells, _MOST_PASSIVE_PARTICLES)
        count = max(count // species_count(config), _FEWEST_PARTICLES)
        draft.choose({"particles.count": count * bool(wants_particles or trained.particles.count)})
    if draft.is_own_flow:
        draft.choose({"particles.tracers": trained.particles.tracers and not has_inertia})
        draft.choose({"evaluate.rdf_reach": min(0.5, _RDF_REACH_IN_CELLS / int(np.min(n)))})


def _choose_start(draft: Draft, config: Config) -> None:
    speed = scales_of(config, draft.trained, OwnStart()).speed
    start = {"energy": 1.5 * speed**2, "peak": sum(config.flow.forcing.band) / 2}
    start |= {"kind": "random", "spectrum": []}  # type: ignore[dict-item]
    draft.choose({f"dns.start.{name}": value for name, value in start.items()})


def _omega_rms(draft: Draft, config: Config, trained: float) -> float:
    if scales := kolmogorov_of(config.flow):
        return 1 / scales.time
    deciding = ["flow.", *(rules.force_key for rules in all_rules() if rules.force_key)]
    deciding += ["dns.start.", "predict.start"] * is_unforced(config)
    return math.nan if draft.differs(config, *deciding) else trained or math.nan


def _relaxation_time(
    draft: Draft, config: Config, start: OwnStart, scales: Scales, omega_rms: float, trained: float
) -> float:
    particles = config.particles
    if not particles.count or particles.tracers:
        return 0.0
    if particles.tau_p or math.isfinite(omega_rms):
        return particles.tau_p or particles.stokes / omega_rms
    rate, source = trained or 1.0, "the training flow"
    if scales.is_estimated and is_unforced(config):
        rate, source = start_vorticity(config, start), "the start"
    elif is_unit_free(draft.trained):
        rate *= scales_of(draft.trained, draft.trained, OwnStart()).turnover / scales.turnover
        source += ", rescaled"
    if particles.species:
        if any(each.get("stokes") for each in particles.species) and not config.evaluate.dns:
            draft.warnings.append(
                "this flow's Kolmogorov time is not known, so each species' stokes is divided by "
                f"the rms vorticity of {source}, {rate:.3g}. To be exact, give its tau_p"
            )
        return particles.stokes / rate
    draft.choose({"particles.tau_p": (tau_p := particles.stokes / rate)})
    if "particles.stokes" in draft.changes and not config.evaluate.dns:
        draft.warnings.append(
            "this flow's Kolmogorov time is not known, so particles.stokes is divided by the rms "
            f"vorticity of {source}, which gives tau_p = {tau_p:.3g}. To be exact, give "
            "particles.tau_p"
        )
        draft.changes = {k: v for k, v in draft.changes.items() if k != "particles.stokes"}
    return tau_p


def _choose_step(
    draft: Draft,
    config: Config,
    given: Mapping[str, Any],
    tau_p: float,
    limits: Mapping[str, float],
) -> float:
    trained, typed = draft.trained, request.values_of(draft.changes)
    if dt := typed.get("les.dt"):
        return float(dt)  # type: ignore[arg-type]
    ratio = config.les.step_ratio
    is_set = "dns.dt" in given or ("les.step_ratio" in given and not draft.is_own_flow)
    if is_set and has_own_dns(config):
        return config.dns.dt * ratio
    dt = les_step(trained)
    is_new = draft.differs(config, "flow.", "particles.", "les.n", "dns.start.", "predict.start")
    is_new |= draft.is_own_flow or config.flow.gravity != trained.flow.gravity
    if is_new and is_unit_free(trained):
        dt = min(limits.values())
    elif not config.evaluate.dns and not is_stable(config, tau_p, dt):
        dt = min(dt, *limits.values())
    else:
        return dt
    dt = min(dt, given.get("evaluate.time", math.inf) / 2)
    if dt > explicit_step(config, tau_p) and not config.particles.integrator:
        draft.choose({"particles.integrator": "exponential"})
    # A config with a DNS in it gives the step in this way, and `run` can then take it up.
    draft.choose({"dns.dt": dt / ratio} if has_own_dns(config) else {"les.dt": dt})
    return dt


def _choose_times(
    draft: Draft, config: Config, given: Mapping[str, Any], scales: Scales, dt: float
) -> None:
    trained, spin_up, run = draft.trained, scales.spin_up, scales.run
    if max(spin_up + run, scales.sample_interval) > _MOST_STEPS * dt:
        raise InputError(
            f"this case needs more than {_MOST_STEPS:.0e} steps of {dt:.3g}. Check that all "
            "settings are in one system of units."
        )
    every = max(1, round(scales.sample_interval / dt))
    is_same = not draft.is_own_flow and not draft.differs(config, "flow.", "dns.start.")
    if keeps_times := is_same and (not has_own_dns(trained) or trained.flow.decaying):
        spin_up, run = trained.evaluate.discard_time, trained.evaluate.time
        every = max(1, round(trained.evaluate.every * les_step(trained) / dt))
    if (keeps_times or not scales.is_estimated) and given.keys() & request.STEP:
        every = trained.evaluate.every
    run = given.get("evaluate.time", run)
    every = max(1, min(every, math.floor(run / dt / 2 * (1 - 1e-12))))
    draft.choose({"evaluate.discard_time": spin_up, "evaluate.time": run, "evaluate.every": every})
