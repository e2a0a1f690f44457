"""Digits follow the error at any magnitude."""

import math
import re

import pytest

from hpc_sgs.plotting.digits import significant, with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2.48712, 0.1234, "2.49 +/- 0.12"),
        (248.712, 31.0, "249 +/- 31"),
        (24871.2, 310.0, "24870 +/- 310"),
        (6.4712e-8, 1.68e-9, "(6.47 +/- 0.17)e-8"),
        (-3.2e11, 4.56e9, "(-3.200 +/- 0.046)e11"),
        (1.0, 0.0996, "1.00 +/- 0.10"),
        (-1e-9, 0.02, "0.000 +/- 0.020"),
        (0.0, 3e-7, "(0.0 +/- 3.0)e-7"),
        (1.0, 3e-16, "1.000000 +/- 3e-16"),
        (4.94e-3, None, "0.00494"),
        (1.5e-5, 0.0, "1.50e-5"),
        (0.9996, math.nan, "1.00"),
        (math.inf, 1.0, "inf"),
        (-0.0, None, "0"),
    ],
)
def test_numbers_are_rounded_to_their_error(value, error, text):
    assert with_error(value, error) == text


@pytest.mark.parametrize("power", [-300, *range(-12, 13), 300])
def test_a_change_of_units_loses_no_digit(power):
    scale = 10.0**power
    text = with_error(6.4712 * scale, 0.168 * scale)
    value, error, exponent = re.fullmatch(r"\(?(\S+) \+/- ([\d.]+)(?:\)(e.+))?", text).groups("")
    read = [float(each + exponent) / scale for each in (value, error)]
    assert read == pytest.approx([6.47, 0.17])
    assert float(significant(6.4712 * scale)) / scale == pytest.approx(6.47)
