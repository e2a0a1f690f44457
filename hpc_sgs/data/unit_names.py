"""Units of length and time, as headers and users spell them."""

import re
import unicodedata

from hpc_sgs.errors import InputError

METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_SPELLINGS = {
    "km": "kilometer kilometre",
    "m": "meter metre",
    "cm": "centimeter centimetre",
    "mm": "millimeter millimetre",
    "um": "micron micrometer micrometre",
    "nm": "nanometer nanometre",
    "in": "inch inches",
    "px": "pix pixel",
    "s": "sec second",
    "ms": "msec millisecond",
    "us": "usec microsecond",
    "ns": "nsec nanosecond",
    "min": "minute",
    "h": "hour",
    "frame": "fr frames",
}
_NAMES = {
    spelling: name
    for name, others in _SPELLINGS.items()
    for spelling in (name, *others.split(), *(f"{other}s" for other in others.split()))
}


def unit_name(text: str) -> str | None:
    """The plain name of a unit such as "µm" or "Pixels / frame", if it is known."""
    text = unicodedata.normalize("NFKC", text).strip().lower().replace("\u2212", "-")
    text = (
        re.sub(r"[\s.·*]*(s|sec|second)\^?-1$|ps$", "/s", text)
        .replace("_per_", "/")
        .replace("_", "/")
    )
    parts = [_NAMES.get(re.sub("[\u00b5\u03bc]", "u", part.strip())) for part in text.split("/")]
    return "/".join(map(str, parts)) if all(parts) and len(parts) <= 2 else None


def scaled_length(text: str) -> tuple[float, str]:
    """A length such as "mm" or "0.05mm"."""
    number, unit = re.fullmatch(r"\s*([\d.]+(?:e[-+]?\d+)?)?(.*)", text, re.I | re.S).groups()  # type: ignore[union-attr]
    name = unit_name(unit)
    if name in (*METRES, "px") and (number or "1").count(".") < 2 and number != ".":
        size = float(number or 1)
        if 0 < size < float("inf"):
            return size, str(name)
    raise InputError(f"'{text}' is no length such as mm or 0.05mm; known: {', '.join(METRES)}, px")


def speed(text: str) -> tuple[str, str]:
    """The length and the time in a unit such as "m/s"."""
    length, _, time = (unit_name(text) or "").partition("/")
    if length not in (*METRES, "px") or time not in (*SECONDS, "frame"):
        raise InputError(f"'{text}' is no unit of velocity such as m/s, mm/ms or px/frame")
    return length, time
