"""What each axis of a flow's arrays is."""

import re

from hpc_sgs.data.flows.containers.base import Container
from hpc_sgs.errors import InputError

_ENDINGS = "[cfa]{3}|face|cent(re|er)|node|grid|coord?"
_LETTERS = {
    "s": "s|samples?|trajector(y|ies)|members?|reali[sz]ations?",
    "t": "n?t|times?|time_.*|.*_time|steps?",
    "c": "c|comp|components?",
    # Solvers mark faces and centres by an ending, as in xF, xu, x_caa or x_face.
    **{axis: rf"(n|i|dim_|grid_)?{axis}(.|[_\W\d].*|[^a-z]+|{_ENDINGS})?" for axis in "xyz"},
}


def axes_of(file: Container, name: str, given: str) -> str:
    """A letter for each, which is 1 for an axis of one level that is neither time nor sample."""
    shape = file[name].shape
    axes = given or _labelled(file, name)
    if len(axes) == len(shape) - shape.count(1):
        letters = iter(axes)
        axes = "".join("1" if size == 1 else next(letters) for size in shape)
    if len(axes) != len(shape) or any(
        k == "1" and n != 1 for k, n in zip(axes, shape, strict=True)
    ):
        raise InputError(
            f"{name} in {file.path} has the shape {shape}, which --axes {','.join(axes)} can't be"
        )
    if {*"xyz"} <= {*axes} and len(flat := [k for k in "xyz" if shape[axes.index(k)] == 1]) == 1:
        return axes.replace(flat[0], "1")
    return axes


def _labelled(file: Container, name: str) -> str:
    shape, labels = file[name].shape, file[name].dimensions
    axes = "".join(_letter(label, size) for label, size in zip(labels, shape, strict=False))
    named = axes.replace("1", "")
    if "?" in axes or len({*named}) < len(named) or len({*axes} & {*"xyz"}) < 2:
        called = f" It calls them {', '.join(labels)}." if labels and all(labels) else ""
        raise InputError(
            f"{file.path} does not say what the axes of {name} {shape} are.{called} Give them in "
            "order, such as --axes t,c,x,y,z, where t is time, c component and s sample."
        )
    return axes


def _letter(label: str, size: int) -> str:
    found = (k for k, pattern in _LETTERS.items() if re.fullmatch(pattern, label.lower()))
    return next(found, "1" if size == 1 else "?")
