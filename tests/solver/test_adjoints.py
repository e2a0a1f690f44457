"""Each operator against its adjoint: <J d, w> = <d, J^T w> for random d and w.

Most operators are at most quadratic along a line, so a central difference gives J d exactly.
"""

import numpy as np
import pytest
from adjoint_tools import assert_adjoint, assert_smooth_adjoint, filling

from hpc_sgs import LangevinClosure, Physics, State
from hpc_sgs.closures import modulation
from hpc_sgs.closures.network import GatedNetwork, initial_weights
from hpc_sgs.closures.orientation import ORIENTATIONS, view_of
from hpc_sgs.grid import box
from hpc_sgs.kernels import dense, padding, particles
from hpc_sgs.kernels.plane import coupling, features, halo, stencils
from hpc_sgs.kernels.plane.halo import GHOST
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.solver import rk4
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.solver.stream_mesh import PeriodicMesh
from hpc_sgs.statistics import transforms
from hpc_sgs.statistics.particle_transforms import DirectTransform, FastTransform
from hpc_sgs.statistics.probe import Probe

N, COUNT, LENGTH = 6, 11, 4.2
SPACING, PADDED = LENGTH / N, (N + 2 * GHOST,) * 2
PHYSICS = Physics(
    n=N, length=LENGTH, dt=0.02, viscosity=0.1, hypofriction=0.3, tau_p=0.4, mass_loading=0.5
)


@pytest.fixture
def random():
    rng = np.random.default_rng(7)
    return lambda *shape: rng.standard_normal(shape)


def interior(values):
    return padding.interior(values, 2)


def padded(values, ring=0):
    margin = GHOST - ring
    return np.pad(values, [(0, 0)] * (values.ndim - 2) + [(margin, margin)] * 2)


def located(x):
    cells, fractions = np.zeros((2, COUNT), np.uint32), np.zeros((2, 2, COUNT))
    particles.locate(x, (SPACING,) * 2, (N, N), (0, 0), (N, N), GHOST, cells, fractions)
    return cells, fractions


@pytest.mark.parametrize("n", [2, 4, 6])
def test_ghost_cells(n, random):
    def fill(values):
        halo.fill_periodic(field := padded(values))
        assert np.array_equal(field, np.pad(values, GHOST, mode="wrap"))
        return field

    def fold(bar):
        halo.fold_periodic(bar)
        return [interior(bar)]

    assert_adjoint(fill, fold, [random(n, n)])


def test_velocity(random):
    def adjoint(bar):
        bar = np.pad(bar, ((0, 0), (0, 1), (0, 1)))
        return filling(stencils.velocity_adjoint, bar, SPACING, shapes=[PADDED, 2])

    def operator(stream, mean):
        [u] = filling(stencils.velocity, stream, mean, SPACING, shapes=[(2, *PADDED)])
        return u[:, :-1, :-1]

    assert_adjoint(operator, adjoint, [random(*PADDED), random(2)])


def wrapped(values):
    return np.pad(values, [(0, 0)] * (values.ndim - 2) + [(GHOST, GHOST)] * 2, mode="wrap")


def test_advection(random):
    u, shapes = random(2, N, N), [(2, *PADDED)]
    assert_adjoint(
        lambda u: interior(filling(stencils.advective_flux, wrapped(u), shapes=shapes)[0]),
        lambda bar: map(
            interior,
            filling(stencils.advective_flux_adjoint, wrapped(u), wrapped(bar), shapes=shapes),
        ),
        [u],
    )


def test_stress_to_flux(random):
    assert_adjoint(
        lambda h: filling(stencils.add_stress, h, shapes=[(2, *PADDED)])[0],
        lambda bar: filling(stencils.add_stress_adjoint, bar, shapes=[(3, N * N)]),
        [random(3, N * N)],
    )


def test_flux_curl(random):
    def operator(flux):
        arguments = wrapped(flux), np.zeros((N, N)), SPACING
        return interior(filling(stencils.flux_curl, *arguments, shapes=[PADDED])[0])

    def adjoint(bar):
        [flux] = filling(stencils.flux_curl_adjoint, wrapped(bar), SPACING, shapes=[(2, *PADDED)])
        return [interior(flux)]

    assert_adjoint(operator, adjoint, [random(2, N, N)])


def test_projection_and_damping(random):
    mesh = PeriodicMesh(PHYSICS, float)

    def to_flow(field):
        return np.fft.rfft2(field).view(float).ravel()

    def to_field(flow):
        return interior(filling(mesh.stream, flow, shapes=[PADDED])[0])

    def operator(curl, stream):
        arguments = padded(curl), to_flow(stream)
        return to_field(filling(mesh.flow_slope, *arguments, shapes=[mesh.flow_size])[0])

    def adjoint(bar):
        [curl_bar] = filling(mesh.curl_cotangent, to_flow(bar), shapes=[PADDED])
        arguments = np.zeros(PADDED), to_flow(bar)
        [flow_bar] = filling(mesh.flow_cotangent, *arguments, shapes=[mesh.flow_size])
        return interior(curl_bar), to_field(flow_bar)

    assert_adjoint(operator, adjoint, [random(N, N), random(N, N)])


def test_motion(random):
    shapes = [(2, COUNT)] * 2
    assert_adjoint(
        lambda a, v: filling(particles.motion, a, v, shapes=shapes),
        lambda bar: filling(particles.motion_adjoint, *bar, shapes=shapes),
        [random(2, COUNT), random(2, COUNT)],
    )


def test_slip(random):
    u, v, x = inputs = random(2, *PADDED), random(2, COUNT), 3 * random(2, COUNT)
    shapes = u.shape, v.shape, x.shape
    assert_smooth_adjoint(
        lambda u, v, x: filling(coupling.slip, u, *located(x), v, shapes=[v.shape])[0],
        lambda bar: filling(
            coupling.slip_adjoint, u, *located(x), (SPACING,) * 2, bar, shapes=shapes
        ),
        inputs,
    )


def test_reaction(random):
    a, x = inputs = random(2, COUNT), 3 * random(2, COUNT)

    def operator(a, x):
        curl = np.zeros(PADDED)
        total = coupling.spread_curl(a, *located(x), 1.5, SPACING, curl)
        return np.append(curl, total)

    def adjoint(bar):
        arguments = bar[:-2].reshape(PADDED), bar[-2:], SPACING
        [force] = filling(stencils.velocity, *arguments, shapes=[(2, *PADDED)])
        arguments = a, *located(x), 1.5, SPACING, force
        return filling(coupling.spread_adjoint, *arguments, shapes=[a.shape, x.shape])

    assert_smooth_adjoint(operator, adjoint, inputs)


each_view = pytest.mark.parametrize("view", [view_of(each, N) for each in ORIENTATIONS[2]])


@each_view
def test_stress_features(view, random):
    nodes = view.stress_nodes
    assert_adjoint(
        lambda u: filling(features.stress_features, u, nodes, shapes=[(12, N * N)])[0],
        lambda bar: filling(features.stress_features_adjoint, nodes, bar, shapes=[(2, *PADDED)]),
        [random(2, *PADDED)],
    )


@each_view
def test_particle_features(view, random):
    u, v, x = inputs = random(2, *PADDED), random(2, COUNT), 3 * random(2, COUNT)
    shapes, spare = (u.shape, v.shape, x.shape), ((0, 0), (0, 16))
    tables = view.axes, view.signs, view.particle_nodes, np.zeros((12, 16))
    assert_smooth_adjoint(
        lambda u, v, x: filling(
            features.particle_features, u, *located(x), v, *tables, shapes=[(18, COUNT + 16)]
        )[0][:, :COUNT],
        lambda bar: filling(
            features.particle_features_adjoint,
            located(x)[0],
            SPACING,
            *tables,
            np.pad(bar, spare),
            shapes=shapes,
        ),
        inputs,
    )


def test_centring(random):
    def centred(values):
        return filling(features.add_centred, values, COUNT, shapes=[(2, COUNT)])

    assert_adjoint(lambda values: centred(values)[0], centred, [random(2, COUNT)])


@pytest.mark.parametrize(("hidden", "samples"), [(1, 1), (7, 11), (20, 531)])
def test_network(hidden, samples, random):
    weights = initial_weights(np.random.default_rng(0), 5, 3, hidden)
    weights = {name: w + 0.3 * random(*w.shape) for name, w in weights.items()}
    maps, last = (random(5, 3), random(5), random(3)), {}

    def operator(inputs, *values):
        net = GatedNetwork(dict(zip(weights, values, strict=True)), *maps, samples, float)
        last.update(net=net, memo=dense.aligned_zeros((net.memo_size,), float))
        net.features[:3, :samples] = inputs
        net.forward(last["memo"])
        return net.outputs[:3, :samples]

    def adjoint(bar):
        net = last["net"]
        net.outputs_bar[:3, :samples] = bar
        net.adjoint(last["memo"])
        return net.features_bar[:3, :samples], *map(net.gradient().get, weights)

    assert_smooth_adjoint(operator, adjoint, [random(3, samples), *weights.values()])


def test_modulation(random):
    shapes = initial_weights(np.random.default_rng(0), 3, 2, 4) | modulation.initial_modulation(4)
    weights, conditions = {name: random(*w.shape) for name, w in shapes.items()}, random(2)
    layers = [name for name in weights if name[0] in "Wb"]

    def operator(*values):
        result = modulation.modulate(dict(zip(weights, values, strict=True)), conditions)
        return np.concatenate([result[name].ravel() for name in layers])

    def adjoint(bar):
        parts = np.split(bar, np.cumsum([weights[name].size for name in layers])[:-1])
        bars = {k: part.reshape(weights[k].shape) for k, part in zip(layers, parts, strict=True)}
        return map(modulation.modulate_adjoint(weights, conditions, bars).get, weights)

    assert_adjoint(operator, adjoint, list(weights.values()))


def test_flow_transform(random):
    assert_adjoint(
        transforms.flow_modes, lambda bar: [transforms.flow_modes_adjoint(bar)], [random(2, N, N)]
    )


@pytest.mark.parametrize("corners", [False, True])
@pytest.mark.parametrize(("n", "components", "count"), [(2, 1, 1), (6, 2, 11), (22, 1, 300)])
def test_particle_transform(n, components, count, corners, random):
    transform = DirectTransform(n, LENGTH, components, corners, float)
    values, x = inputs = random(components, count), 9 * random(2, count)
    k = np.fft.fftfreq(n, 1 / n)
    waves = np.exp(-2j * np.pi / LENGTH * k[:, None] * x[:, None])
    direct = np.einsum("cp,ap,bp->cab", values, *waves) / count
    direct *= corners | (np.rint(np.hypot(k[:, None], k)) <= n // 2)
    np.testing.assert_allclose(transform(values, x), direct, atol=1e-13)
    assert_smooth_adjoint(transform, lambda bar: transform.adjoint(values, x, bar), inputs)


@pytest.mark.parametrize(
    ("dimensions", "n", "components"), [(2, 6, 2), (3, 2, 1), (3, 6, 3), (3, 8, 4)]
)
def test_fast_particle_transform(dimensions, n, components, random):
    transform = FastTransform(box(n, LENGTH, dimensions), float)
    values, x = inputs = random(components, COUNT), 9 * random(dimensions, COUNT)
    k = np.array(np.meshgrid(*[np.fft.fftfreq(n, 1 / n)] * dimensions, indexing="ij"))
    waves = np.exp(-2j * np.pi / LENGTH * np.tensordot(x.T, k, 1))
    np.testing.assert_allclose(
        transform(values, x), np.tensordot(values, waves, 1) / COUNT, atol=1e-9
    )
    assert_smooth_adjoint(transform, lambda bar: transform.adjoint(values, x, bar), inputs)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("degraded", [False, True])
@pytest.mark.parametrize("name", [k for k, term in TERMS.items() if term.over != "heights"])
def test_term(name, degraded, d, random):
    probe = Probe(box(N, LENGTH, d), degraded, np.arange(1, COUNT, 2) if degraded else slice(None))
    x = LENGTH / 3 + 0.1 * random(COUNT, d) if "pair" in name else 3 * random(COUNT, d)
    state = State(random(d, *[N] * d), random(COUNT, d), x)

    def adjoint(q_bar):
        bar = State(*map(np.zeros_like, state))
        TERMS[name].observe(probe, state)[1](q_bar, bar)
        return bar

    step = 2e-5 if "pair" in name else 1e-4  # its radii are small
    assert_adjoint(
        lambda *parts: TERMS[name].observe(probe, State(*parts))[0], adjoint, state, step, 1e-8
    )


@pytest.mark.parametrize("orientation", [None, *ORIENTATIONS[2]])
def test_whole_step(orientation, random, monkeypatch):
    monkeypatch.setattr("hpc_sgs.closures.neural.drawn_orientation", lambda *_: orientation)
    scales = {"velocity_scale": 2.0, "stress_scale": 1.0, "symmetric": bool(orientation)}
    closure = LangevinClosure.untrained(hidden=4, noise=0.3, **scales)
    closure = closure.with_weights(
        {k: w + 0.1 * random(*w.shape) for k, w in closure.weights.items()}
    )
    equations = BoxEquations(PHYSICS, random(2, N, N), COUNT, float)
    equations.closure = closure.bind(PHYSICS, COUNT, float)
    equations.closure.begin_step((0,))
    size = (equations.closure.memo_size,)
    *stages, end, bar = (equations.frame(dense.aligned_zeros(size, float)) for _ in range(6))
    first, second, third = (equations.vector() for _ in range(3))

    def put(vector, stream, rest):
        vector.flat[...] = np.append(np.fft.rfft2(stream).view(float), rest)

    def take(vector):
        stream = np.fft.irfft2(vector.flow.view(complex).reshape(N, -1))
        return stream, vector.flat[vector.flow.size :]

    def operator(stream, rest):
        put(stages[0], stream, rest)
        equations.derive(stages[0])
        rk4.step(equations, stages, end, first, second)
        return np.append(*take(end))

    def adjoint(end_bar):
        put(first, end_bar[: N * N].reshape(N, N), end_bar[N * N :])
        rk4.step_adjoint(equations, stages, first, lambda stage: None, bar, second, third)
        return take(third)

    assert_adjoint(operator, adjoint, [random(N, N), random(2 + 6 * COUNT)], 1e-5, 1e-8)
