"""The scales of a channel, as a table's notes or the command line state them."""

import re
from typing import NamedTuple

from hpc_sgs.data.profiles.columns import si_factor

_NAMES = {
    "re_tau": r"re_?(?:tau|τ|t)",
    "viscosity": "nu|\u03bd|viscosity",
    "half_height": r"h|delta|δ|half[-_ ]?height",
    "friction_velocity": r"u_?(?:tau|τ|\*)|friction[_ ]velocity",
    "bulk_velocity": r"u_?b(?:ulk)?|u_mean|bulk[_ ]velocity",
    "stokes": r"st\+?|stokes",
}
_NUMBER = r"\d*\.?\d+(?:e[-+]?\d+)?"


class Stated(NamedTuple):
    """In SI units, or else in the table's own. 0 is unknown."""

    re_tau: float = 0.0
    viscosity: float = 0.0
    half_height: float = 0.0
    friction_velocity: float = 0.0
    bulk_velocity: float = 0.0
    stokes: float = 0.0

    def over(self, other: "Stated") -> "Stated":
        return Stated(*(own or theirs for own, theirs in zip(self, other, strict=True)))


def stated_in(notes: str) -> Stated:
    """Of several values the last counts, since a paper's title, which comes first, may have one."""
    text, found = re.sub(r'[\\{}$"]', "", notes.lower()), {}
    text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    for name, spelling in _NAMES.items():
        sign = r"\s*(?:[=:,;\t]\s*|(?<=velocity)\s+)"
        value = rf"({_NUMBER})(?:\s*/\s*({_NUMBER}))? *\[?([a-zμ][\w^/]*)?"
        for above, below, unit in re.findall(rf"(?<![\w/])(?:{spelling}){sign}{value}", text):
            factor = si_factor(unit) if name not in ("re_tau", "stokes") else None
            found[name] = float(above) / (float(below or 1) or 1) * (factor or 1)
    return Stated(**found)
