"""A short animation of several flows side by side."""

import io
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from hpc_sgs.physics import Array
from hpc_sgs.plotting.style import shortened
from hpc_sgs.plotting.vorticity import REACH, Panel

_SIDE, _GAP, _TITLE = 256, 6, 18
# Few colours keep the file small. Black and white follow them in the palette.
_LEVELS = 25
_BLACK, _WHITE = _LEVELS, _LEVELS + 1
_MILLISECONDS_A_FRAME = 120
# Up to this many are drawn larger.
_FEW_PARTICLES = 600


def colours() -> Array:
    """From the lowest vorticity to the highest, as rows of red, green and blue."""
    return matplotlib.colormaps["RdBu_r"](np.linspace(0, 1, _LEVELS), bytes=True)[:, :3]


def film(panels: Sequence[Panel], scale: float, has_titles: bool = True) -> bytes:
    """A GIF of panels whose arrays have time as their first axis. `scale` is an rms vorticity."""
    top = _TITLE * has_titles
    blank = Image.new("P", (len(panels) * (_SIDE + _GAP) - _GAP, _SIDE + top), _WHITE)
    blank.putpalette([*colours().ravel(), 0, 0, 0, 255, 255, 255])
    font = ImageFont.truetype(str(font_manager.findfont("DejaVu Sans")), 12)
    for place, panel in enumerate(panels if has_titles else []):
        middle = (place * (_SIDE + _GAP) + _SIDE // 2, top // 2)
        ImageDraw.Draw(blank).text(middle, shortened(panel.label, 38), _BLACK, font, "mm")
    frames = [blank.copy() for _ in range(min(len(panel.vorticity) for panel in panels))]
    for time, frame in enumerate(frames):
        for place, panel in enumerate(panels):
            levels = _levels(panel.vorticity[time] / scale, panel.x[time] / panel.length)
            picture = Image.frombytes("P", (_SIDE, _SIDE), levels.tobytes())
            frame.paste(picture, (place * (_SIDE + _GAP), top))
    image, timing = io.BytesIO(), {"duration": _MILLISECONDS_A_FRAME, "loop": 0}
    frames[0].save(image, "GIF", save_all=True, append_images=frames[1:], **timing)
    return image.getvalue()


def _levels(field: Array, x: Array) -> Array:
    """Rows of palette numbers, top first, for positions in box lengths."""
    n, padded = len(field), Image.fromarray(np.pad(field, 3, "wrap").astype(np.float32))
    box = (3.5, 3.5, n + 3.5, n + 3.5)
    smooth = np.array(padded.resize((_SIDE, _SIDE), Image.Resampling.BICUBIC, box))
    levels = np.rint((np.clip(smooth / REACH, -1, 1) + 1) * (_LEVELS - 1) / 2).astype(np.uint8)
    for offset in np.ndindex(*[2 if len(x) <= _FEW_PARTICLES else 1] * 2):
        levels[tuple(((x * _SIDE).astype(int) + offset).T % _SIDE)] = _BLACK
    return levels.T[::-1]
