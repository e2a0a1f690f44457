"""A channel, and the solenoidal interpolation, cut into slabs."""

import json
from pathlib import Path


def test_slabs_agree_with_one_rank(mpirun_python):
    done = mpirun_python(3, Path(__file__).with_name("channel_slabs.py"))
    assert done.returncode == 0, done.stderr
    errors = json.loads(done.stdout)
    assert len(errors) == 3
    assert max(errors.values()) < 1e-12, errors
