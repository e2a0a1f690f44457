"""Compiled loops. All Numba code lives here, so the cache key can cover all of it."""
