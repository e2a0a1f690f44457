"""Exported closures in programs that share no code with the package."""

import ctypes
import dataclasses
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import long_runs
import numpy as np
import pytest
from export_tools import compiler, random_closure, saved

import hpc_sgs as sgs
from hpc_sgs.export.folder import export
from hpc_sgs.geometry import stress_pairs

PAGE = Path(__file__).parents[2] / "docs/export.md"
SMALL = dataclasses.replace(long_runs.DEMO, n=8, dt=0.2)
# Every axis differs, and one is shorter than a patch.
SHAPE, COUNT, SPACING = (4, 7, 5), 40, 0.5
FLOW = np.array([SPACING, 0.02, 0.3, 0.01])


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (sgs.LangevinClosure, {"velocity_scale": 1, "stress_scale": 1, "acceleration_scale": 1}),
        (sgs.ScaleFreeLangevinClosure, {"dimensions": 3}),
    ],
)
def test_another_les_follows_the_solver_step_by_step(kind, settings, tmp_path):
    closure = random_closure(kind, **settings)
    # The host has its own random numbers, so the diffusion must go.
    for name in ("langevin/W", "langevin/b"):
        closure.weights[name][closure.dimensions :] = 0
    host = long_runs.build_host(saved(closure, tmp_path), tmp_path / "out", compiler("c")[1:])
    physics = dataclasses.replace(SMALL, dimensions=closure.dimensions, dt=0.05)
    run = physics, long_runs.random_start(physics, 50, 0), 20
    expected = long_runs.solver_energies(closure, *run)
    np.testing.assert_allclose(long_runs.host_energies(host, *run), expected, rtol=1e-11)
    assert abs(long_runs.solver_energies(None, *run)[-1] / expected[-1] - 1).min() > 1e-3


def test_another_les_reaches_the_solvers_long_run_energies(tmp_path):
    flags = [*compiler("c")[1:], "-O3", "-ffast-math"]
    host = long_runs.build_host(long_runs.TRAINED, tmp_path, flags)
    theirs, ours, unclosed = (
        long_runs.long_run_means(energies, subject, SMALL, 128, [seed], 50, 400)
        for energies, subject, seed in (
            (long_runs.host_energies, host, 0),
            (long_runs.solver_energies, sgs.load_model(long_runs.TRAINED), 1),
            (long_runs.solver_energies, None, 2),
        )
    )
    allowed = 4 * np.hypot(theirs.error, ours.error)
    assert (abs(theirs.mean - ours.mean) < allowed).all()
    assert unclosed.mean[0] - ours.mean[0] > 5 * allowed[0]


class Library:
    """The C routines. Arrays go by address."""

    def __init__(self, path):
        self._routines = ctypes.CDLL(str(path))

    def call(self, name, *arguments):
        given = (a.ctypes if isinstance(a, np.ndarray) else a for a in arguments)
        getattr(self._routines, f"sgs_{name}")(FLOW.ctypes, *given)

    def in_box(self, orientation, u, x, v):
        n, count = np.array(u.shape[1:], np.intc), ctypes.c_size_t(len(x))
        stress, h_p = np.zeros((6, *u.shape[1:])), np.zeros_like(v)
        self.call("box_stress", orientation, n, u, stress)
        self.call("box_particles", orientation, n, u, count, x, v, None, h_p, None)
        return stress, h_p


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    export(long_runs.TRAINED, "c", folder)
    shared = ["-shared", "-fPIC", "sgs_closure.c", "-lm", "-o", "closure.so"]
    subprocess.run([*compiler("c"), *shared], cwd=folder, check=True)
    return Library(folder / "closure.so")


@pytest.fixture(scope="module")
def state():
    """u, x and v."""
    rng = np.random.default_rng(0)
    x = rng.uniform(0, SPACING, (COUNT, 3)) * SHAPE
    return rng.normal(size=(3, *SHAPE)), x, rng.normal(size=x.shape)


@pytest.mark.parametrize("orientation", [0, 29])
def test_patches_give_what_a_box_of_any_shape_does(orientation, library, state):
    u, x, v = state
    padded = np.pad(u, [(0, 0), *[(2, 2)] * 3], "wrap")

    def patch(i, j, k):
        return padded[:, i : i + 5, j : j + 5, k : k + 5].copy()

    stress, h_p = library.in_box(orientation, u, x, v)
    for cell in np.ndindex(SHAPE):
        found, shift = np.zeros(6), np.zeros(3, np.intc)
        library.call("cell_stress", orientation, patch(*cell), found, shift)
        for s, (a, b) in enumerate(stress_pairs(3)):
            place = (cell + shift * np.isin(range(3), (a, b)) * (a != b)) % SHAPE
            assert found[s] == stress[s, *place] != 0
    for p, (cell, fraction) in enumerate(zip(*np.divmod(x / SPACING, 1), strict=True)):
        found, around = np.zeros(3), patch(*cell.astype(int))
        library.call("particle_terms", orientation, around, fraction, v[p], None, found, None)
        np.testing.assert_array_equal(found, h_p[p])


def test_threads_do_not_disturb_each_other(library, state):
    def results(orientation):
        return np.concatenate([part.ravel() for part in library.in_box(orientation, *state)])

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(results, range(-48, 96)))
    np.testing.assert_array_equal(together, [results(number) for number in range(48)] * 3)


def test_a_particle_that_has_blown_up_spoils_only_itself(library, state):
    u, x, v = state
    lost = x.copy()
    lost[:3, 1] = np.nan, np.inf, 1e300
    h_p = library.in_box(5, u, lost, v)[1]
    assert np.isnan(h_p[:2]).all()
    np.testing.assert_array_equal(h_p[3:], library.in_box(5, *state)[1][3:])


def test_the_documented_fortran_for_a_block_gives_what_c_does(library, state, tmp_path):
    export(long_runs.TRAINED, "fortran", tmp_path)
    (tmp_path / "block.f90").write_text(
        re.findall("```fortran\n(.*?)```", PAGE.read_text(), re.S)[1]
    )
    sources = (
        "sgs_weights.f90",
        "sgs_closure.f90",
        "block.f90",
        Path(__file__).with_name("blocks.f90"),
    )
    command = [*compiler("fortran"), "-O0", "-fcheck=all", *sources, "-o", "blocks"]
    subprocess.run(command, cwd=tmp_path, check=True)

    u, x, v = state
    numbers = [*SHAPE, COUNT, 29, *FLOW, *u.transpose(0, 3, 2, 1).flat, *x.flat, *v.flat]
    text = " ".join(map(str, numbers[:5])) + "\n" + " ".join(map(str, numbers[5:])) + "\n"
    printed = subprocess.check_output([tmp_path / "blocks"], input=text, text=True)
    stress, h_p = library.in_box(29, *state)
    expected = np.append(stress.transpose(0, 3, 2, 1), h_p)
    for found in np.array(printed.split(), float).reshape(2, -1):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)
