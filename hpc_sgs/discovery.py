"""Tables that fill themselves, so that a new entry is one new file."""

import functools
import importlib
import pkgutil
from typing import Any


@functools.cache
def discovered(package: str, variable: str) -> dict[str, Any]:
    """By the name of each module in a package that has this variable, its value there."""
    folders = importlib.import_module(package).__path__
    names = sorted(module.name for module in pkgutil.iter_modules(folders))
    modules = {name: importlib.import_module(f"{package}.{name}") for name in names}
    return {name: vars(each)[variable] for name, each in modules.items() if variable in vars(each)}
