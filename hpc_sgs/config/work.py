"""Seconds on one core in float64, scaled from times that `hpc-sgs bench` measured."""

PRECISION_FACTOR = {"float64": 1.0, "float32": 0.5}

# In a plane, at the paper's size: 2000 particles, an LES of 32x32 and a DNS of 256x256.
WINDOW_OF_40_STEPS = {"stages": 0.45, "steps": 0.3}
LES_STEP = 2e-3
DNS_STEP = 2e-3
SPECTRA = 4e-4
# The share of that window that the particle spectra take.
_SPECTRA_SHARE = 0.1

# In space: for each cell, and for each particle.
_IN_SPACE = {
    "DNS": (1.4e-7, 1.8e-6),
    "no model": (1.2e-7, 6e-7),
    "classical": (8e-7, 6e-7),
    "learned": (8e-7, 1.2e-6),
    "window": (2.4e-6, 4e-6),
    "spectra": (8e-7, 6e-7),
    "spectra with their gradient": (3e-6, 2.4e-6),
    "filter": (8e-9, 0),
}


def _in_space(what: str, n: int, particles: int) -> float:
    return _IN_SPACE[what][0] * n**3 + _IN_SPACE[what][1] * particles


def _step_work(n: int, particles: int, paper_n: int = 32) -> float:
    return (n**2 + particles) / (paper_n**2 + 2000)


def _transform_work(n: int, particles: int) -> float:
    """A direct sum, until a non-uniform FFT takes over."""
    return min(n / 32, 1.5) ** 2 * particles / 2000


def window_work(dimensions: int, n: int, particles: int, spectra: float = 1.0) -> float:
    """Over that of a window at the paper's size. `spectra` is the share of steps that take them."""
    if dimensions == 3:
        step = _in_space("window", n, particles)
        step += spectra * _in_space("spectra with their gradient", n, particles)
        return 40 * step / WINDOW_OF_40_STEPS["steps"]
    transforms = _SPECTRA_SHARE * _transform_work(n, particles) * spectra
    return (1 - _SPECTRA_SHARE) * _step_work(n, particles) + transforms


def dns_step_seconds(dimensions: int, n: int, particles: int) -> float:
    if dimensions == 3:
        return _in_space("DNS", n, particles)
    return DNS_STEP * _step_work(n, particles, 256)


def les_step_seconds(dimensions: int, n: int, particles: int, model: str = "learned") -> float:
    return (
        _in_space(model, n, particles) if dimensions == 3 else LES_STEP * _step_work(n, particles)
    )


def spectra_seconds(dimensions: int, n: int, particles: int) -> float:
    """Of one state, as every snapshot and every sample has them."""
    if dimensions == 3:
        return _in_space("spectra", n, particles)
    return SPECTRA * _transform_work(n, particles)


def filter_seconds(dimensions: int, fine: int) -> float:
    return _in_space("filter", fine, 0) if dimensions == 3 else 0.0
