"""Compilers and models for the tests of exported closures."""

import os
import shutil

import numpy as np
import pytest

import hpc_sgs as sgs


def compiler(language):
    """A command that takes warnings as errors. Without it the test skips, except in CI."""
    name, standard = {"c": ("gcc", "c99"), "fortran": ("gfortran", "f2008")}[language]
    for tool in (name, "make"):
        if not shutil.which(tool):
            leave = pytest.fail if os.environ.get("HPC_SGS_NEED_COMPILERS") else pytest.skip
            leave(f"{tool} is not installed")
    return [name, "-O2", f"-std={standard}", "-Wall", "-Wextra", "-pedantic", "-Werror"]


def random_closure(kind, hidden=5, **settings):
    """One in which every weight matters."""
    rng, closure = np.random.default_rng(0), kind.untrained(hidden=hidden, **settings)
    return closure.with_weights({name: rng.normal(w, 0.2) for name, w in closure.weights.items()})


def saved(closure, folder):
    sgs.save_model(folder / "model.h5", closure)
    return folder / "model.h5"
