"""A compile cache that many ranks and unlike nodes can share.

Numba's own keeps an index that concurrent writers can corrupt, and misses edits to a callee in
another file. Here each entry is one file, named after everything it depends on and renamed into
place when whole, so there is nothing to race on and nothing goes stale.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import rocket_fft
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from hpc_sgs.kernels.simd import VECTOR_BYTES


def cache_root() -> Path:
    """Where compiled kernels are kept: never in the package, which may be read-only."""
    if chosen := os.environ.get("HPC_SGS_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "hpc-sgs"


@functools.cache
def _build_folder() -> Path:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    versions = [library.__version__ for library in (numba, llvmlite, np, rocket_fft)]
    switches = [getattr(numba.config, name) for name in ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE")]
    digest.update(repr((sys.version, versions, switches, VECTOR_BYTES)).encode())
    return cache_root() / digest.hexdigest()[:16]


def _short(item: Any) -> str:
    return hashlib.sha256(repr(item).encode()).hexdigest()[:16]


def needs_compiler(kernel: Any, precision: str) -> bool:
    """Whether this process will hold the compiler's memory once it has run `kernel`."""
    stem = kernel._cache.stem(precision, kernel.targetctx.codegen())
    return SharedCache.has_compiled or not any(_build_folder().glob(f"{stem}-*"))


class SharedCache(caching.NullCache):
    """The cache of one function, with the interface that Numba's dispatcher expects."""

    has_compiled = False  # anything, in this process

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.rpartition('kernels.')[2]}.{function.__name__}"

    def stem(self, types: Any, codegen: Any) -> str:
        # The magic tuple names the processor and its features.
        return f"{self._name}-{_short((codegen.magic_tuple(), 'float32' in repr(types)))}"

    def _path(self, signature: Any, codegen: Any) -> Path:
        return _build_folder() / f"{self.stem(signature, codegen)}-{_short(signature)}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own cache loads the whole compiler here, at a cost of 0.4 s and 35 MB.
        rtsys.initialize(target_context)
        try:
            stored = self._path(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, payload = stored[:32], stored[32:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        SharedCache.has_compiled = True
        if cres.library.has_dynamic_globals:
            return
        path = self._path(sig, cres.codegen)
        payload = serialize.dumps(cres._reduce())
        draft = path.with_name(f".{uuid.uuid4().hex}")
        # A cache that can't be written costs time, not correctness.
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
