"""False links are found, and true accelerations are left alone."""

import numpy as np
import pytest
from scipy.signal import lfilter

from hpc_sgs.data.tracks import links
from hpc_sgs.data.tracks.links import find_mislinks

TRACKS, FRAMES = 400, 60


def intermittent(noise=0.0):
    """Tracks (track, frame, 3) with steps of about 1 and log-normal accelerations."""
    rng = np.random.default_rng(0)

    def process(memory, components):
        white = rng.standard_normal((TRACKS, FRAMES + 60, components))
        smooth = lfilter([1], np.poly([np.exp(-1 / memory)] * 2), white, axis=1)
        return smooth / smooth.std()

    acceleration = process(1.5, 3) * np.exp(process(6, 1))
    assert np.mean(acceleration**4) > 30 * np.mean(acceleration**2) ** 2
    v = lfilter([1], [1, -0.97], acceleration, axis=1)[:, 60:]
    x = rng.uniform(0, 500, (TRACKS, 1, 3)) + np.cumsum(v / v.std(), 1)
    return x + noise * rng.standard_normal(x.shape) * [1, 1, 3]


def found(x, length=FRAMES):
    rows = x.reshape(-1, x.shape[-1])
    return find_mislinks(rows, np.arange(len(rows)) % length > 0)


@pytest.mark.parametrize("noise", [0, 0.05, 1])
@pytest.mark.parametrize("length", [5, FRAMES])
def test_strong_accelerations_and_noise_are_no_mislinks(noise, length):
    x = intermittent(noise)
    assert not len(found(x, length))
    assert not len(found(x[..., :2], length))


@pytest.mark.parametrize("noise", [0, 0.05])
def test_jumps_are_found_wherever_they_are_on_a_track(noise, monkeypatch):
    monkeypatch.setattr(links, "_ROWS_SAMPLED", 1000)
    x, frames = intermittent(noise), np.arange(1, FRAMES)
    for frame in frames:
        x[frame, frame:] += [4, -3, 1]
    jumps = found(x)
    assert set(jumps) <= set(frames * FRAMES + frames)
    assert len(jumps) >= 0.9 * len(frames)
    assert {FRAMES + 1, FRAMES**2 - 1} <= set(jumps)


def test_a_false_point_and_a_flicker_are_cut_out():
    x = intermittent(0.02)
    x[0, 10, 0] += 6
    x[1, [20, 22, 24, 25, 27], 1] += 6
    flicker = FRAMES + np.array([20, 21, 22, 23, 24, 26, 27, 28])
    x[1, 12:15, 1] += 6
    assert found(x).tolist() == [10, 11, FRAMES + 12, FRAMES + 15, *flicker]


def test_whole_pixels_and_a_bounce_are_no_mislinks():
    assert not len(found(np.round(intermittent() / 30)))
    x = intermittent()
    x[0, :, 2] = 3 * np.abs(np.arange(FRAMES) - 30.3)
    assert not len(found(x))
