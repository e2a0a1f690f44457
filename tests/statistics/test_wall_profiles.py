import numpy as np
import pytest

from hpc_sgs.statistics.wall_profiles import (
    SpeciesProfiles,
    WallProfiles,
    binned_moments,
    height_bins,
    mean_profiles,
)

H, NU, PEAK = 0.02, 1.5e-5, 3.0
EDGES = height_bins(H, 180)


def cloud(seed, power):
    rng = np.random.default_rng(seed)
    x = 2 * H * rng.random((20_000, 3)) ** power
    return x, rng.normal(seed, 1, x.shape)


def species(*clouds):
    moments = np.array([binned_moments(*each, EDGES, H) for each in clouds])
    return SpeciesProfiles.from_moments(1e-3, EDGES, np.arange(len(clouds) + 1), moments)


def laminar(cells=201, **options):
    faces = np.linspace(0, 2 * H, cells + 1)
    y = (faces[1:] + faces[:-1]) / (2 * H)
    stresses = np.array([y**0, faces[:-1] > 0, y**0, np.sin(np.pi * faces[:-1] / H)])
    return WallProfiles.from_planes(faces, NU, PEAK * y * (2 - y), stresses, **options)


@pytest.mark.parametrize("cells", [200, 201])
@pytest.mark.parametrize("folded", [True, False])
def test_a_parabola_has_its_wall_stress_and_flow_rate(cells, folded):
    record, y = laminar(cells, folded=folded), np.linspace(0, 2, 9)
    assert record.friction_velocity**2 == pytest.approx(2 * NU * PEAK / H, rel=3e-3)
    assert record.bulk_velocity == pytest.approx(2 / 3 * PEAK, rel=1e-4)
    assert record.at("mean_u", y * H) == pytest.approx(PEAK * y * (2 - y), abs=1e-3)
    assert record.at("uv", y * H) == pytest.approx(np.sin(np.pi * y), abs=1e-3)


def test_units_and_files_keep_the_meaning():
    record = laminar(species=[species(cloud(0, 1))])
    plus = WallProfiles.from_arrays(record.in_wall_units().arrays())
    assert (plus.half_height, plus.viscosity) == pytest.approx((record.re_tau, 1))
    assert plus.species[0].tau_p == pytest.approx(1e-3 * record.friction_velocity**2 / NU)
    for name, values in plus.scaled_to(H, NU).arrays().items():
        np.testing.assert_allclose(values, record.arrays()[name], rtol=1e-12)


def test_pooling_ages_or_runs_is_the_same_as_pooling_their_particles():
    first, second = cloud(1, 1), cloud(2, 3)
    together = species(tuple(map(np.concatenate, zip(first, second, strict=True))))
    runs = [laminar(species=[species(each)]) for each in (first, second)]
    for pooled in (species(first, second).between(0, 2), mean_profiles(runs).species[0]):
        for name in ("concentration", "mean_velocity", "rms_velocity"):
            np.testing.assert_allclose(getattr(pooled, name), getattr(together, name), atol=1e-9)
    assert species(first).share_below(H / 4)[0] == pytest.approx(0.25, abs=0.01)
