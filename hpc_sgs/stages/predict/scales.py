"""The speed and the times of a flow before it is run, and the time step that they allow."""

import math
from typing import NamedTuple

import numpy as np

from hpc_sgs.closures.table import CLASSICAL
from hpc_sgs.config.derived import has_cascade, les_step, reduced_gravity
from hpc_sgs.config.meshes import grid_of
from hpc_sgs.config.schema import Config, Flow
from hpc_sgs.config.sources import has_own_dns, rules_of
from hpc_sgs.config.species import species_of
from hpc_sgs.config.step_limits import damping_rates, drag_rate, response_rate
from hpc_sgs.data.dns.starts import start_spectrum
from hpc_sgs.data.own_start import OwnStart
from hpc_sgs.evaluation.kolmogorov import forced_speed, forced_wavelength, weight_speed
from hpc_sgs.geometry import curl
from hpc_sgs.physics import RK4_LIMIT, Array
from hpc_sgs.stages.predict.spectrum import shell_energies

# The fastest velocity in the box, in rms values of a component. It may cross a cell in a step.
_PEAK_SPEED = 4.0
# Steps, in decay times. RK4 allows 2.785, but a closure adds to both rates.
_DAMPING_STEP, _DRAG_STEP = 1.5, 1.3
# A cluster loads its cells by this many mean mass loadings more than the mean.
_CLUSTERED = 3.0
# In turnover times, and the first two also in relaxation times of the particles.
_SPIN_UP, _RUN, _DECAY, _LONGEST_LAG, _BETWEEN_SAMPLES = 3.0, 10.0, 3.0, 2.9, 0.11
_PARTICLE_SPIN_UP = 4.0
# For a steady 2D force, in units of 1 / sqrt(2 amplitude).
_STEADY_SPIN_UP, _STEADY_RUN, _STEADY_LAG_STEPS = 40.0, 100.0, 200
_SHELLS_OF_A_START = 4096


class Scales(NamedTuple):
    """Unless it `is_estimated` from the flow itself, each is the training flow's, by similarity."""

    speed: float  # rms of a velocity component
    turnover: float
    spin_up: float
    run: float
    sample_interval: float
    longest_lag: float
    is_estimated: bool


def is_unit_free(trained: Config) -> bool:
    """Whether a closure can be used in any units."""
    return trained.closure.is_scale_free or trained.closure.kind in CLASSICAL


def is_unforced(config: Config) -> bool:
    flow, has_file = config.flow, rules_of(config).gives_force(config)
    return not (flow.forcing.power or flow.forcing.amplitude or flow.drivings or has_file)


def _start_energies(config: Config, own: OwnStart, shells: int) -> Array:
    """Of the shells from 0 on. A formula is followed up to `shells`."""
    if own.u is not None:
        return shell_energies(own.u)
    if config.dns.start.kind == "taylor_green":
        return np.eye(3)[round(math.sqrt(config.flow.dimensions))] * config.dns.start.energy
    return np.append(0, start_spectrum(config)(np.arange(1.0, shells)))


def start_vorticity(config: Config, own: OwnStart) -> float:
    """The rms vorticity of the start, with the scales that the mesh leaves out."""
    flow, start = config.flow, config.dns.start
    if own.u is not None:
        return math.sqrt(np.square(curl(own.u, flow.length)).sum(0).mean())
    energies = _start_energies(config, own, _SHELLS_OF_A_START)
    squares = flow.dimensions if start.kind == "taylor_green" else np.arange(len(energies)) ** 2
    return grid_of(config).wavenumber_step * math.sqrt(2 * (energies * squares).sum())


def _estimated(speed: float, turnover: float, spin_up: float, run: float) -> Scales:
    sampling = _BETWEEN_SAMPLES * turnover, _LONGEST_LAG * turnover
    return Scales(speed, turnover, spin_up * turnover, run * turnover, *sampling, is_estimated=True)


def _forcing_speed(flow: Flow) -> float:
    """Up to a factor."""
    wavelength, forcing = forced_wavelength(flow), flow.forcing
    return math.cbrt(forcing.power * wavelength) + math.sqrt(forcing.amplitude) * wavelength


def _similar(config: Config, trained: Config) -> Scales:
    flow, then, settings = config.flow, trained.flow, trained.evaluate
    faster = longer = 1.0
    if is_unit_free(trained) and _forcing_speed(flow) and _forcing_speed(then):
        faster = _forcing_speed(flow) / _forcing_speed(then)
        longer = grid_of(config).shortest_side / grid_of(trained).shortest_side / faster
    spin_up, run, dt = settings.discard_time, settings.time, les_step(trained)
    if has_own_dns(trained) and then.forcing.amplitude:
        unit = 1 / math.sqrt(2 * then.forcing.amplitude)
        spin_up, run = _STEADY_SPIN_UP * unit, _STEADY_RUN * unit
    return Scales(
        speed=faster * grid_of(trained).spacing / dt / _PEAK_SPEED,
        turnover=longer * run / _RUN,
        spin_up=longer * spin_up * (not flow.decaying),
        run=longer * run,
        sample_interval=longer * settings.every * dt,
        longest_lag=longer * _STEADY_LAG_STEPS * dt,
        is_estimated=False,
    )


def scales_of(config: Config, trained: Config, own: OwnStart) -> Scales:
    flow = config.flow
    if is_unit_free(trained) and has_cascade(flow):
        speed = forced_speed(flow)
        # At a low Reynolds number the viscosity sets the pace, and the energy's budget says how.
        turnover = 1.5 * speed**2 / flow.forcing.power
        return _estimated(speed, turnover, _SPIN_UP, _RUN)
    if is_unit_free(trained) and is_unforced(config):
        energies = _start_energies(config, own, (grid := grid_of(config)).last_shell)
        if (energy := energies[1:].sum()) > 0:
            speed = math.sqrt(2 * energy / flow.dimensions)
            wavelength = (
                grid.shortest_side * (energies[1:] / np.arange(1, len(energies))).sum() / energy
            )
            viscous = 2 * flow.viscosity * (2 * math.pi / wavelength) ** 2
            return _estimated(speed, 1 / (speed / wavelength + viscous), 0, _DECAY)
    return _similar(config, trained)


def with_particles(scales: Scales, tau_p: float) -> Scales:
    """Heavy particles take longer than the flow to forget their start, and to be averaged."""
    if not (scales.is_estimated and scales.spin_up):
        return scales
    spin_up = scales.spin_up + _PARTICLE_SPIN_UP * tau_p
    return scales._replace(spin_up=spin_up, run=max(scales.run, _RUN * tau_p))


def explicit_step(config: Config, tau_p: float) -> float:
    """The longest at which the drag may be stepped explicitly."""
    if not tau_p:
        return math.inf
    crowded = _CLUSTERED * sum(each.mass_loading / each.tau_p for each in species_of(config, tau_p))
    return _DRAG_STEP / (drag_rate(config, grid_of(config), tau_p) + crowded)


def _limiting_drag(config: Config, tau_p: float) -> float:
    """As steps in unit time. The exponential integrator leaves only the flow's response, which
    in a step is at most the particles' whole momentum."""
    particles = config.particles
    if not tau_p or particles.integrator == "explicit":
        return 1 / explicit_step(config, tau_p)
    relaxed = 1e3 * max(each.tau_p for each in species_of(config, tau_p))
    whole = response_rate(config, grid_of(config), tau_p, relaxed) * relaxed
    is_light = whole + _CLUSTERED * particles.mass_loading < _DRAG_STEP
    return 0.0 if is_light else 1 / explicit_step(config, tau_p)


def step_limits(config: Config, scales: Scales, own: OwnStart, tau_p: float) -> dict[str, float]:
    """The longest step that each process allows, by its name. The first is the flow's."""
    grid = grid_of(config)
    fastest = _PEAK_SPEED * math.hypot(scales.speed, weight_speed(config))
    if own.u is not None:
        fastest = max(fastest, float(abs(own.u).max()))
    elif scales.is_estimated:
        energy = _start_energies(config, own, grid.last_shell).sum()
        fastest = max(fastest, _PEAK_SPEED * math.sqrt(2 * energy / config.flow.dimensions))
    longest = max(each.tau_p for each in species_of(config, tau_p)) if tau_p else 0.0
    falling = longest * math.hypot(*reduced_gravity(config))
    thrown = 0.0 if own.v is None else float(abs(own.v).max())
    rates = {
        "advection": fastest / grid.spacing,
        "the particles' speed": max(fastest + falling, thrown) / grid.spacing,
        "viscosity": sum(damping_rates(config, grid).values()) / _DAMPING_STEP,
        "the particles' drag": _limiting_drag(config, tau_p),
    }
    return {name: 1 / rate for name, rate in rates.items() if rate}


def is_stable(config: Config, tau_p: float, dt: float) -> bool:
    """As far as damping and drag decide."""
    grid = grid_of(config)
    drag = drag_rate(config, grid, tau_p) if _limiting_drag(config, tau_p) else 0.0
    return max(sum(damping_rates(config, grid).values()), drag) * dt < RK4_LIMIT
