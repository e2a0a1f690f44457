"""The proposed power, the noise and g(r), from tracers with slow errors in views that are no box.

    python validation/track_errors/measure.py runs/track_errors

It prints a line for each recording, and the table of docs/tracks.md. It takes 4 core-minutes. The
method's constants were chosen on other spectra, errors and views, except that the two-thirds
law's constant and the choice between the estimates were revised after a run on Pao's spectra.
"""

import itertools
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from synthetic_tracks import Error, Flow, View, bursts_in, correlated, record, turned

from hpc_sgs.cli.main import main
from hpc_sgs.data.dns.origin import finished_dns
from hpc_sgs.data.tracks.file import TrackFile
from hpc_sgs.data.tracks.proposal.draft import Known
from hpc_sgs.data.tracks.proposal.propose import propose
from hpc_sgs.physics import Array

HERE = Path(__file__).parent
SIZES = (0.3, 0.3, 0.15, 0.3, 0.3, 0.0)
COUNTS, BURSTS, FRAMES = {2: 600, 3: 2000}, 24, 6


def _smoothed(v: Array, rng: np.random.Generator) -> Array:
    """White noise after a tracker's moving average over 15 frames."""
    white = rng.standard_normal((len(v) + 14, *v.shape[1:]))
    return np.array([white[k : k + 15].sum(0) for k in range(len(v))]) / 15**0.5


def _mostly_in_depth(v: Array, rng: np.random.Generator) -> Array:
    """Swinging along each track, three times as far along the last axis, with some white noise."""
    sizes = np.append(np.ones(v.shape[2] - 1), 3)
    swing = np.cos(0.15 * np.arange(len(v))[:, None, None] + rng.uniform(0, 2 * np.pi, v.shape[1:]))
    both = (2 * 0.9) ** 0.5 * swing + 0.1**0.5 * rng.standard_normal(v.shape)
    return both * sizes / np.sqrt(np.mean(sizes**2))


def _some_bad_tracks(v: Array, rng: np.random.Generator) -> Array:
    """With a lognormal size for each track."""
    sizes = np.exp(0.5 * rng.standard_normal((v.shape[1], 1)) - 0.25)
    return sizes * correlated(rng.standard_normal(v.shape), 30)


def _growing_with_speed(v: Array, rng: np.random.Generator) -> Array:
    speed = np.sqrt(np.square(v).mean(2, keepdims=True))
    return speed * correlated(rng.standard_normal(v.shape), 15)


def _ring(x: Array, _: np.random.Generator) -> Array:
    return abs(np.hypot(*(x[:, :2] - 0.5).T) - 0.32) < 0.18


def _tilted_slab(x: Array, _: np.random.Generator) -> Array:
    return abs(turned(x).sum(1)) < 0.2 * x.shape[1] ** 0.5


def _soft_ellipse(x: Array, rng: np.random.Generator) -> Array:
    radius = np.linalg.norm(turned(x) / [0.55, 0.4, 0.45][: x.shape[1]], axis=1)
    return rng.random(len(x)) < np.exp(-(radius**6))


def _cone(x: Array, _: np.random.Generator) -> Array:
    return np.linalg.norm(x[:, 1:] - 0.5, axis=1) < 0.15 + 0.35 * x[:, 0]


ERRORS: list[Error] = [_smoothed, _mostly_in_depth, _some_bad_tracks, _growing_with_speed]
VIEWS: list[View] = [_ring, _tilted_slab, _soft_ellipse, _cone]


def _pao(k_eta: Array) -> Array:
    return np.exp(-2.25 * k_eta ** (4 / 3))


def _bottleneck(k_eta: Array) -> Array:
    """With the bump that measured spectra have, for a Kolmogorov constant of 1.6."""
    return (1 + 60 * k_eta**1.5) * np.exp(-8.3 * k_eta)


def _turbulence(viscous_range: Callable[[Array], Array], smallest: float) -> Flow:
    """Von Karman's spectrum, at the viscosity that gives this Kolmogorov length."""

    def spectrum(k: Array) -> Array:
        return k**4 / (25 + k**2) ** (17 / 6) * viscous_range(k * smallest)

    flow = Flow(3, spectrum, (1.5, 2 / smallest), 1.0)
    return replace(flow, viscosity=smallest**2 * flow.enstrophy**0.5)


FLOWS = {
    "2D, k^-4": Flow(2, lambda k: k**3 / (1 + (k / 18) ** 7), (4, 200), 4e-3, 0.3),
    "2D, two peaks, no drag": Flow(
        2, lambda k: np.exp(-((k / 4 - 3) ** 2)) + 0.1 * np.exp(-((k / 12 - 4) ** 2)), (4, 90), 2e-3
    ),
    "3D, Pao, η = 0.005": _turbulence(_pao, 0.005),
    "3D, Pao, η = 0.0015": _turbulence(_pao, 0.0015),
    "3D, with a bottleneck, η = 0.001": _turbulence(_bottleneck, 0.001),
    "3D, k^-2, far from Kolmogorov's law": Flow(
        3, lambda k: k**-2 * np.exp(-((k / 70) ** 2)), (7, 200), 4e-4
    ),
}
DNS = {"2D DNS": HERE.parents[1] / "configs/layer.yaml", "3D DNS": HERE / "tank.yaml"}


class Truth(NamedTuple):
    """In units of the box's side and the rms velocity."""

    bursts: Callable[[int], Iterable[tuple[Array, Array]]]
    interval: float
    viscosity: float
    drag: float
    dissipation: float


def of_modes(flow: Flow) -> Truth:
    def bursts(seed: int) -> Iterable[tuple[Array, Array]]:
        return bursts_in(flow, 100 + seed, COUNTS[flow.dimensions], BURSTS, FRAMES)

    return Truth(bursts, flow.interval, flow.viscosity, flow.drag, flow.dissipation)


def of_dns(config: Path, folder: Path) -> Truth:
    assert main(["dns", str(config), "--out", str(folder)]) == 0
    dataset = finished_dns(folder)
    flow, length = dataset.config.flow, dataset.config.flow.length
    x, v = (dataset.read(name, 0, slice(None), dataset.meshes[0]).astype(float) for name in "xv")
    speed = np.sqrt(np.square(v).mean())

    def bursts(seed: int) -> Iterable[tuple[Array, Array]]:
        rng = np.random.default_rng(seed)
        for first in np.linspace(0, len(x) - FRAMES, BURSTS).astype(int):
            frames = slice(first, first + FRAMES)
            places = (x[frames] / length + rng.random(flow.dimensions)) % 1
            yield np.unwrap(places, axis=0, period=1), v[frames] / speed

    time = length / speed
    rates = flow.viscosity / speed / length, flow.bottom_drag * time
    return Truth(bursts, dataset.interval / time, *rates, flow.forcing.power * time / speed**2)


def measure(truth: Truth, seed: int, camera: int, path: Path) -> tuple[float, float, float, bool]:
    """The power's ratio, the errors of the noise and of g(r), and whether there was a warning."""
    view, error = VIEWS[camera % 4], ERRORS[(camera + camera // 4) % 4]
    record(path, truth.bursts(seed), truth.interval, view, error, SIZES[seed], seed)
    file = TrackFile(path)
    settings = {"flow.bottom_drag": truth.drag} if file.dimensions == 2 else {}
    found = propose(path, Known(truth.viscosity, None, 0.0, (), None, None, False, settings))
    noise = next(check.value for check in found.checks if check.name == "noise")
    bins = found.scales.tracks.structure.pooled(5000)
    g = (bins.uncut / bins.uniform)[bins.distance < 1 / 3]
    ratio = found.lines["flow.forcing.power"].value / truth.dissipation
    doubted = [check.name for check in found.checks if check.grade != "good"]
    names = f"{view.__name__}{error.__name__}"
    print(f"  {names} {SIZES[seed]}: {ratio:.2f} {noise:.2f} {g.min():.2f}-{g.max():.2f} {doubted}")
    return ratio, abs(noise - SIZES[seed]), abs(g - 1).max(), bool(found.warnings)


def study(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    truths = {name: of_modes(flow) for name, flow in FLOWS.items()}
    truths |= {name: of_dns(config, folder / config.stem) for name, config in DNS.items()}
    cameras, rows = itertools.count(), []
    for name, truth in sorted(truths.items()):
        print(name, flush=True)
        found = [measure(truth, k, next(cameras), folder / "t.h5") for k in range(len(SIZES))]
        ratio, noise, g, warned = np.transpose(found)
        power = f"{ratio.min():.2f} to {ratio.max():.2f}"
        rows.append(
            f"| {name} | {power} | {noise.max():.2f} | {g.max():.0%} | {warned.sum():.0f} |"
        )
    print(*rows, sep="\n")


if __name__ == "__main__":
    study(Path(sys.argv[1]))
