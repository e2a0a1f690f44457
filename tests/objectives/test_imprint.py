import numpy as np
import pytest

from hpc_sgs import State, random_flow
from hpc_sgs.geometry import curl, stream_velocity
from hpc_sgs.grid import box
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.statistics.isotropy import gradient_harmonics
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.table import trained_on

N, LENGTH = 16, 3.0


def imprint(u):
    probe = Probe(box(N, LENGTH, len(u)), False, slice(None))
    return TERMS["mesh_imprint"].observe(probe, State(u))[0]


@pytest.mark.parametrize(("mode", "value"), [((3, 0), 2), ((0, 5), 2), ((4, -4), 0), ((0, 0), 1)])
def test_waves_along_the_axes_and_the_diagonals_are_the_extremes(mode, value):
    stream = np.cos(2 * np.pi / N * np.tensordot(mode, np.indices((N, N)), 1))
    assert imprint(stream_velocity(stream, LENGTH)) == pytest.approx(value, abs=1e-12)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_it_is_the_score_that_it_is_marked_as_training(dimensions):
    u = random_flow(N, LENGTH, lambda k: 1 / (1 + k), dimensions=dimensions)
    whole, _, _, cos4, *_ = gradient_harmonics(curl(u, LENGTH))
    assert imprint(u) == pytest.approx(1 + cos4 / whole, rel=1e-12)
    assert trained_on({"mesh_imprint": 1}) == ["gradient_anisotropy_cos4"]
