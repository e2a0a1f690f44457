"""What a column holds, from its name."""

import re
from typing import NamedTuple

from hpc_sgs.data.unit_names import METRES, SECONDS, unit_name

# A unit is one of these, or else its size in SI units.
PLUS, OUTER, BULK, UNSTATED = "wall units", "h", "U_b", ""
Unit = str | float

_SCALES = {
    r"\^?\+|plus|/u_?(tau|\*)\^?2?|/(delta|l)_?(nu|v)|wall_?units": PLUS,
    r"(/|_?over_?|_)(h|delta|δ)$": OUTER,
    r"/u_?b(ulk)?\^?2?$": BULK,
}
_PLAIN = {
    "y": "[yz]|height|walldistance|distance|y(centre|center|mid)",
    "y_from": "y(from|min|low|lower|start)",
    "y_to": "y(to|max|high|upper|end)",
    "stokes": "st|stk|stokes(number)?",
    "tau_p": "taup|relaxationtime",
    "concentration": "(c|conc|concentration|numberdensity|np|n)(p|norm)?(/.+|over.+)?",
}
_COMPONENT = r"(u[123xyz]|v[xyz]|[uvw])(p?)('?)"
_AXES = dict(zip("uvw123xyz", [0, 1, 2] * 3, strict=True))


class Column(NamedTuple):
    """`quantity` is a key of _PLAIN, or such as mean_u, rms_v and uv."""

    quantity: str
    unit: Unit = UNSTATED
    of_particles: bool = False
    is_variance: bool = False
    sign: int = 1
    stokes: float | None = None  # if the name itself has it, as in C_St5


def si_factor(text: str) -> float | None:
    """Of a length, a time or a speed, or of the square of one."""
    power = 2 if re.search(r"m\^?2|\)\^?2", text) else 1
    parts = (unit_name(re.sub(r"\^?2|[()]", "", text.replace("-2", "-1"))) or "").split("/")
    above, below = (METRES | SECONDS).get(parts[0]), SECONDS.get([*parts, "s"][1])
    return (above / below) ** power if above and below else None


def _without_unit(text: str) -> tuple[str, Unit]:
    for pattern, unit in _SCALES.items():
        if re.search(pattern, compact := re.sub(r"[\s\\{}$]", "", text)):
            return re.sub(pattern, "", compact), unit
    for pattern in (
        r"\s*\[(.*)\]$",
        r"\s*\((.*)\)$",
        r"(?:\s+in\s+|\s*/\s*|[\s_])([a-zμ]?[ms].*)$",
    ):
        for start in range(1, len(text)):
            if (found := re.match(pattern, text[start:])) and (factor := si_factor(found[1])):
                return text[:start], factor
    return re.sub(r"\[.*\]$|\((-|1|.*/.*|.*-3)\)$", "", text), UNSTATED


def _take(pattern: str, text: str) -> tuple[bool, str]:
    rest = re.sub(pattern, "", text)
    return rest != text, rest


def _velocity(core: str, swapped: bool) -> Column | None:
    negated, core = _take("^-", core)
    is_particle, core = _take("particles?", core)
    is_rms, core = _take("rms|stdev|std|sigma|\u03c3", core)
    is_variance, core = _take(r"variance|var|\^2$|(?<=')2$", core)
    core = re.sub(r"^r([123])([123])$", r"u\1u\2", core)
    core = re.sub("^r(?=[uvw]{2}$)", "", core)
    if not (found := re.fullmatch(f"{_COMPONENT}(?:{_COMPONENT})?", core)):
        return None
    first, mark, prime, second = found.groups()[:4]
    axes = "uwv" if swapped else "uvw"
    names = sorted(axes[_AXES[each[-1]]] for each in (first, second) if each)
    is_particle |= (len(first) == 2 and first[0] == "v") or bool(mark and not second)
    if names == ["u", "v"]:
        return None if is_particle else Column("uv", sign=-1 if negated else 1)
    if len({*names}) > 1 or negated:
        return None
    is_variance |= bool(second) and not is_rms
    kind = "rms" if is_rms or is_variance or prime else "mean"
    if kind == "mean" and names != ["u"] and not is_particle:
        return None
    return Column(f"{kind}_{names[0]}", of_particles=is_particle, is_variance=is_variance)


def _meaning(name: str, swapped: bool) -> Column | None:
    species = re.search(r"[\s_(,]+st(?:\+|_?plus)?[\s_=]*(\d+\.?\d*)\)?", name)
    text, unit = _without_unit(name.replace(species[0], "") if species else name)
    core = re.sub(r"[^\w'^/-]|_", "", text.replace("prime", "'"))
    core = re.sub("mean|average|avg|overline|bar|[lr]angle|velocity|fluid|mathrm", "", core)
    plain = (k for k, form in _PLAIN.items() if re.fullmatch(f"(particle)?({form})", core))
    found = next(map(Column, plain), None) or _velocity(core, swapped)
    return found and found._replace(
        unit=unit,
        of_particles=found.of_particles or found.quantity == "concentration" or bool(species),
        stokes=float(species[1]) if species else None,
    )


def columns_of(names: list[str]) -> list[Column | None]:
    """None for one that is of no use here."""
    names = [re.sub("[\u2019\u2032`]", "'", name.lower()).replace("τ", "tau") for name in names]
    # A description may go on after the name, as in "rms(u)  (=sqrt(<u'u'>))".
    names = [re.split(r"\(?=(?!\s*\d+\.?\d*\)?$)|\s{2,}", name)[0].strip() for name in names]
    if "yp" in names:  # then a last p stands for a plus, and not for the particles
        names = [re.sub("p$", "+", name) for name in names]
    heights = {name[0] for name in names if (_meaning(name, False) or Column("")).quantity == "y"}
    # Where z is the height, w is the velocity across the walls.
    return [_meaning(name, heights == {"z"}) for name in names]
