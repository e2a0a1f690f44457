"""Names, lists and units as they stand in sentences and tables."""

from collections.abc import Iterable, Sequence

from hpc_sgs.evaluation.metrics import Setting
from hpc_sgs.plotting.digits import significant
from hpc_sgs.statistics.axes import TIME, Powers, unit_text
from hpc_sgs.statistics.statistic import Statistic


def readable(name: object) -> str:
    """A file name as text, even if it holds line breaks or bytes that are not UTF-8."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(name))


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str], most: int = 4, conjunction: str = "and") -> str:
    """Such as "a, b and c", or "a, b and 5 more"."""
    shown = (
        [*items] if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1} more"]
    )
    return f" {conjunction} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def reference_name(settings: Iterable[Setting]) -> str:
    """A short one, for headings."""
    names = {"DNS" if "DNS" in setting.judge else setting.judge for setting in settings}
    return names.pop() if len(names) == 1 else "reference"


def unit(setting: Setting, powers: Powers) -> str:
    """Such as m^2/s^3, or length^2/time^3 where the units have no names."""
    return unit_text(powers, *(setting.units.get(base, base) for base in ("length", "time")))


def _plain(value: float) -> str:
    return f"{float(significant(value, 2 + (value >= 100))):g}"


def turnovers(setting: Setting, time: float) -> str:
    """A time in a channel, as a number of the nominal h / u_tau by which runs are planned."""
    return _plain(
        time * (setting.viscosity or 0) * setting.wall_numbers["re_tau"] / setting.half_height**2
    )


def ages(setting: Setting, last_part: float) -> str:
    """The span after the seeding over which something is averaged."""
    first, last = (turnovers(setting, k * (setting.particle_age or 0)) for k in (1 - last_part, 1))
    return f"from {first} to {last} h/u_tau"


def seeding(setting: Setting) -> str:
    return "their release" if setting.starts.endswith("given particles") else "an even seeding"


def with_unit(number: str, setting: Setting, powers: Powers) -> str:
    if setting.units:
        return f"{number} {unit(setting, powers)}".strip()
    return f"{number} time units" if powers == TIME else number


def labelled(label: str, settings: Iterable[Setting], powers: Powers) -> str:
    """With the unit in brackets, if it has one name in all of these cases."""
    units = {unit(setting, powers) if setting.units else "" for setting in settings}
    return f"{label} [{units.pop()}]" if len(units) == 1 and all(units) else label


def title(entry: Statistic, settings: Sequence[Setting], label: str = "") -> str:
    """Its label, with any unit but a wall unit."""
    powers = {entry.powers(setting.dimensions) for setting in settings}
    is_plain = len(powers) != 1 or (any(each.walls for each in settings) and not entry.keeps_unit)
    return (
        (label or entry.label)
        if is_plain
        else labelled(label or entry.label, settings, powers.pop())
    )
