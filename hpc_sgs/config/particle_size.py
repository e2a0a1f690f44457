"""Particles that are given by their diameter and density."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from hpc_sgs.config.schema import Config

_STOKES_LAW = ("particles.diameter", "particles.density", "flow.density", "flow.viscosity")


def _stokes_time(diameter: float, density: float, fluid_density: float, viscosity: float) -> float:
    return density / fluid_density * diameter / viscosity * diameter / 18


def implied_by_size(values: Mapping[str, Any]) -> dict[str, float]:
    """From settings by dotted key. It gives nothing for those that their checks will refuse."""
    numbers: list[Any] = [values.get(key) for key in _STOKES_LAW]
    if not all(type(each) in (int, float) and 1e-60 < each < 1e60 for each in numbers):
        return {}
    return {"particles.tau_p": _stokes_time(*numbers)}


def size_conflicts(config: Config) -> Iterator[str]:
    flow, particles = config.flow, config.particles
    numbers: list[Any] = [particles.diameter, particles.density, flow.density, flow.viscosity]
    if not (given := [key for key, value in zip(_STOKES_LAW, numbers[:3], strict=False) if value]):
        return
    reads_diameter = particles.drag != "stokes" or flow.walls
    if not particles.count or particles.tracers:
        yield f"{given[0]} is for particles with inertia, and there are none"
    elif given == ["particles.diameter"] and reads_diameter:
        return  # tau_p is given in another way
    elif not (particles.density and flow.density):
        missing = " and ".join(key for key in _STOKES_LAW[1:3] if key not in given)
        yield f"{given[0]} needs {missing} too"
    elif not particles.diameter:
        has_species = particles.species or particles.distribution.kind
        if not (any(flow.gravity) or reads_diameter or has_species):
            yield "particles.density has no effect without particles.diameter or flow.gravity"
    elif not flow.viscosity:
        yield "particles.diameter gives tau_p by Stokes's law, which needs flow.viscosity above 0"
    elif not math.isclose(particles.tau_p or 0, tau_p := _stokes_time(*numbers), rel_tol=1e-9):
        yield (
            f"particles.diameter and the densities give tau_p = {tau_p:.4g}, so leave out "
            "particles.tau_p and particles.stokes, or set particles.diameter to null"
        )
