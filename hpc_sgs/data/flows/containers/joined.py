"""Several files that hold one flow between them, such as a file for each component."""

from collections.abc import Mapping
from typing import Any

from hpc_sgs.data.flows.containers.base import Container, Variable


class Joined(Container):
    """`places` has the file of each of the flow's arrays, and its name there."""

    def __init__(self, places: Mapping[str, tuple[Container, str]]) -> None:
        self._places = places
        self._files = [*dict.fromkeys(file for file, _ in places.values())]
        self.path, self.encoding = self._files[0].path, self._files[0].encoding

    def names(self) -> list[str]:
        return [*dict.fromkeys(name for file in self._files for name in file.names())]

    def source(self, name: str) -> tuple[Container, str]:
        holder = next((file for file in self._files if name in file), self._files[0])
        return self._places.get(name, (holder, name))

    def __contains__(self, name: str) -> bool:
        file, own = self.source(name)
        return own in file

    def variable(self, name: str) -> Variable:
        file, own = self.source(name)
        return file.variable(own)

    def __getitem__(self, name: str) -> Variable:
        file, own = self.source(name)
        return file[own]

    def attributes(self, group: str = "/") -> Mapping[str, Any]:
        return self._files[0].attributes(group)
