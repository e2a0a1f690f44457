"""The LES meshes to which an import is filtered."""

from collections.abc import Sequence

import numpy as np

from hpc_sgs.data.flows.survey import Survey
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import wavenumbers

# Those of the shipped closures, which can then be tested on any import.
_USUAL_MESHES = (16, 32)


def _highest_forced_mode(found: Survey) -> float:
    if found.force is None:
        return found.settings.get("flow.forcing.band", [0])[-1]
    sizes = abs(np.fft.fft2(found.force)).sum(0)
    modes = np.maximum(*map(abs, wavenumbers(len(sizes), 2)))
    return float(modes[sizes > 1e-3 * sizes.max()].max(initial=0))


def choose_meshes(found: Survey, given: Sequence[int]) -> list[int]:
    """The first is the LES's: a quarter of the files' within 8 to 32, or what the force needs."""
    n, forced = found.snapshots[0].n, _highest_forced_mode(found)
    if max(given, default=0) > n:
        raise InputError(f"--meshes has {max(given)}, which is finer than the files' {n}")
    main = min(max(n // 8 * 2, 8), 32)
    if main <= 2 * forced:  # with room for some modes above the forced ones
        main = 8 * int(np.ceil(3 * forced / 8))
    usual = [m for m in _USUAL_MESHES if 2 * forced < m <= n / 2]
    meshes = [*dict.fromkeys(given or [min(main, n // 2 * 2), *usual])]
    if meshes[0] <= 2 * forced:
        found.warnings.append(
            f"the forcing reaches mode {forced:g}, which a mesh of {meshes[0]} cells lacks. "
            f"The first of --meshes must be above {2 * forced:g}"
        )
    return meshes
