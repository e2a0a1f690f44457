"""One LES on several ranks."""

import json
from pathlib import Path


def test_states_and_gradients_agree_with_one_rank(mpirun_python):
    done = mpirun_python(4, Path(__file__).with_name("shared_les.py"))
    assert done.returncode == 0, done.stderr
    errors = json.loads(done.stdout)
    assert len(errors) == 3
    assert max(map(max, errors.values())) < 1e-11, errors
