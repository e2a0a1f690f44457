"""What a section of the settings is made of, here and in the folder of each source of data."""

import functools
import importlib
import importlib.util
import pkgutil
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Decay = Annotated[float, Field(ge=0, lt=1)]
Count = Annotated[int, Field(ge=1)]
Natural = Annotated[int, Field(ge=0)]
Even = Annotated[int, Field(ge=2, multiple_of=2)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


@functools.cache
def source_modules(name: str) -> dict[str, Any]:
    """By the name of each folder of `data` that has a module of this name, that module."""
    folders = pkgutil.iter_modules(importlib.import_module("hpc_sgs.data").__path__)
    paths = {each.name: f"hpc_sgs.data.{each.name}.{name}" for each in folders if each.ispkg}
    found = (folder for folder, path in paths.items() if importlib.util.find_spec(path))
    return {folder: importlib.import_module(paths[folder]) for folder in found}
