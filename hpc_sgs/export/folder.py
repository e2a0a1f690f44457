"""Fill a folder with a model's source, and the values that test it."""

import contextlib
import hashlib
import importlib.metadata
from pathlib import Path
from typing import Any

from hpc_sgs.errors import InputError
from hpc_sgs.export.check_values import check_values
from hpc_sgs.export.languages import LANGUAGES
from hpc_sgs.export.source import source_files
from hpc_sgs.export.tables import Exportable
from hpc_sgs.storage.files import listing, reading, write_bytes, writing
from hpc_sgs.storage.model import load_model, model_attributes


def _check_free(folder: Path) -> None:
    with writing(folder):
        nearest = next(p for p in (folder, *folder.parents) if p.is_symlink() or p.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Choose another --out.")
        if listing(folder):
            raise InputError(f"{folder} is not empty. Choose another --out, or empty it.")


def _origin(model: Path, attributes: dict[str, Any]) -> list[str]:
    """Lines for the head of the source."""
    with reading(model):
        digest = hashlib.sha256(model.read_bytes()).hexdigest()
    lines = [
        f"Written by hpc-sgs {importlib.metadata.version('hpc-sgs')}, under the MIT licence, "
        "from the model file with SHA-256",
        f"{digest}.",
    ]
    if attributes.get("config"):
        lines.append("training.yaml has the flow and the mesh that it was trained on.")
    for name in ("tau_p", "cell_reynolds", "cell_stokes"):
        ends = [attributes.get(f"{end}_{name}", attributes.get(name)) for end in ("least", "most")]
        if all(isinstance(end, float) for end in ends):
            span = " to ".join(dict.fromkeys(f"{end:.3g}" for end in ends))
            lines.append(f"In training, {name} was {span}.")
    return lines


def _write_all_or_none(folder: Path, files: dict[str, str]) -> None:
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    # Half an export would make the folder refuse the next try.
    with contextlib.ExitStack() as on_error:
        for name, text in files.items():
            write_bytes(folder / name, text.encode())
            on_error.callback((folder / name).unlink)
        on_error.pop_all()


def export(model: Path, language_name: str, folder: Path) -> list[str]:
    """Gives the names of the files."""
    _check_free(folder)
    closure, attributes = load_model(model), model_attributes(model)
    if not isinstance(closure, Exportable):
        raise InputError(
            f"{model} holds the classical closure {closure.kind}, and only learned closures can be "
            f"exported. Its settings are {closure.settings()}."
        )
    language = LANGUAGES[language_name]
    files = source_files(closure, language, _origin(model, attributes))
    files["check_values.txt"] = check_values(closure, language)
    if attributes.get("config"):
        files["training.yaml"] = str(attributes["config"])
    _write_all_or_none(folder, files)
    return sorted(files)
