"""A figure as separate panels of one size, which a page can arrange to suit its width."""

import io
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from hpc_sgs.plotting.style import DPI, PNG_MARK, png, shortened

# A line's properties, as Matplotlib names them.
Style = dict[str, Any]
_INCHES = (3.2, 2.8)
_PANELS_IN_A_LINE = 3


class Sheet(NamedTuple):
    # PNG images by their titles, and the lines' styles by their labels.
    panels: dict[str, bytes]
    legend: Mapping[str, Style]

    def as_png(self) -> bytes:
        """The panels side by side, with the legend beneath."""
        panels = [Image.open(io.BytesIO(each)) for each in self.panels.values()]
        (width, height), columns = panels[0].size, min(len(panels), _PANELS_IN_A_LINE)
        legend = Image.open(io.BytesIO(_legend(self.legend, columns * width / DPI) or b""))
        bottom = height * math.ceil(len(panels) / columns)
        whole = Image.new(
            "RGB", (max(columns * width, legend.width), bottom + legend.height), "white"
        )
        left = (whole.width - columns * width) // 2
        for place, each in enumerate(panels):
            whole.paste(each, (left + place % columns * width, place // columns * height))
        whole.paste(legend, ((whole.width - legend.width) // 2, bottom))
        image, marks = io.BytesIO(), PngInfo()
        marks.add_text("Software", PNG_MARK)
        whole.save(image, "PNG", pnginfo=marks, dpi=(DPI, DPI))
        return image.getvalue()


def sheet(
    drawings: Mapping[str, Callable[[Axes], None]], legend: Mapping[str, Style]
) -> Sheet | None:
    """`drawings` are by title."""
    panels = {title: _panel(title, draw) or b"" for title, draw in drawings.items()}
    return Sheet(panels, legend) if panels else None


@png
def _panel(title: str, draw: Callable[[Axes], None]) -> Figure:
    figure = Figure(_INCHES, layout="constrained")
    axes = figure.add_subplot(title=title)
    axes.ticklabel_format(scilimits=(-3, 4), useMathText=True, useOffset=False)
    draw(axes)
    return figure


@png
def _legend(styles: Mapping[str, Style], inches: float) -> Figure:
    labels = [shortened(label) for label in styles]
    widest = 0.6 + 0.068 * max(map(len, labels))
    lines = math.ceil(len(labels) / max(1, int(inches / widest)))
    figure = Figure((max(inches, widest), 0.1 + 0.19 * lines))
    legend = figure.legend(
        [Line2D([], [], **style) for style in styles.values()],
        [f" {label}" for label in labels],  # older legends drop a label that starts with _
        loc="center",
        ncols=math.ceil(len(labels) / lines),
        handletextpad=0.3,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
