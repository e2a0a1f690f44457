"""What one turnover of the flow of validation/isotropic/isotropic.yaml costs, by DNS and by LES."""

import dataclasses
import functools
from collections.abc import Iterator

from hpc_sgs.bench.isotropic import isotropic_physics, isotropic_state
from hpc_sgs.bench.timing import Figures, best_seconds
from hpc_sgs.closures.classical import DynamicSmagorinsky
from hpc_sgs.closures.interface import Closure
from hpc_sgs.data.dns.runs import WholeRun
from hpc_sgs.geometry import mesh_name
from hpc_sgs.physics import Physics
from hpc_sgs.solver.simulation import Simulation
from hpc_sgs.storage.model import load_model, model_path

# The integral length over the rms of one component.
_TURNOVER = 1.31
_DNS_MESH, _DNS_STEP = 128, 0.015


def _physics(n: int) -> Physics:
    """Every mesh has the DNS's Courant number."""
    dt = _DNS_STEP * _DNS_MESH / n
    return dataclasses.replace(
        isotropic_physics(n), dt=dt, tau_p=0.136, mass_loading=0.02, power_band=(1.4, 2.5)
    )


def turnover(precision: str) -> Iterator[tuple[str, Figures]]:
    closures: list[tuple[str, int, Closure]] = [("space", 32, load_model(model_path("space")))]
    closures += [("dynamic Smagorinsky", n, DynamicSmagorinsky(1.0)) for n in (32, 48, 64)]
    dns = WholeRun(_physics(_DNS_MESH), isotropic_state(_DNS_MESH), dtype=precision)
    steps = {("DNS", _DNS_MESH): functools.partial(dns.advance, 1)}
    for name, n, closure in closures:
        les = Simulation(_physics(n), isotropic_state(n), closure=closure, dtype=precision)
        steps[name, n] = functools.partial(les.advance, 1)
    times = best_seconds(*steps.values(), repeats=10)
    seconds = [time * _TURNOVER / _physics(n).dt for time, (_, n) in zip(times, steps, strict=True)]
    for (name, n), each in zip(steps, seconds, strict=True):
        yield f"{name}, {mesh_name(n, 3)}", {"seconds": each, "speed_up": seconds[0] / each}
