"""Fill a language's templates with a closure.

The files in `templates/LANGUAGE` serve the closures that accelerate each particle. Only the
networks' inputs and units differ, and those come from one of the two files in `families`. The
seen-flow closure has other routines, so the files in `seen_flow` take their namesakes' place. The
pieces in `parts` go into both.
"""

from pathlib import Path
from string import Template

from hpc_sgs.closures.neural import NeuralClosure
from hpc_sgs.closures.seen_flow import SeenFlowClosure
from hpc_sgs.export import tables
from hpc_sgs.export.languages import Language
from hpc_sgs.geometry import stress_pairs

_TEMPLATES = Path(__file__).parent / "templates"


def _words(closure: tables.Exportable, language: Language) -> dict[str, object]:
    d, views = closure.dimensions, tables.orientations(closure)
    pairs = stress_pairs(d)
    words: dict[str, object] = {
        "dimensions": d,
        "stresses": len(pairs),
        "stress_names": ", ".join(f"h{a + 1}{b + 1}" for a, b in pairs),
        "pairs": language.integer_rows(pairs),
        "patch_cells": 5**d,
        "orientations": len(views),
        "view_axes": language.integer_rows(view.axes for view in views),
        "view_signs": language.integer_rows(view.signs for view in views),
        "hidden": tables.hidden_units(closure),
        "modulated": int(tables.is_modulated(closure)),
        "langevin": int(closure.is_stochastic),
        "once_a_step": int(getattr(closure, "once_a_step", False)),
        **language.dimension_words(d),
        **{name: language.real(value) for name, value in tables.constants(closure).items()},
    }
    for name, network in tables.networks(closure).items():
        words[f"{name}_network"] = language.network(name, network)
        words[f"{name}_inputs"] = network.inputs
        words[f"{name}_outputs"] = len(network.output_bias)
    return words


def source_files(
    closure: tables.Exportable, language: Language, origin: list[str]
) -> dict[str, str]:
    """The text of each file, by name. `origin` has lines for the comment at the head."""
    folder, words = _TEMPLATES / language.name, _words(closure, language)

    def filled(template: Path) -> str:
        return Template(template.read_text("utf-8")).substitute(words)

    title = f"A {closure.label} for an LES in {closure.dimensions} dimensions."
    words["head"] = f"\n{language.comment_start}".join([title, *origin])
    parts = {path.stem: path for path in folder.glob("parts/*")}
    templates = {path.name: path for path in folder.glob("sgs_*")}
    if isinstance(closure, SeenFlowClosure):
        templates |= {path.name: path for path in folder.glob("seen_flow/sgs_*")}
    else:
        family = "fixed_scales" if isinstance(closure, NeuralClosure) else "scale_free"
        parts["family"] = folder / "families" / f"{family}{language.suffix}"
    words |= {name: filled(path).rstrip() for name, path in parts.items()}
    files = {name: filled(path) for name, path in templates.items()}
    return files | {"Makefile": (folder / "Makefile").read_text("utf-8")}
