"""A short animation of several flows side by side."""

import io
from collections.abc import Sequence

import matplotlib
import numpy as np
from PIL import Image, ImageDraw

from hpc_sgs.physics import Array
from hpc_sgs.plotting.style import shortened
from hpc_sgs.plotting.vorticity import REACH, Panel

_SIDE, _GAP, _TITLE = 256, 6, 18
# Few colours keep the file small. Black and white follow them in the palette.
_LEVELS = 25
_BLACK, _WHITE = _LEVELS, _LEVELS + 1
_MILLISECONDS_A_FRAME = 120


def film(panels: Sequence[Panel]) -> bytes | None:
    """A GIF of panels whose arrays have time as their first axis. The first flow sets the scale."""
    if not panels:
        return None
    colours = matplotlib.colormaps["RdBu_r"](np.linspace(0, 1, _LEVELS), bytes=True)[:, :3]
    scale, frames = next(filter(None, (float(np.std(each.vorticity)) for each in panels)), 1.0), []
    for time in range(min(len(panel.vorticity) for panel in panels)):
        frame = Image.new("P", (len(panels) * (_SIDE + _GAP) - _GAP, _SIDE + _TITLE), _WHITE)
        frame.putpalette([*colours.ravel(), 0, 0, 0, 255, 255, 255])
        for place, panel in enumerate(panels):
            left = place * (_SIDE + _GAP)
            levels = _levels(panel.vorticity[time] / scale, panel.x[time] / panel.length)
            frame.paste(Image.frombytes("P", (_SIDE, _SIDE), levels.tobytes()), (left, _TITLE))
            ImageDraw.Draw(frame).text((left + 2, 3), shortened(panel.label, 44), _BLACK)
        frames.append(frame)
    image, timing = io.BytesIO(), {"duration": _MILLISECONDS_A_FRAME, "loop": 0}
    frames[0].save(image, "GIF", save_all=True, append_images=frames[1:], **timing)
    return image.getvalue()


def _levels(field: Array, x: Array) -> Array:
    """Rows of palette numbers, top first, for positions in box lengths."""
    n, padded = len(field), Image.fromarray(np.pad(field, 3, "wrap").astype(np.float32))
    box = (3.5, 3.5, n + 3.5, n + 3.5)
    smooth = np.array(padded.resize((_SIDE, _SIDE), Image.Resampling.BICUBIC, box))
    levels = np.rint((np.clip(smooth / REACH, -1, 1) + 1) * (_LEVELS - 1) / 2).astype(np.uint8)
    levels[tuple((x * _SIDE).astype(int).T % _SIDE)] = _BLACK
    return levels.T[::-1]
