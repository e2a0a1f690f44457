"""What differs between tracks in a thin layer (2D) and tracks in a volume (3D)."""

import math
import sys
from typing import NamedTuple


class Space(NamedTuple):
    # Whether the fluid lies on a bottom, which drags on it.
    has_bottom: bool
    # Whether energy cascades to the Kolmogorov scale. If not, it is lost in eddies that are seen.
    cascades: bool
    # Whether a flow is fitted to a frame's points. If not, it has their spectrum and nothing else.
    fits_points: bool
    most_flows: int
    # Those to which the spectrum is fitted. Only the last serves if a component is not measured.
    structure_functions: tuple[str, ...]
    # The integral length is this times the mean of 1 / k over the energy spectrum.
    integral_factor: float
    # Integral lengths across a view that is good, and across one that is barely enough.
    eddies_in_view: tuple[float, float]
    format_version: int


SPACES = {
    2: Space(
        has_bottom=True,
        cascades=False,
        fits_points=True,
        most_flows=sys.maxsize,
        structure_functions=("longitudinal", "total"),
        integral_factor=2,
        eddies_in_view=(4, 2),
        format_version=1,
    ),
    3: Space(
        has_bottom=False,
        cascades=True,
        fits_points=False,
        most_flows=16,
        # Heavy particles shun the vortices, which the differences along a pair hardly feel.
        structure_functions=("longitudinal",),
        integral_factor=3 * math.pi / 4,
        eddies_in_view=(1.5, 0.7),
        format_version=2,
    ),
}
