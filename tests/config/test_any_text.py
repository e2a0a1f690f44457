"""The config reader, on text and values that Hypothesis chooses."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpc_sgs.config.loader import (
    FIELDS,
    build_config,
    config_from_dict,
    config_from_text,
    dump_config,
    override_settings,
)
from hpc_sgs.errors import InputError

WORDS = st.sampled_from(["null", "true", "no", ".inf", ".nan", "1e400", "010", "0", "-1", "'"])
SCALARS = (
    WORDS | st.integers(-(10**30), 10**30).map(str) | st.floats().map(repr) | st.text(max_size=4)
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.tuples(inner, inner).map(lambda pair: f"{{{pair[0]}: {pair[1]}}}")
    ),
    max_leaves=4,
)


@settings(max_examples=400)
@given(st.sampled_from(sorted(FIELDS)), VALUES, st.sampled_from([2, 3]))
def test_any_value_is_refused_plainly_or_survives_being_written(key, value, dimensions):
    try:
        given = override_settings([f"flow.dimensions={dimensions}", f"{key}={value}"])
        config = build_config(given, trains=False)
    except InputError as error:
        message = str(error)
    else:
        assert config_from_text(dump_config(config), "config.yaml") == config
        return
    assert 0 < len(message) < 2000


@given(st.floats(1e-30, 1e-3), st.sampled_from(["{!r}", "{:.17e}", "{:.17E}", "+{:.50f}"]))
def test_a_number_may_be_spelled_in_any_way(number, form):
    config = config_from_text(f"flow.viscosity: {form.format(number)}", "config.yaml")
    assert config.flow.viscosity == pytest.approx(number, rel=1e-15, abs=0)
    assert config == config_from_dict({"flow": {"viscosity": config.flow.viscosity}}, trains=False)
