"""The formats, in the order in which they are tried."""

from typing import Protocol

from hpc_sgs.data.flows.containers.base import Container
from hpc_sgs.data.flows.formats import cans, dedalus, fluidsim, jax_cfd, named, py2d
from hpc_sgs.data.flows.layout import Contents, Request


class Format(Protocol):
    def recognises(self, file: Container) -> bool: ...

    def describe(self, file: Container, request: Request) -> Contents: ...


FORMATS: dict[str, Format] = {
    "fluidsim": fluidsim,
    "Dedalus": dedalus,
    "jax-cfd": jax_cfd,
    "py2d": py2d,
    "CaNS": cans,
}


def format_of(file: Container) -> str | None:
    return next((name for name, each in FORMATS.items() if each.recognises(file)), None)


def describe(file: Container, request: Request) -> tuple[str, Contents]:
    """A file's format and contents, without its fields."""
    if name := format_of(file):
        return name, FORMATS[name].describe(file, request)
    return file.encoding, named.describe(file, request)
