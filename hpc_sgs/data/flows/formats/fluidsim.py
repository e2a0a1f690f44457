"""fluidsim's state_phys files: one time each, with the run's parameters as attributes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hpc_sgs.data.flows.containers.base import Container, number, text
from hpc_sgs.data.flows.formats import named
from hpc_sgs.data.flows.formats.coordinates import without_rounding
from hpc_sgs.data.flows.layout import Contents, Request

_PARAMETERS = "info_simul/params"
_OURS = {"nu_2": "flow.viscosity", "nu_4": "flow.hyperviscosity"}
_VELOCITY_KEYS = [f"{name}_fft" for name in ("ux", "uy", "vx", "vy", "vz", "vp", "vt")]
_NOT_OURS = ("nu_8", "nu_m4", "f", "N", "beta")
_PLAIN_SOLVERS = ("ns2d", "ns3d")
# Each takes some modes out of the flow at every step.
_CONSTRAINTS = ("no_vz_kz0", "oper/NO_SHEAR_MODES", "oper/NO_KY0")


def recognises(file: Container) -> bool:
    return "time" in file.attributes("state_phys")


def describe(file: Container, request: Request) -> Contents:
    velocity = named.usual_velocity(file, "state_phys/")
    parameters, mesh = file.attributes(_PARAMETERS), file.attributes(f"{_PARAMETERS}/oper")
    sides = [side for axis in "xyz"[: len(velocity)] if (side := number(mesh.get(f"L{axis}")))]
    request = request.otherwise(
        velocity=velocity,
        axes="zyx"[-len(velocity) :],
        time="state_phys/time",
        length=tuple(map(without_rounding, sides)) or None,
    )
    settings = {key: number(parameters[k]) for k, key in _OURS.items() if k in parameters}
    forcing, remark = _forcing(file)
    snapshots = named.describe(file, request).snapshots
    return Contents(
        snapshots, settings | forcing, (*_other_equations(file), *filter(None, [remark]))
    )


def _is_on(value: Any) -> bool:
    """A switch is saved as a number, a boolean or text."""
    return text(np.ravel(value)[0]).lower() not in ("0", "0.0", "false", "none", "")


def _other_equations(file: Container) -> Iterator[str]:
    """A warning for each way in which the run was not a DNS of plain Navier-Stokes."""
    parameters, model = (file.attributes(_PARAMETERS + group) for group in ("", "/turb_model"))
    solver = file.attributes().get("name_solver")
    solver = text(solver or file.attributes("info_simul/solver").get("short_name", ""))
    if solver and solver.lower() not in _PLAIN_SOLVERS:
        yield f"fluidsim's solver was {solver}, but our LES solves plain Navier-Stokes"
    if _is_on(model.get("enable")):
        yield (
            f"fluidsim ran with the turbulence model {text(model.get('type'))}, so these files are "
            "an LES, not a DNS, and a closure would learn that model's errors"
        )
    for name in _NOT_OURS:
        if value := number(parameters.get(name)):
            yield f"fluidsim ran with {name} = {value:g}, a term that our LES does not have"
    if _is_on(projection := parameters.get("projection")):
        yield f"fluidsim ran with projection = {text(projection)}, which our LES does not have"
    for group, _, name in (each.rpartition("/") for each in _CONSTRAINTS):
        if _is_on(file.attributes(f"{_PARAMETERS}/{group}").get(name)):
            yield f"fluidsim ran with {name}, which removes modes that our LES keeps"


def _forcing(file: Container) -> tuple[dict[str, Any], str]:
    """Its settings, if the file vouches for a constant power, and what the user should know."""
    forcing = file.attributes(f"{_PARAMETERS}/forcing")
    if not _is_on(forcing.get("enable")):
        return {}, "fluidsim ran without forcing, and chains need a steady flow"
    kind, rate = text(forcing.get("type")), number(forcing.get("forcing_rate"))
    band = [number(forcing.get(f"nk{end}_forcing")) for end in ("min", "max")]
    if kind not in ("tcrandom", "proportional") or not rate or None in band:
        return {}, (
            f"fluidsim's forcing was {kind}, which need not follow its parameters. If it did, "
            f"flow.forcing.power is {rate} and flow.forcing.band is {band}"
        )
    # The rate is that of the forced variable's square, unless another quantity is named.
    held = text(file.attributes(f"{_PARAMETERS}/forcing/normalized").get("constant_rate_of"))
    keys = [text(key) for key in np.ravel(forcing.get("key_forced", ""))]
    is_velocity = all(key in _VELOCITY_KEYS for key in keys)
    if not is_velocity and not (kind == "tcrandom" and held.startswith("energy")):
        return {}, f"fluidsim's forcing_rate ({rate:g}) is not one of energy, so it is no power"
    # Each forced variable gets the whole rate, and mode 0 none.
    power, band = rate * len(keys), [band[0] or 1.0, band[1]]
    settings = {"flow.forcing.power": power, "flow.forcing.band": band}
    return settings, (
        f"fluidsim's {kind} forcing becomes ours, which puts the same power into the same band "
        "in proportion to the velocity. The forced shells may differ"
    )
