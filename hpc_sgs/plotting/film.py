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
_SIDE_OF_STREAKS = 384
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
    top, sizes = _TITLE * has_titles, [_pixels(panel) for panel in panels]
    # Without titles, a narrow box needs no margin.
    width, height = np.max(sizes + [(_SIDE, 0)] * has_titles, 0).tolist()
    blank = Image.new("P", (len(panels) * (width + _GAP) - _GAP, height + top), _WHITE)
    blank.putpalette([*colours().ravel(), 0, 0, 0, 255, 255, 255])
    font = ImageFont.truetype(str(font_manager.findfont("DejaVu Sans")), 12)
    for place, panel in enumerate(panels if has_titles else []):
        middle = (place * (width + _GAP) + width // 2, top // 2)
        ImageDraw.Draw(blank).text(middle, shortened(panel.label, 38), _BLACK, font, "mm")
    frames = [blank.copy() for _ in range(min(len(panel.vorticity) for panel in panels))]
    for time, frame in enumerate(frames):
        for place, (panel, size) in enumerate(zip(panels, sizes, strict=True)):
            levels = _levels(panel.vorticity[time] / scale, panel.x[time] / panel.sides, size)
            picture = Image.frombytes("P", size, levels.tobytes())
            frame.paste(picture, (place * (width + _GAP) + (width - size[0]) // 2, top))
    image, timing = io.BytesIO(), {"duration": _MILLISECONDS_A_FRAME, "loop": 0}
    frames[0].save(image, "GIF", save_all=True, append_images=frames[1:], **timing)
    return image.getvalue()


def _pixels(panel: Panel) -> tuple[int, int]:
    side = _SIDE if panel.quantity == "vorticity" else _SIDE_OF_STREAKS
    width, height = np.ceil(side * panel.sides / panel.sides.max())
    return int(width), int(height)


def _levels(field: Array, x: Array, size: tuple[int, int]) -> Array:
    """Rows of palette numbers, top first, for positions in box lengths."""
    padded = Image.fromarray(np.pad(field, 3, "wrap").astype(np.float32))
    box = (3.5, 3.5, field.shape[1] + 3.5, field.shape[0] + 3.5)
    smooth = np.array(padded.resize(size[::-1], Image.Resampling.BICUBIC, box))
    levels = np.rint((np.clip(smooth / REACH, -1, 1) + 1) * (_LEVELS - 1) / 2).astype(np.uint8)
    x = x[np.isfinite(x[:, 0])]
    for offset in np.ndindex(*[2 if len(x) <= _FEW_PARTICLES else 1] * 2):
        levels[tuple((((x * size).astype(int) + offset) % size).T)] = _BLACK
    return levels.T[::-1]
