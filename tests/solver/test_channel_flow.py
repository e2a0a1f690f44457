"""The flow between walls, against exact solutions and its own identities."""

import dataclasses

import numpy as np
import pytest
from channel_tools import SIZES, active_closure, random_state, small_box, small_channel, volumes

import hpc_sgs as sgs
from hpc_sgs.closures.orientation import drawn_orientation
from hpc_sgs.kernels.padding import layout_of
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.solver.sampling import solenoidal


def test_laminar_flow_is_second_order_accurate():
    def error(cells):
        physics = small_channel(
            n=(2, cells, 2),
            length=(1, 2, 1),
            stretch=1.0,
            viscosity=1.0,
            dt=0.5 / cells**2,
            bulk_velocity=None,
            pressure_gradient=2.0,
        )
        y = physics.grid.axes[1].points(0.5)
        u = np.zeros((3, *physics.shape))
        # The steady parabola, and the slowest mode, which decays.
        u[0] = (y * (2 - y) + np.sin(np.pi * y / 2))[:, None]
        run = sgs.Simulation(physics, sgs.State(u))
        run.advance(cells**2)
        exact = y * (2 - y) + np.sin(np.pi * y / 2) * np.exp(-(np.pi**2) / 8)
        return abs(run.state.u[0, 0, :, 0] - exact).max()

    assert np.log2(np.divide([error(8), error(16)], [error(16), error(32)])) == pytest.approx(
        2, abs=0.1
    )


def orr_sommerfeld_speed(nx, ny):
    """That of the least stable wave of length 2 pi in the solver's Poiseuille flow at Re = 10^4."""
    physics = small_channel(
        n=(nx, ny, 2), length=(2 * np.pi, 2, 1), stretch=1.5, viscosity=1e-4, bulk_velocity=None
    )
    across, equations = physics.grid.axes[1], BoxEquations(physics, None, 0, float)
    frame, slope, y = equations.frame(), equations.frame(), across.points(0.5)
    wave, dx = np.exp(1j * physics.grid.axes[0].points()), physics.grid.spacings[0]

    def rate(u):
        frame.view.u[...] = u
        equations.derive(frame)
        equations.tendency(frame, slope)
        equations.flow.constrain(slope)
        return slope.view.u[1, :, 1:, 0].T @ wave.conj()

    base, columns = np.zeros((3, *physics.shape)), []
    base[0] = (y * (2 - y))[:, None]
    for face in range(1, ny):
        stream, u = np.zeros((nx, ny + 1)), np.zeros_like(base)
        stream[:, face] = wave.real
        u[0, ..., 0] = u[0, ..., 1] = np.diff(stream) / across.widths
        u[1, ..., 0] = u[1, ..., 1] = (stream - np.roll(stream, -1, 0))[:, :-1] / dx
        # The wave's square has other wavelengths, so this is exactly the linear part.
        columns.append(rate(base + u) / (u[1, :, face, 0] @ wave.conj()))
    rates = np.linalg.eigvals(np.array(columns))
    return 1j * rates[rates.real.argmax()]


def test_the_orr_sommerfeld_mode_grows_at_its_published_rate():
    speed = orr_sommerfeld_speed(96, 320)  # Orszag, J. Fluid Mech. 50, 689 (1971)
    assert speed.real == pytest.approx(0.23752649, rel=0.01)
    assert speed.imag == pytest.approx(0.00373967, rel=0.01)


@pytest.mark.parametrize("n", [(6, 9, 4), (2, 4, 70), (96, 5, 22), (50, 4, 36)])
def test_the_projection_is_orthogonal_and_leaves_no_divergence(n):
    physics, given = small_channel(n=n), np.random.default_rng(0).standard_normal((3, *n))
    u = solenoidal(physics, given)
    dx, _, dz = physics.grid.spacings
    sizes = dx, physics.grid.axes[1].widths[:, None], dz
    assert abs(sum((np.roll(u[c], -1, c) - u[c]) / sizes[c] for c in range(3))).max() < 1e-12
    assert not u[1, :, 0].any()
    assert (volumes(physics) * u * (given - u)).sum() == pytest.approx(0, abs=1e-14)


def test_advection_does_no_work_and_viscosity_drains_the_squared_vorticity():
    physics = small_channel(bulk_velocity=None)
    equations = BoxEquations(physics, None, 0, float)
    frame, slope = equations.frame(), equations.frame()
    equations.load(random_state(physics), frame)
    equations.tendency(frame, slope)
    energy, enstrophy = equations.flow.mean_squares(frame)
    weighted = volumes(physics) * frame.view.u
    assert energy == pytest.approx((weighted * frame.view.u).sum() / 2)
    assert (weighted * slope.view.u).sum() == pytest.approx(-physics.viscosity * enstrophy)


def test_the_flow_rate_is_held_and_a_run_continues_exactly():
    physics, closure = (
        small_channel(species=SIZES, gravity=(-2, 0, 0)),
        active_closure(symmetric=True),
    )
    whole, first = (
        sgs.Simulation(physics, random_state(physics, 12), closure=closure, dtype="float32")
        for _ in range(2)
    )
    whole.advance(30)
    first.advance(13)
    rest = sgs.Simulation(physics, first.state, closure=closure, dtype="float32")
    rest.advance(17)
    assert all(map(np.array_equal, whole.state, rest.state))
    assert (volumes(physics) * whole.state.u)[0].sum() == pytest.approx(1.2, rel=1e-6)


def test_the_cfl_number_of_a_steady_flow_stays_as_it_is():
    physics = small_channel(viscosity=0.1)
    run = sgs.Simulation(physics, sgs.State(np.zeros((3, *physics.shape))))
    run.advance(600)
    assert run.cfl == pytest.approx(run.state.u.max() * physics.dt / physics.grid.spacings[0])


def mirrored(fields, axes, on_faces):
    """`on_faces[k]` are the axes across which field k lies on faces. Each flips its sign."""
    result = []
    for field, own in zip(fields, on_faces, strict=True):
        for axis in axes:
            field = -np.roll(np.flip(field, axis), 1, axis) if axis in own else np.flip(field, axis)
        result.append(field)
    return np.array(result)


@pytest.mark.parametrize(
    "physics", [small_channel(bulk_velocity=None), small_box()], ids=["channel", "box"]
)
def test_a_mirrored_view_is_the_plain_view_of_the_mirrored_flow(physics):
    u, layout, vector = random_state(physics).u, layout_of(physics.grid), [{0}, {1}, {2}]

    def rate_and_seen(closure, u, key):
        equations = BoxEquations(
            dataclasses.replace(physics, interpolation="solenoidal"), None, 1, float
        )
        equations.closure = closure.bind(physics, 1, float)
        frame, slope = equations.frame(), equations.frame()
        equations.load(sgs.State(u, np.zeros((1, 3)), np.full((1, 3), 0.5)), frame)
        equations.closure.begin_step(key)
        equations.tendency(frame, slope)
        return solenoidal(physics, slope.view.u), layout.inside(frame.seen)

    for key in [(k,) for k in range(8)]:
        axes = np.flatnonzero(np.array(drawn_orientation(key, 3, True).signs) < 0)
        found = rate_and_seen(active_closure(symmetric=True), u, key)
        plain = rate_and_seen(active_closure(), mirrored(u, axes, vector), key)
        for each, other in zip(found, plain, strict=True):
            np.testing.assert_allclose(each, mirrored(other, axes, vector), atol=1e-11)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"walls": False}, "needs walls=True"),
        ({"pressure_gradient": 1.0}, "not both"),
        ({"n": (6, 3, 4)}, "at least 4 cells"),
        ({"stretch": -1.0}, "stretch must lie"),
        ({"power": 1.0}, "periodic box"),
        ({"interpolation": "linear"}, "solenoidal"),
        ({"integrator": "implicit"}, "explicit or exponential"),
        ({"species": [0.1]}, "list of Species"),
    ],
)
def test_what_a_channel_can_not_be_is_refused(changes, message):
    with pytest.raises(sgs.InputError, match=message):
        small_channel(**changes)


def test_closures_and_particles_that_do_not_fit_are_refused():
    physics = small_channel(species=SIZES)
    start = random_state(physics, 4)
    with pytest.raises(sgs.InputError, match="knows no walls"):
        sgs.Simulation(physics, start, closure=sgs.ScaleFreeClosure.untrained())
    with pytest.raises(sgs.InputError, match="the walls are at 0 and"):
        sgs.Simulation(physics, start._replace(x=start.x - 0.7))
    with pytest.raises(sgs.InputError, match="shared equally by 2 species"):
        sgs.Simulation(physics, random_state(physics, 5))
    with pytest.raises(sgs.InputError, match="flow_energy is for a periodic box"):
        sgs.Objective({"flow_energy": 1}).evaluate(sgs.Window(physics, 1), None, [start] * 3)
    box = small_box(interpolation="linear")
    with pytest.raises(sgs.InputError, match="needs the solenoidal interpolation"):
        sgs.Simulation(box, random_state(box, 4), closure=active_closure())
