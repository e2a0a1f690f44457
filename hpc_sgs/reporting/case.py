"""The case of a report: its flow, particles and scales with their units, and how it was sampled."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hpc_sgs.config.schema import Config
from hpc_sgs.evaluation.domain import WALL_NUMBERS
from hpc_sgs.evaluation.metrics import CaseMetrics, Setting
from hpc_sgs.plotting.digits import significant
from hpc_sgs.reporting.grid import Cell, Grid, cells
from hpc_sgs.reporting.rows import Row
from hpc_sgs.reporting.words import counted, listed, sentence, turnovers, unit, with_unit
from hpc_sgs.statistics.axes import LENGTH, NUMBER, SPEED, TIME, Powers

# Within this factor, a number counts as the one that was trained on.
_NEARLY = 1.1
_BY = " \N{MULTIPLICATION SIGN} "
# By the names of the fields of `Setting`, where it has them.
_QUANTITIES: dict[str, tuple[str, Powers]] = {
    "length": ("side of the periodic box, L", LENGTH),
    "sides": ("length, height 2h and span", LENGTH),
    "bulk_velocity": ("bulk velocity, U_b", SPEED),
    "pressure_gradient": ("pressure gradient / density", (1, -2)),
    "bulk_reynolds": ("bulk Reynolds number, U_b h/\N{GREEK SMALL LETTER NU}", NUMBER),
    "friction_velocity": ("friction velocity, u_tau", SPEED),
    "wall_unit": ("wall unit, \N{GREEK SMALL LETTER NU}/u_tau", LENGTH),
    "stretch": ("stretch of the mesh", NUMBER),
    **{name: (label, NUMBER) for name, (label, _) in WALL_NUMBERS.items()},
    "cell": ("cell size, Δ", LENGTH),
    "dt": ("time step, Δt", TIME),
    "viscosity": ("kinematic viscosity, \N{GREEK SMALL LETTER NU}", (2, -1)),
    "hyperviscosity": ("hyperviscosity", (4, -1)),
    "bottom_drag": ("bottom drag", (0, -1)),
    "dissipation": ("dissipation rate, ε", (2, -3)),
    "power": ("power of the forcing, ε", (2, -3)),
    "kolmogorov_length": ("Kolmogorov length, η", LENGTH),
    "kolmogorov_time": ("Kolmogorov time, τ_η", TIME),
    "taylor_reynolds": ("Taylor Reynolds number, Re_λ", NUMBER),
    "cell_in_kolmogorov_lengths": ("resolution, Δ/η", NUMBER),
    "tau_p": ("particle relaxation time, τ_p", TIME),
    "stokes": ("Stokes number, St", NUMBER),
    "diameter": ("particle diameter", LENGTH),
    "mass_loading": ("mass loading", NUMBER),
    "gravity": ("gravity", (1, -2)),
    "settling_number": ("settling number, Sv", NUMBER),
}
_DEFINITIONS = {
    "stokes": "St is τ_p times the rms vorticity of the fully resolved flow (τ_p/τ_η in 3D)",
    "mass_loading": "the mass loading is the particles' mass divided by the fluid's",
    "settling_number": "Sv is the settling speed in still fluid divided by η/τ_η",
}


def _values(case: CaseMetrics, config: Config | None) -> dict[str, Any]:
    setting, cell = case.case, case.case.grid.spacing
    values = dict(setting) | {"cell": cell, "gravity": math.hypot(*setting.gravity) or None}
    if setting.kolmogorov_length:
        values["cell_in_kolmogorov_lengths"] = cell / setting.kolmogorov_length
    for name in ("tau_p", "stokes", "diameter") if setting.species[1:] else ():
        sizes = [getattr(each, name) for each in setting.species if each.stokes != 0]
        values[name] = sizes if sizes and all(sizes) else None
    values["stretch"] = None
    if setting.walls:
        reynolds = (setting.bulk_velocity or 0) * setting.half_height / (setting.viscosity or 1)
        values |= {
            "length": None,
            "cell": None,
            "sides": setting.length,
            "stretch": setting.stretch,
        }
        values |= {"bulk_reynolds": reynolds or None, "wall_unit": setting.wall_unit}
        values |= setting.wall_numbers
    if config:
        values |= {k: getattr(config.flow, k) or None for k in ("hyperviscosity", "bottom_drag")}
    if setting.dt is None:  # an earlier release's file, which holds little of the flow
        if config:
            power = config.flow.forcing.power or None
            values |= {"viscosity": config.flow.viscosity, "dissipation": power}
        if not case.dns.runs:
            values["stokes"] = None  # it was that of the flow which trained the closure
    if not setting.kolmogorov_time:  # the viscosity need not take all the power
        values["power"] = values.pop("dissipation")
    if not setting.gravity:
        values["settling_number"] = None
    if setting.stokes == 0:
        values |= {"stokes": None, "tau_p": None}
    return {name: values.get(name) for name in _QUANTITIES}


def _span(ends: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(map(significant, ends)))


def beyond_training(case: CaseMetrics) -> list[str]:
    """A clause for each number that lies outside its training range, if only a little."""
    clauses = []
    for name, value in _values(case, None).items():
        ends = case.case.training_range.get(name)
        if not ends or value is None:
            continue
        own = [np.min(value), np.max(value)]
        if own[0] < min(ends) / _NEARLY or own[1] > max(ends) * _NEARLY:
            label = _QUANTITIES[name][0].partition(",")[0]
            clauses.append(f"its {label} is {_span(own)} (trained at {_span(ends)})")
    return clauses


def case_grid(case: CaseMetrics, config: Config | None = None) -> Grid:
    """`config` is the one that gives the case's physics, if any does."""
    setting, values, lines = case.case, _values(case, config), []
    for name, value in values.items():
        if value is not None:
            label, powers = _QUANTITIES[name]
            span = _span(setting.training_range.get(name, []))
            label += "+" * (setting.walls and name == "stokes")
            between = _BY if name in ("length", "sides") else ", "
            number = between.join(map(significant, np.atleast_1d(value).tolist()))
            text = with_unit(number, setting, powers)
            if not setting.units:
                text = f"{number} [{unit(setting, powers)}]".removesuffix(" []")
            lines.append([Cell(label), Cell(text, detail=f"trained at {span}" * bool(span))])
    note = (
        "[length] and [time] are the units in which the settings are given. The settings "
        "units.length and units.time give them names, such as m and s."
    )
    definitions = _DEFINITIONS | ({"stokes": "St+ is τ_p in wall units"} if setting.walls else {})
    defined = [text for name, text in definitions.items() if values[name] is not None]
    is_uneven = not (setting.grid.has_cubic_cells or setting.walls)
    defined += ["Δ is the side of a cube as large as a cell"] * is_uneven
    notes = [sentence(listed(defined))] if defined else []
    if setting.walls:
        whose = f"the {setting.judge}" if case.dns.runs else "the closure's runs"
        notes.append(
            f"A + marks wall units, which are made of the viscosity and u_tau. Results use the "
            f"u_tau of {whose} for every model. The mesh, St+, the height y+ = 5 and the times in "
            "h/u_tau use the nominal one, which a friction law gives before the run."
        )
    return Grid(cells("quantity", "value"), lines, notes + [note] * (not setting.units))


def cases_grid(rows: Mapping[str, Row]) -> tuple[Grid, str]:
    """Of several runs by their labels, with the grid's look. A case that they share stands once."""
    distinct: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for label, row in rows.items():
        setting = row.setting
        found = [("mesh", _mesh(setting)), ("particles", str(setting.particles))]
        found += [(name.text, value.text) for name, value in case_grid(row.case).lines]
        distinct.setdefault(tuple(found), []).append(label)
    names = ["mesh", "particles", *(label for label, _ in _QUANTITIES.values())]
    names.insert(names.index(stokes := _QUANTITIES["stokes"][0]), f"{stokes}+")
    lines = [cells(name, *(dict(case).get(name, "") for case in distinct)) for name in names]
    headings = [
        Cell("quantity"),
        *(Cell(listed(labels, 3), is_name=True) for labels in distinct.values()),
    ]
    grid = Grid(headings, [line for line in lines if any(cell.text for cell in line[1:])])
    return grid, "pairs" if len(distinct) == 1 else "results"


def _mesh(setting: Setting) -> str:
    if isinstance(setting.n, list):
        return f"{_BY.join(map(str, setting.n))} cells"
    return f"{setting.n}{'²³'[setting.dimensions - 2]} cells"


def description(case: CaseMetrics) -> str:
    return " ".join(_sentences(case, case.case))


def _sentences(case: CaseMetrics, setting: Setting) -> Iterator[str]:
    load = "no particles"
    if setting.particles:
        load = counted(setting.particles, "tracer" if setting.stokes == 0 else "inertial particle")
    if setting.species[1:]:
        each = counted(setting.particles // len(setting.species), "particle")
        load = f"{each} of each of {len(setting.species)} species"
    kind = f"{setting.dimensions}D large-eddy simulation (LES)" + " of a channel" * setting.walls
    yield f"A {kind} on {_mesh(setting)}, with {load}."
    duration = with_unit(significant(setting.averaged_time), setting, TIME)
    if setting.walls:
        duration = f"{turnovers(setting, setting.averaged_time)} h/u_tau"
    runs = counted(case.closure.runs, "run")
    text = f"Each model is averaged over {runs} of {duration} from {setting.starts}"
    if case.dns.runs:
        extent = setting.judge_extent or counted(case.dns.runs, "held-out run")
        # Earlier releases stored "1 held-out run(s)".
        extent = extent.replace("(s)", "" if extent.startswith("1 ") else "s")
        text += f", and is compared with {extent} of the {setting.judge}"
    yield f"{text.replace('held-out ', '') if setting.trained_runs else text}."
    if setting.decaying:
        yield "The flow decays, so these are means over the same stretch of its decay."
    if setting.judge_caveat:
        yield setting.judge_caveat
