"""Whatever is written is read back, for contents that Hypothesis chooses."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import hpc_sgs as sgs
from hpc_sgs.storage.arrays import read_arrays, write_arrays

NAMES = st.from_regex(r"[a-zA-Z_]{1,6}", fullmatch=True)
VALUES = arrays.arrays(
    st.sampled_from([np.float32, np.float64, np.int64, np.bool_]),
    arrays.array_shapes(min_dims=0, min_side=0, max_side=3),
)
KINDS = sgs.NeuralClosure, sgs.LangevinClosure, sgs.ScaleFreeClosure, sgs.ScaleFreeLangevinClosure


@given(st.dictionaries(NAMES, VALUES, max_size=4))
def test_arrays(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("arrays") / "a.h5"
    write_arrays(path, "measurement", content)
    found = read_arrays(path, "measurement")
    np.testing.assert_equal(found, content)
    assert {k: (v.dtype, v.shape) for k, v in found.items()} == {
        k: (v.dtype, v.shape) for k, v in content.items()
    }


@given(st.sampled_from(KINDS), st.integers(1, 5), st.floats(1e-12, 1e12), st.booleans())
def test_models(tmp_path_factory, kind, hidden, scale, symmetric):
    path = tmp_path_factory.mktemp("models") / "model.h5"
    closure = kind.untrained(hidden, hidden, stress_scale=scale, symmetric=symmetric)
    sgs.save_model(path, closure)
    found = sgs.load_model(path)
    assert (type(found), found.settings()) == (kind, closure.settings())
    np.testing.assert_equal(found.weights, closure.weights)
