"""Short names for whatever decides a stored result."""

import dataclasses
import hashlib
import json
from typing import Any

import numpy as np
from pydantic import BaseModel

from hpc_sgs.closures.interface import Closure
from hpc_sgs.physics import LATER

# A closure's other settings came after the first release, so files and names may lack them.
FIRST_SETTINGS = {
    *("velocity_scale", "stress_scale", "acceleration_scale", "time_scale", "noise", "constant"),
    *("reference_spacing", "reference_tau_p"),
}


def digest(item: Any) -> str:
    """Of plain values, arrays, closures and dataclasses, nested in any way, by their content."""
    text = json.dumps(item, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _plain(item: Any) -> Any:
    if isinstance(item, Closure):
        return closure_digest(item)
    if isinstance(item, np.ndarray | np.generic):
        return item.dtype.str, item.shape, hashlib.sha256(item.tobytes()).hexdigest()
    if isinstance(item, BaseModel):
        return item.model_dump(exclude_defaults=True)
    if hasattr(item, "definition"):
        return item.definition
    values = {field: getattr(item, field.name) for field in dataclasses.fields(item)}
    return {
        field.name: value
        for field, value in values.items()
        if field.metadata != LATER or (value and value != field.default)
    }


def deciding_settings(closure: Closure) -> dict[str, Any]:
    """Without the later ones that are at their defaults."""
    defaults = {field.name: field.default for field in dataclasses.fields(closure)}
    return {k: v for k, v in closure.settings().items() if k in FIRST_SETTINGS or v != defaults[k]}


def closure_digest(closure: Closure | None) -> str:
    if closure is None:
        return "none"
    settings = {name: float(value) for name, value in deciding_settings(closure).items()}
    return digest([closure.kind, settings, {k: w.tolist() for k, w in closure.weights.items()}])
