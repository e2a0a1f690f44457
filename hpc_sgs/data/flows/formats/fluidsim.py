"""fluidsim's state_phys files: one time each, with the run's parameters as attributes."""

from typing import Any

import numpy as np

from hpc_sgs.data.flows.containers import Container, number, text
from hpc_sgs.data.flows.formats import named
from hpc_sgs.data.flows.layout import Contents, Request

_PARAMETERS = "info_simul/params"
_OURS = {"nu_2": "flow.viscosity", "nu_4": "flow.hyperviscosity"}
_VELOCITY_KEYS = [f"{name}_fft" for name in ("ux", "uy", "vx", "vy", "vz", "vp", "vt")]
_NOT_OURS = ("nu_8", "nu_m4", "f", "N", "beta")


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
        length=named.cube_side(file, sides) if sides else None,
    )
    settings = {key: number(parameters[k]) for k, key in _OURS.items() if k in parameters}
    warnings = [
        f"fluidsim ran with {name} = {value:g}, a term that our LES does not have"
        for name in _NOT_OURS
        if (value := number(parameters.get(name)))
    ]
    forcing, remark = _forcing(file)
    snapshots = named.describe(file, request).snapshots
    return Contents(snapshots, settings | forcing, (*warnings, *filter(None, [remark])))


def _forcing(file: Container) -> tuple[dict[str, Any], str]:
    """Its settings, if the file vouches for a constant power, and what the user should know."""
    forcing = file.attributes(f"{_PARAMETERS}/forcing")
    if not number(forcing.get("enable")):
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
