"""The flux of pairs is that at its own radius, however the relative speed varies around it."""

import numpy as np
import pytest

from hpc_sgs import State
from hpc_sgs.statistics.clustering import contacts


@pytest.mark.parametrize(("dimensions", "count", "radius"), [(2, 4000, 0.02), (3, 20000, 0.03)])
def test_a_sinusoidal_shear_has_the_flux_of_smoluchowski(dimensions, count, radius):
    rng, found, length, speed = np.random.default_rng(0), [], 0.1, 0.3
    for _ in range(4):
        x = rng.uniform(0, length, (count, dimensions))
        v = np.zeros_like(x)
        v[:, 0] = speed * np.sin(2 * np.pi * x[:, 1] / length)
        found.append(contacts(State(None, v, x), length, radius * length))
    mean_shear, r = 4 * speed / length, radius * length
    exact = {2: [np.pi * r, mean_shear * r**2], 3: [2 * np.pi * r**2, 4 / 3 * mean_shear * r**3]}
    np.testing.assert_allclose(np.mean(found, 0), exact[dimensions], rtol=0.02)
