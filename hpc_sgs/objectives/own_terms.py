"""Terms that users write themselves."""

import contextlib
import functools
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.errors import InputError, SgsError
from hpc_sgs.objectives.table import TERMS
from hpc_sgs.objectives.term import Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation

OwnTerm = Callable[[State, Any], tuple[Any, Callable[[Any], Mapping[str, Array]]]]


def term(*, reads: str) -> Callable[[OwnTerm], Term]:
    """Make a term of ``function(state, length) -> (q, pullback)``, under the function's name.

    `reads` names the fields that it needs, from "uvx". ``pullback(q_bar)`` gives their cotangents,
    by name.
    """
    if not isinstance(reads, str) or not reads or set(reads) - set(State._fields):
        raise InputError(f"`reads` must be some of the letters u, v and x, not {reads!r}")

    def make(function: OwnTerm) -> Term:
        if function.__name__ in TERMS:
            raise InputError(f"{function.__name__} is a built-in term; give yours another name")
        observe = functools.partial(_observe, function, reads)
        return Term(observe, "".join(sorted(set(reads))), "nothing", name=function.__name__)

    return make


def _observe(function: OwnTerm, reads: str, probe: Probe, state: State) -> Observation:
    who = f"the term {function.__name__}"
    if probe.view is not None:
        raise InputError(f"{who} needs the whole box, and the data show only a part of it")
    seen = {name: slice(None) if name == "u" else probe.chosen for name in reads}
    # Copies, since the solver goes on with its own.
    given = {name: np.array(getattr(state, name)[part]) for name, part in seen.items()}
    with _blaming(who, function.__code__.co_filename):
        q, own_pullback = function(State(np.empty(0))._replace(**given), probe.length)
        q = np.asarray(q).astype(float, casting="same_kind")

    def pullback(q_bar: Array, bar: State) -> None:
        with _blaming(f"the pullback of {who}", function.__code__.co_filename):
            found = own_pullback(q_bar.reshape(q.shape))
            shapes = {name: values.shape for name, values in given.items()}
            if not isinstance(found, Mapping) or shapes != {k: np.shape(found[k]) for k in found}:
                raise InputError(f"the pullback of {who} must give arrays by name, shaped {shapes}")
        for name, part in seen.items():
            getattr(bar, name)[part] += found[name]

    return q.ravel(), pullback


@contextlib.contextmanager
def _blaming(who: str, file: str) -> Iterator[None]:
    """Say in a line where a user's code failed."""
    try:
        yield
    except (SgsError, MemoryError):
        raise
    except Exception as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        place = f" in {file}, line {lines[-1]}" if lines else ""
        raise InputError(f"{who} failed{place}: {type(error).__name__}: {error}") from None


def known_terms(file: str | None) -> dict[str, Term]:
    """The built-in terms, and those that a Python file defines."""
    try:
        return TERMS | (_defined_in(file, Path(file).read_bytes()) if file else {})
    except OSError as error:
        raise InputError(f"cannot read train.term_file, {file}: {error.strerror}") from None


@functools.cache
def _defined_in(file: str, source: bytes) -> dict[str, Term]:
    names: dict[str, Any] = {"__name__": "own_terms", "__file__": file}
    with _blaming("train.term_file", file):
        exec(compile(source, file, "exec"), names)
    if found := {
        each.name: replace(each, code=source.hex())
        for each in names.values()
        if isinstance(each, Term)
    }:
        return found
    raise InputError(f"train.term_file, {file}, defines no term; mark one with @hpc_sgs.term")
