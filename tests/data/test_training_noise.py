"""The size of `train.noise` in 3D. tests/training has the 2D case."""

import numpy as np
import pytest

from hpc_sgs.config.loader import load_config
from hpc_sgs.data.cases import main_case
from hpc_sgs.data.training_view import TrainingData
from hpc_sgs.job.job import Job, Silent
from hpc_sgs.parallel.world import World


def test_noise_is_a_fraction_of_one_components_rms(smoke_3d_config, smoke_3d_run):
    config, seen = load_config(smoke_3d_config), []
    job = Job(config, smoke_3d_run, World.current(), Silent())
    for noise in (0, 0.2):
        settings = config.train.model_copy(update={"noise": noise})
        data = TrainingData(main_case(job), settings, job.world)
        stretch = data.draw(np.random.default_rng(0), 60, stride=4)
        seen.append(np.array([stretch.at("v", half_steps) for half_steps in range(0, 61, 4)]))
    source = data.case.source
    recorded = [source.read("v", run, np.s_[::4], 8) for run in source.training_runs]
    rms = np.sqrt(np.square(recorded).mean())
    assert np.std(seen[1] - seen[0]) == pytest.approx(0.2 * rms, rel=0.03)
