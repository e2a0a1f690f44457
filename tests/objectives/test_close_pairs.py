import numpy as np
import pytest

from hpc_sgs.grid import box
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.physics import State
from hpc_sgs.statistics.probe import Probe

LENGTH = 3.0


def observe(x, n, tapered=False):
    state = State(np.empty(0), np.zeros_like(x), x)
    return TERMS["close_pairs"].observe(Probe(box(n, LENGTH, 2), tapered, slice(None)), state)


@pytest.mark.parametrize("n", [2, 6])
def test_it_is_the_sum_over_all_pairs_of_nearest_images(n):
    x = np.random.default_rng(0).uniform(-LENGTH, 2 * LENGTH, (300, 2))
    x[0] = -1e-20
    apart = (x[:, None] - x + LENGTH / 2) % LENGTH - LENGTH / 2
    squared = np.square(apart).sum(2)[np.triu_indices(len(x), 1)]
    radii = LENGTH / n / np.array([[8], [4], [2]])
    weights = np.maximum(1 - squared / radii**2, 0) ** 4 * 5 * LENGTH**2 / (np.pi * radii**2)
    np.testing.assert_allclose(observe(x, n)[0], weights.mean(1), rtol=1e-10)


@pytest.mark.parametrize("tapered", [False, True])
def test_a_uniform_cloud_gives_one(tapered):
    x = np.random.default_rng(1).uniform(0, LENGTH, (20000, 2))
    np.testing.assert_allclose(observe(x, 32, tapered)[0], 1, rtol=0.1)


def test_lost_particles_are_left_out():
    x = np.array([[1, 1], [1, 1], [np.nan, 1], [1, np.inf], [1e300, -1e300]])
    assert (observe(x, 4)[0] > 0).all()


def test_particles_beyond_a_partial_view_are_not_paired(monkeypatch):
    from hpc_sgs.objectives import clustering

    counts, add = [], clustering.add_close_pairs
    monkeypatch.setattr(
        clustering, "add_close_pairs", lambda *a: counts.append(a[0].shape[1]) or add(*a)
    )
    x = np.vstack([np.random.default_rng(0).uniform(3, 4, (50, 2)), np.full((500, 2), 2.0)])
    probe = Probe(box(8, 10.0, 2), True, slice(None), np.array([[0.2, 0.2], [0.3, 0.3]]))
    assert clustering.CLOSE_PAIRS.observe(probe, State(None, 0 * x, x))[0].all()
    assert counts == [50]
