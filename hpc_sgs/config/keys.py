"""The settings by their dotted keys, such as `flow.forcing.power`."""

import operator
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from hpc_sgs.config.schema import Config


def _fields(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from _fields(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


FIELDS = dict(_fields(Config))


def flatten(config: Config) -> dict[str, Any]:
    return {key: operator.attrgetter(key)(config) for key in FIELDS}


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    sections: dict[str, Any] = {}
    for key, value in values.items():
        *path, name = key.split(".")
        section = sections
        for part in path:
            section = section.setdefault(part, {})
        section[name] = value
    return sections


def with_values(config: Config, values: Mapping[str, Any]) -> Config:
    """A copy with other values. They are not checked against each other."""
    return Config.model_validate(nested(flatten(config) | dict(values)))
