"""The exported seen-flow closure and the manual's code for it, on meshes in SI units."""

import ctypes
import dataclasses
import re
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from export_tools import compiler, random_closure, saved

import hpc_sgs as sgs
from hpc_sgs.closures.orientation import ORIENTATIONS
from hpc_sgs.export.check_values import key_that_draws
from hpc_sgs.export.folder import export
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.solver.sampling import closure_stress, solenoidal, velocity_at

HERE, GHOSTS = Path(__file__).parent, 3
DOCS = HERE.parents[1] / "docs"
# Its limit holds in some of the cells.
CLOSURE = random_closure(
    sgs.SeenFlowClosure, symmetric=True, potential_scale=0.3, courant_limit=0.003
)
BOX = sgs.Physics(
    dimensions=3,
    n=(8, 10, 6),
    length=(0.12, 0.04, 0.05),
    dt=1e-4,
    viscosity=1.5e-5,
    tau_p=0.003,
    interpolation="solenoidal",
)
CHANNEL = dataclasses.replace(BOX, n=(8, 9, 6), walls=True, stretch=2.0)
both_meshes = pytest.mark.parametrize("physics", [CHANNEL, BOX], ids=["channel", "box"])


def flow(physics):
    return solenoidal(physics, np.random.default_rng(0).normal(0, 0.1, (3, *physics.shape)))


def blocks_of(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def mirror_key(number):
    return key_that_draws(ORIENTATIONS[3][number], mirrors_only=True)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * abs(expected).max())


@pytest.fixture(scope="module", params=["c", "fortran"])
def on_block(request, tmp_path_factory):
    folder, is_c = tmp_path_factory.mktemp("library"), request.param == "c"
    export(saved(CLOSURE, folder), request.param, folder / "out")
    sources = ["-I.", "sgs_closure.c", HERE / "block_routines.c"]
    if not is_c:
        sources = ["-fcheck=all", "sgs_weights.f90", "sgs_closure.f90", HERE / "block_routines.f90"]
    command = [*compiler(request.param), "-O0", "-shared", "-fPIC", *sources, "-lm", "-o", "lib.so"]
    subprocess.run(command, cwd=folder / "out", check=True)
    routine, order = ctypes.CDLL(str(folder / "out/lib.so")).on_block, (0, 1, 2, 3)
    order = order if is_c else (0, 3, 2, 1)

    def run(physics, u, orientation, x, first=(0, 0, 0), count=(0, 0, 0)):
        """The stress, the seen flow, u at x, that value spread, and how many routines lost x."""
        faces = physics.grid.axes[1].faces if physics.walls else []
        numbers = [*u.shape[1:], *physics.shape, *first, *count, orientation, len(faces)]
        reals, u = (
            [*physics.grid.lengths, physics.viscosity, physics.dt, *faces],
            u.transpose(order).copy(),
        )
        stress, potential, seen, spread = (np.zeros((k, *u.shape[1:])) for k in (6, 3, 3, 3))
        value, lost = np.zeros(3), np.zeros(1, np.intc)
        given = np.array(numbers, np.intc), np.array(reals), u, np.array(x, float)
        routine(*(each.ctypes for each in (*given, stress, potential, seen, value, spread, lost)))
        stress, seen, spread = (each.transpose(order) for each in (stress, seen, spread))
        return stress, seen, value, spread, lost[0]

    return run


@both_meshes
def test_cells_that_are_no_cubes_have_eight_orientations(physics, on_block):
    u, x = flow(physics), np.array([0.2, 0.0004, -0.01])
    stress, _, value, _, lost = on_block(physics, u, 8 + 6, x)
    assert_close(stress, closure_stress(physics, CLOSURE, u, mirror_key(6)))
    assert_close(value, velocity_at(physics, u, x[None])[0])
    assert not lost


@both_meshes
@pytest.mark.parametrize("orientation", [0, 7])
@pytest.mark.parametrize(
    ("first", "count"), [((0, 0, 0), (3, 4, 0)), ((0, 5, 4), (0, 4, 2)), ((0, 1, 0), (8, 1, 6))]
)
def test_a_block_gives_its_part_of_the_whole(physics, orientation, first, count, on_block):
    u, axes = flow(physics), physics.grid.axes
    ranges = [
        np.arange(start - GHOSTS, start + cells + GHOSTS) if cells else np.arange(axis.cells)
        for axis, start, cells in zip(axes, first, count, strict=True)
    ]
    part = (slice(None), *np.ix_(*(r % axis.cells for r, axis in zip(ranges, axes, strict=True))))
    block, beyond = u[part], physics.walls & ((ranges[1] < 0) | (ranges[1] >= axes[1].cells))
    block[:, :, beyond] = np.nan
    # Just below the block, or in the wall.
    x = [axis.faces[start] - 1e-4 for axis, start in zip(axes, first, strict=True)]
    whole = on_block(physics, u, orientation, x)
    stress, seen, value, spread, lost = on_block(physics, block, orientation, x, first, count)

    own = [slice(GHOSTS, -GHOSTS) if cells else slice(None) for cells in count]
    np.testing.assert_array_equal(seen[:, *own], whole[1][part][:, *own])
    expected = np.where(beyond[:, None], 0, whole[0][part])
    for kind, by in ((slice(3), -1), (slice(3, 6), 1)):
        for axis in np.flatnonzero(count):
            needed = np.roll(np.array([stress, expected]), -by, 2 + axis)[:, kind, *own]
            np.testing.assert_array_equal(*needed)
    np.testing.assert_array_equal(stress[:, *own], expected[:, *own])
    folded = np.zeros_like(u)
    np.add.at(folded, part, spread)
    assert_close(value, whole[2])
    assert_close(folded, whole[3])
    assert not lost


@pytest.mark.parametrize("y", [np.nan, np.inf, -1e300, 0.03])
def test_a_particle_out_of_reach_is_reported_and_spreads_nothing(y, on_block):
    u = np.ones((3, 8, 2 + 2 * GHOSTS, 6))
    *_, value, spread, lost = on_block(CHANNEL, u, 0, [0, y, 0], count=(0, 2, 0))
    assert lost == 2
    assert np.isnan(value).all()
    assert not spread.any()


def test_the_manuals_fortran_gives_the_solvers_rates(tmp_path):
    export(saved(CLOSURE, tmp_path), "fortran", folder := tmp_path / "out")
    (folder / "manual.f90").write_text(blocks_of("export.md", "fortran")[0])
    sources = "sgs_weights.f90", "sgs_closure.f90", "manual.f90", HERE / "channel_stage.f90"
    command = [*compiler("fortran"), "-O0", "-fcheck=all", *sources, "-o", "stage"]
    subprocess.run(command, cwd=folder, check=True)

    physics, rng, count = (
        dataclasses.replace(CHANNEL, mass_loading=0.02),
        np.random.default_rng(1),
        30,
    )
    grid, u = physics.grid, flow(physics)
    x, v = rng.uniform(0, grid.lengths, (count, 3)), rng.normal(0, 0.1, (count, 3))
    mass = physics.mass_loading * grid.volume / count
    numbers = [
        *grid.lengths,
        physics.viscosity,
        physics.dt,
        *grid.axes[1].faces,
        physics.tau_p,
        mass,
    ]
    numbers += [*u.transpose(0, 3, 2, 1).flat, *x.flat, *v.flat]
    text = "\n".join(" ".join(map(str, line)) for line in ([*grid.shape, count, 3], numbers, []))
    printed = np.array(subprocess.check_output([folder / "stage"], input=text, text=True).split())
    du_dt, dv_dt = np.split(printed.astype(float), [u.size])

    def rates(physics, closure):
        equations = BoxEquations(physics, None, count, float)
        if closure:
            equations.closure = closure.bind(physics, count, float)
            equations.closure.begin_step(mirror_key(3))
        frame, slope = equations.frame(), equations.frame()
        equations.load(sgs.State(u, v, x), frame)
        equations.tendency(frame, slope)
        return slope.view

    closed, plain = rates(physics, CLOSURE), rates(CHANNEL, None)
    found = du_dt.reshape(3, *grid.shape[::-1]).transpose(0, 3, 2, 1)
    assert not found[1, :, 0].any()
    assert_close(solenoidal(physics, found), solenoidal(physics, closed.u - plain.u))
    assert_close(dv_dt.reshape(count, 3), closed.v)


@both_meshes
def test_the_manuals_numpy_gives_what_the_source_does(physics, on_block, tmp_path):
    page, u, grid = {}, flow(physics), physics.grid
    for code in blocks_of("model-format.md", "python"):
        exec(code, page)
    with h5py.File(saved(CLOSURE, tmp_path)) as model:
        faces = grid.axes[1].faces if physics.walls else None
        stress, psi = page["seen_flow_fields"](
            model, u, grid.lengths, physics.viscosity, physics.dt, faces
        )
    widths = np.ix_(*(axis.widths for axis in grid.axes))
    slopes = [(np.roll(psi, -1, 1 + axis) - psi) / widths[axis] for axis in range(3)]
    curl = [slopes[c - 2][c - 1] - slopes[c - 1][c - 2] for c in range(3)]
    found = on_block(physics, u, 0, np.zeros(3))
    assert_close(found[0], stress)
    assert_close(found[1], u + curl)
