"""Instants of a flow with its particles, side by side."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import Array
from hpc_sgs.plotting.style import png, shortened

# The colours span this many times the reference's rms.
REACH = 4


class Panel(NamedTuple):
    """One instant. Panels with the same `reference` share a colour scale."""

    label: str
    reference: str
    length: PerAxis  # the sides of the picture
    vorticity: Array
    x: Array  # rows of NaN are left out
    quantity: str = "vorticity"  # or what stands in its place

    @property
    def sides(self) -> Array:
        return np.full(2, self.length, float)


def colour_scales(panels: Sequence[Panel]) -> dict[str, float]:
    """For each reference, the rms of its first flow. Tracks may show particles and no flow."""
    spreads = [(panel.reference, float(np.std(panel.vorticity))) for panel in reversed(panels)]
    return {name: 1.0 for name, _ in spreads} | {name: rms for name, rms in spreads if rms}


@png
def vorticity_figure(panels: Sequence[Panel]) -> Figure | None:
    if not panels:
        return None
    lines = math.ceil(len(panels) / 4)
    columns = math.ceil(len(panels) / lines)
    height = max(panel.sides[1] / panel.sides.max() for panel in panels)
    figure = Figure(
        (2.6 * columns + 0.8, max(2.4 * height + 0.4, 1.4) * lines), layout="constrained"
    )
    scales = colour_scales(panels)
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(lines, columns, place)
        scale = scales[panel.reference]
        # Periodic images let the interpolation reach the box's edges.
        field, spacings = (
            np.pad(panel.vorticity / scale, 3, "wrap"),
            panel.sides / panel.vorticity.shape,
        )
        (left, bottom), (right, top) = -3.5 * spacings, panel.sides + 2.5 * spacings
        image = axes.imshow(field.T, "RdBu_r", origin="lower", extent=(left, right, bottom, top))
        image.set(clim=(-REACH, REACH), interpolation="spline16", interpolation_stage="data")
        size = min(2.0, 55 / math.sqrt(np.isfinite(panel.x[:, 0]).sum() or 1))
        axes.plot(*panel.x.T, "o", color="black", markersize=size, markeredgewidth=0)
        axes.set(xlim=(0, panel.sides[0]), ylim=(0, panel.sides[1]), xticks=[], yticks=[])
        axes.set_title(shortened(panel.label, 38), parse_math=False)
    label = f"{panels[0].quantity} / rms" + " of the first flow" * bool(height > 0.8)
    figure.colorbar(image, ax=figure.axes, label=label, extend="both", shrink=0.9 / lines, pad=0.02)
    return figure
