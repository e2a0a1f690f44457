"""How each language spells numbers and tables, and orders a field in memory."""

import itertools
import textwrap
from collections.abc import Iterable

from hpc_sgs.export.tables import Network
from hpc_sgs.physics import Array

_NUMBERS_IN_A_LINE = 4


class Language:
    name: str  # of its folder of templates
    suffix: str
    comment_start: str  # of a line inside the comment at a file's head
    line_end: str  # where a statement goes on

    def real(self, value: float) -> str:
        """With every digit that tells it from its neighbours."""
        raise NotImplementedError

    def integer_rows(self, rows: Iterable[Iterable[int]]) -> str:
        raise NotImplementedError

    def network(self, name: str, network: Network) -> str:
        """Defines NAME_layers and NAME_bias."""
        raise NotImplementedError

    def in_memory(self, fields: Array) -> Array:
        """Flatten `fields[c, i, j, ...]`."""
        raise NotImplementedError

    def dimension_words(self, dimensions: int) -> dict[str, str]:
        """What the templates can't say for any number of dimensions."""
        raise NotImplementedError

    def _reals(self, values: Array, indent: int) -> str:
        words = [self.real(value) for value in values.tolist()]
        lines = (
            ", ".join(words[first : first + _NUMBERS_IN_A_LINE])
            for first in range(0, len(words), _NUMBERS_IN_A_LINE)
        )
        return f",{self.line_end}{' ' * indent}".join(lines)


class C(Language):
    name, suffix, comment_start, line_end = "c", ".c", " * ", "\n"

    def real(self, value: float) -> str:
        return repr(value)

    def integer_rows(self, rows: Iterable[Iterable[int]]) -> str:
        text = ", ".join("{" + ",".join(map(str, row)) + "}" for row in rows)
        return textwrap.fill(text, 96, subsequent_indent=" " * 4)

    def network(self, name: str, network: Network) -> str:
        lines = [f"static const double {name}_layers[][HIDDEN] = {{"]
        for comment, rows in network.blocks.items():
            lines += [f"    /* {comment} */", *(f"    {{{self._reals(r, 5)}}}," for r in rows)]
        bias = self._reals(network.output_bias, 4)
        return "\n".join([*lines, "};", f"static const double {name}_bias[] = {{\n    {bias}}};"])

    def in_memory(self, fields: Array) -> Array:
        return fields.ravel()

    def dimension_words(self, dimensions: int) -> dict[str, str]:
        return {
            "ijk": "".join(f"[{index}]" for index in "ijk"[:dimensions]),
            "patch_strides": ", ".join(str(5**k) for k in reversed(range(dimensions))),
        }


class Fortran(Language):
    name, suffix, comment_start, line_end = "fortran", ".f90", "! ", " &\n"

    def real(self, value: float) -> str:
        return f"{value!r}_dp"

    def integer_rows(self, rows: Iterable[Iterable[int]]) -> str:
        text = ", ".join(",".join(map(str, row)) for row in rows)
        return f"{self.line_end}    ".join(textwrap.wrap(text, 92))

    def network(self, name: str, network: Network) -> str:
        # A statement for each row, since the standard allows one only 255 continuation lines.
        count, numbers = sum(map(len, network.blocks.values())), itertools.count(1)
        lines = [
            f"  real(dp), parameter :: {name}_bias({len(network.output_bias)}) = [ &",
            f"    {self._reals(network.output_bias, 4)}]",
            f"  real(dp), protected :: {name}_layers(hidden, {count})",
        ]
        for comment, rows in network.blocks.items():
            lines.append(f"  ! {comment}")
            for row in rows:
                lines.append(f"  data {name}_layers(:, {next(numbers)}) / &")
                lines.append(f"    {self._reals(row, 4)} /")
        return "\n".join(lines)

    def in_memory(self, fields: Array) -> Array:
        return fields.transpose(0, *range(fields.ndim - 1, 0, -1)).ravel()

    def dimension_words(self, dimensions: int) -> dict[str, str]:
        def for_each_axis(pattern: str) -> str:
            return ", ".join(pattern.format(axis + 1) for axis in range(dimensions))

        return {
            "ijk": ", ".join("ijk"[:dimensions]),
            "patch_strides": ", ".join(str(5**k) for k in range(dimensions)),
            "patch_bounds": for_each_axis("-2:2"),
            "all_cells": for_each_axis(":"),
            "n_cells": for_each_axis("n"),
            "near_cells": for_each_axis("near(:, {})"),
            "at_place": for_each_axis("place({})"),
        }


LANGUAGES = {language.name: language for language in (C(), Fortran())}
