"""The kind of flow, and what its DNS records, against the other settings."""

import inspect
import json
import math
import operator
from collections.abc import Iterator
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from hpc_sgs.config.derived import has_cascade, les_step
from hpc_sgs.config.schema import Config, Flow
from hpc_sgs.config.sources import rules_of
from hpc_sgs.config.species import channel_tau_p
from hpc_sgs.config.yaml_text import quoted
from hpc_sgs.errors import InputError

# By the number of dimensions, the keys that its solver does not have, and what to do instead.
LACKING: dict[int, dict[str, str]] = {
    2: {},
    3: {
        "flow.hypofriction": "leave it out",
        "flow.forcing.amplitude": "give flow.forcing.power instead",
    },
}


def balanced_vorticity(flow: Flow) -> float:
    """The rms vorticity where viscosity alone takes a constant power, and otherwise 0."""
    others = flow.forcing.amplitude, flow.hyperviscosity, flow.hypofriction, flow.bottom_drag
    if has_cascade(flow) and flow.viscosity and not any(others) and not flow.drivings:
        return math.sqrt(flow.forcing.power / flow.viscosity)
    return 0.0


def known_tau_p(config: Config) -> float:
    """As `physics_of` takes it, or 0 if a spin-up has to measure it."""
    particles, omega_rms = config.particles, balanced_vorticity(config.flow)
    if config.flow.walls:
        return channel_tau_p(config)
    if particles.species and not any("stokes" in each for each in particles.species):
        return 1.0  # of which they make no use
    return particles.tau_p or (particles.stokes / omega_rms if omega_rms else 0.0)


def flow_conflicts(config: Config) -> Iterator[str]:
    flow = config.flow
    if flow.gravity and len(flow.gravity) != flow.dimensions:
        example = [0] * (flow.dimensions - 1) + [-9.81]
        yield f"flow.gravity needs {flow.dimensions} components, such as {example}"
    elif any(flow.gravity) and not config.particles.count:
        yield "flow.gravity acts on particles, but particles.count is 0"
    for key, remedy in LACKING[flow.dimensions].items():
        if operator.attrgetter(key)(config):
            yield f"{key} is for 2D, but flow.dimensions is {flow.dimensions}; {remedy}"
    if config.particles.tracers:
        inertial = {
            "particles.tau_p": config.particles.tau_p,
            "particles.mass_loading": config.particles.mass_loading,
            "flow.gravity": any(flow.gravity),
            "dns.stokes": config.dns.stokes,
            "train.stokes": config.train.stokes,
        }
        for key in (key for key, value in inertial.items() if value):
            yield f"{key} is for particles with inertia, but particles.tracers is true"
    if flow.decaying and flow.drivings:
        yield "flow.drivings must be empty when flow.decaying is true"
    if flow.decaying:
        yield from _decay(config)
    wavenumbers = [point[0] for point in config.dns.start.spectrum]
    if len(wavenumbers) == 1 or wavenumbers != sorted({*wavenumbers}):
        yield "dns.start.spectrum needs two or more pairs, in the order of rising wavenumber"
    elif wavenumbers and config.dns.start.kind != "random":
        yield "dns.start.spectrum is for a random start, but dns.start.kind is taylor_green"


def driving_conflicts(config: Config) -> Iterator[str]:
    for name, settings in config.flow.drivings.items():
        from hpc_sgs.solver.drivings.driving import check_driving, known_drivings  # brings Numba

        try:
            check_driving(name, settings)
        except InputError as error:
            yield f"flow.drivings: {error}"
            continue
        parameters = inspect.signature(known_drivings()[name], eval_str=True).parameters
        for key, value in settings.items():
            if key in parameters and (problem := _misfit(value, parameters[key].annotation)):
                yield f"flow.drivings has {quoted(value)} as the {key} of {name}. {problem}"


def _misfit(value: Any, annotation: Any) -> str:
    """Why a driving's setting is not of the type that its class declares."""
    rules = ConfigDict(strict=True, allow_inf_nan=False, arbitrary_types_allowed=True)
    try:
        if annotation is not inspect.Parameter.empty:
            TypeAdapter(annotation, config=rules).validate_json(json.dumps(value))
    except ValidationError as error:
        return error.errors()[0]["msg"]
    return ""


def _decay(config: Config) -> Iterator[str]:
    forcing = config.flow.forcing
    stationary = {
        "flow.forcing.amplitude": forcing.amplitude,
        "flow.forcing.power": forcing.power,
        "evaluate.discard_time": config.evaluate.discard_time,
    }
    for key in (key for key, value in stationary.items() if value):
        yield f"{key} must be 0 when flow.decaying is true"
    if key := rules_of(config).key:
        yield f"flow.decaying needs a DNS, which {key} replaces"


def record_conflicts(config: Config) -> Iterator[str]:
    """For a DNS."""
    dns, particles, every = config.dns, config.particles, config.evaluate.every
    if dns.fields_every and every % dns.fields_every and not config.flow.walls:
        yield (
            f"evaluate.every ({every}) must be a multiple of dns.fields_every "
            f"({dns.fields_every}), since the DNS is sampled like the LES"
        )
    elif dns.fields_every and dns.record_time < every * les_step(config) * (1 - 1e-9):
        yield f"dns.record_time must hold two samples, {every * les_step(config):.4g} apart"
    if not dns.stokes:
        return
    if particles.mass_loading or particles.tau_p is not None or not particles.count:
        yield (
            "dns.stokes shares one flow among several Stokes numbers, so it needs particles, "
            "particles.mass_loading 0, and no particles.tau_p"
        )
    for key, wanted in (
        ("particles.stokes", [particles.stokes]),
        ("train.stokes", config.train.stokes),
    ):
        if missing := [stokes for stokes in wanted if stokes not in dns.stokes]:
            yield f"{key} has {missing[0]:g}, which is not among dns.stokes"
