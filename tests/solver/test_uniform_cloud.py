"""g(r) is 1 for a uniform cloud, and counts what a brute-force search counts."""

import numpy as np
import pytest

from hpc_sgs.statistics.clustering import radial_distribution, separations

LENGTH = 7.0


@pytest.mark.parametrize(
    ("count", "reach", "frames"),
    [(4, 0.5, 2000), (500, 0.5, 10), (2000, 0.125, 10), (9000, 0.02, 5)],
)
def test_a_uniform_cloud_gives_one(count, reach, frames):
    rng = np.random.default_rng(count)
    clouds = rng.uniform(0, LENGTH, (frames, count, 2))
    g = np.mean([radial_distribution(x, LENGTH, reach * LENGTH, 5) for x in clouds], 0)
    used = min(count, 3000)
    pairs = frames * used * (used - 1) / 2 * np.pi * np.diff(np.linspace(0, reach, 6) ** 2)
    assert (abs(g - 1) < 4 / np.sqrt(pairs)).all()


def test_a_cloud_on_a_line_gives_the_inverse_of_the_distance():
    x = np.random.default_rng(0).uniform(0, LENGTH, (1500, 2)) * [1, 0]
    expected = LENGTH / (np.pi * separations(1.0, 8))
    assert radial_distribution(x, LENGTH, 1.0, 8) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_pairs_across_the_edges_count(dtype):
    x = np.random.default_rng(0).normal(0, 1, (60, 2)).astype(dtype)
    x[:3, 0] = LENGTH, -1e-20, 5 * LENGTH
    apart = x[:, None].astype(float) - x
    distances = np.linalg.norm(apart - LENGTH * np.rint(apart / LENGTH), axis=-1)
    counts, edges = np.histogram(distances[np.triu_indices(60, 1)], 6, (0, 3))
    expected = counts / (60 * 59 / 2 * np.pi * np.diff(edges**2) / LENGTH**2)
    assert radial_distribution(x, LENGTH, 3.0, 6) == pytest.approx(expected)
