"""How the work of a step grows with the mesh and the particles, against the paper's."""

# The share of a window at the paper's size that the particle spectra take. They are a direct sum,
# so their work is the product of modes and particles, where all the rest is a sum.
_SPECTRA_SHARE = 0.1


def step_work(n: int, particles: int, paper_n: int = 32) -> float:
    return (n**2 + particles) / (paper_n**2 + 2000)


def transform_work(n: int, particles: int) -> float:
    return (n / 32) ** 2 * particles / 2000


def window_work(n: int, particles: int, has_particle_spectra: bool = True) -> float:
    spectra = _SPECTRA_SHARE * transform_work(n, particles) * has_particle_spectra
    return (1 - _SPECTRA_SHARE) * step_work(n, particles) + spectra
