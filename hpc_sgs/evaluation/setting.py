"""The `case` entry of metrics.json: what was simulated, at which scales, and with what caveats."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hpc_sgs.config.channel import wall_units
from hpc_sgs.config.derived import les_step
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import TRACER_STOKES, particle_count
from hpc_sgs.data.cases import Case
from hpc_sgs.evaluation.channel import pictured_species
from hpc_sgs.evaluation.domain import Domain, cell_speed, stored_cell_speed, wall_numbers
from hpc_sgs.evaluation.held_out import overlap_warnings, trained_runs
from hpc_sgs.evaluation.kolmogorov import is_driven_by_weight, kolmogorov_of
from hpc_sgs.evaluation.metrics import Setting, SpeciesSetting
from hpc_sgs.evaluation.runs import schedule_of
from hpc_sgs.evaluation.sampling import Measurement, Schedule
from hpc_sgs.plotting.digits import significant
from hpc_sgs.statistics.clustering import separations
from hpc_sgs.statistics.entries.wall_particles import deposition_correlation


def case_warnings(domain: Domain, case: Case, closure: Measurement | None = None) -> list[str]:
    """With no reference data, the closure's own run is the only developed flow that there is."""
    speed = None
    if case.judge and not case.physics.walls:
        speed = stored_cell_speed(case)
    elif closure and "score/vorticity_rms" in closure:
        speed = cell_speed(case.physics, float(closure["score/vorticity_rms"][0]))
    return [*domain.warnings(case, speed), *overlap_warnings(domain.stored, domain.config, case)]


def left_out(case: Case) -> str:
    if not (judge := case.judge) or "time" in judge.sees or case.physics.walls:
        return ""
    cause = "has single instants"
    if case.is_off_step:
        theirs = les_step(case.source.config)
        cause = f"was recorded for an LES step of {theirs:.4g}, not {case.physics.dt:.4g}"
    return (
        f"the {judge.name} {cause}, so accelerations, time correlations and dispersion are not "
        "compared"
    )


def unequal_ages(case: Case, schedule: Schedule) -> list[str]:
    """A warning, if the LES's particles never grow as old as any of the reference's."""
    source = case.source
    record = source.profiles(source.held_out_runs[0]) if case.physics.walls else None
    first = max((s.ages[0] for s in record.species if not s.is_steady), default=0) if record else 0
    return [
        f"the reference's particles were seeded at least {first:.3g} before, and the LES's at most "
        f"{schedule.oldest:.3g}, so theirs have had longer to reach the walls. Raise evaluate.time"
    ] * bool(first >= schedule.oldest)


def unit_names(config: Config) -> dict[str, str]:
    return {quantity: name for quantity, name in config.units if name}


def _reference_fields(config: Config, case: Case) -> dict[str, Any]:
    units = unit_names(case.source.config) | unit_names(config)
    if not (judge := case.judge):
        return {"judge_remedy": "", "units": units}
    return {
        "judge": judge.name,
        "judge_extent": judge.extent,
        "judge_remedy": judge.remedy,
        "judge_caveat": judge.caveat,
        "data_grade": judge.grade,
        "data_verdict": judge.verdict,
        "units": dict(judge.units) | units,
    }


def _kolmogorov_fields(case: Case, measured: Mapping[str, Measurement]) -> dict[str, float]:
    config, physics = case.source.config, case.physics
    if not (scales := kolmogorov_of(config.flow)):
        return {}
    fields = {"kolmogorov_time": scales.time, "kolmogorov_length": scales.length}
    resolved = [measured[key]["k_u"] for key in ("dns", "closure") if "k_u" in measured[key]]
    if resolved and not is_driven_by_weight(config):
        energy = float(resolved[0]) + scales.subgrid_energy(config.flow, physics.spacing)
        fields["taylor_reynolds"] = scales.taylor_reynolds(energy)
    if case.source.n_particles and not physics.tracers and not physics.species[1:]:
        fields["settling_number"] = scales.settling_number(config, physics.tau_p)
    return fields


def species_settings(case: Case) -> list[SpeciesSetting]:
    """In a channel, and where there are several."""
    physics = case.physics
    found: list[SpeciesSetting] = []
    if not particle_count(case.source.config) or not (physics.walls or physics.species[1:]):
        return []
    rate = 1 / wall_units(case.source.config).time if physics.walls else case.source.omega_rms
    for each in physics.all_species:
        stokes, deposits = each.tau_p * rate, each.at_wall == "deposit"
        label = f"St{'+' * physics.walls} = {float(significant(stokes)):g}"
        if stokes < 2 * TRACER_STOKES:
            stokes, label = 0.0, "tracers"
        elif not math.isfinite(stokes):
            label = f"tau_p = {significant(each.tau_p)}"
        label += ", depositing" * deposits
        label += f" (species {len(found)})" * any(label == other.label for other in found)
        found.append(
            SpeciesSetting(
                label=label,
                tau_p=each.tau_p,
                stokes=stokes,
                diameter=each.diameter if stokes and each.diameter else None,
                mass_loading=each.mass_loading,
                deposits=deposits,
                correlated_deposition_velocity=deposition_correlation(stokes) if deposits else None,
            )
        )
    return found


def _axis_fields(case: Case, schedule: Schedule) -> dict[str, Any]:
    physics, grid = case.physics, case.physics.grid
    if not physics.walls:
        return {
            "wavenumber": (np.arange(grid.last_shell + 1) * grid.wavenumber_step).tolist(),
            "separation": separations(*schedule.pair_bins).tolist(),
        }
    return {
        "wavenumber": [],
        "separation": [],
        "contact_radius": None,
        "walls": True,
        "stretch": physics.stretch,
        "bulk_velocity": physics.bulk_velocity,
        "pressure_gradient": physics.pressure_gradient or None,
        "particle_age": schedule.oldest if particle_count(case.source.config) else None,
        "pictured_species": pictured_species(physics),
        "wall_numbers": wall_numbers(physics),
    }


def setting_of(
    config: Config, domain: Domain, case: Case, measured: Mapping[str, Measurement]
) -> Setting:
    physics, source, schedule = case.physics, case.source, schedule_of(config.evaluate, case)
    particles: dict[str, Any] = {"stokes": None, "tau_p": None}
    species = species_settings(case)
    if count := particle_count(source.config) if physics.walls else source.n_particles:
        particles = {
            "stokes": case.stokes if math.isfinite(case.stokes) else None,
            "tau_p": physics.tau_p,
            "mass_loading": physics.mass_loading,
            "diameter": source.config.particles.diameter,
            "contact_radius": schedule.contact_radius,
        }
    if species:
        alone = {} if species[1:] else dict(species[0])
        particles |= {name: alone.get(name) for name in ("stokes", "tau_p", "diameter")}
    return Setting(
        label=case.label,
        n=physics.n,
        dimensions=physics.dimensions,
        decaying=schedule.decaying,
        length=physics.length,
        viscosity=physics.viscosity,
        dissipation=physics.power or None,
        dt=physics.dt,
        gravity=source.config.flow.gravity,
        particles=count,
        species=species,
        averaged_time=(schedule.steps - schedule.discarded_steps) * physics.dt,
        starts=source.starts,
        reference=case.reference_name,
        sample_interval=schedule.interval,
        warnings=case_warnings(domain, case, measured["closure"]),
        run_warnings=unequal_ages(case, schedule),
        trained_runs=trained_runs(domain.stored, domain.config, case),
        training_known=bool(domain.config),
        training_range=domain.ranges(),
        left_out=left_out(case),
        **particles
        | _axis_fields(case, schedule)
        | _kolmogorov_fields(case, measured)
        | _reference_fields(config, case),
    )
