"""The kind of processor, as far as it decides how results are rounded."""

import functools

_EXTENSIONS = ("avx", "avx2", "fma", "avx512f", "neon", "sve")


@functools.cache
def processor() -> str:
    """Numba, NumPy and BLAS each choose their own code for it."""
    import threadpoolctl
    from numba.core.registry import cpu_target
    from numpy.lib.introspect import opt_func_info

    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    extensions = [each for each in _EXTENSIONS if f"+{each}" in features.split(",")]
    parts = [f"{triple.partition('-')[0]} {name} ({' '.join(extensions) or 'no extensions'})"]
    loops = opt_func_info("^exp$", "float64").get("exp", {}).values()
    parts += [f"NumPy for {loop['current']}" for loop in loops]
    pools = [pool for pool in threadpoolctl.threadpool_info() if pool.get("architecture")]
    # SciPy's wheel has a BLAS of its own, which may or may not be loaded by now.
    pools = [pool for pool in pools if "numpy" in pool["filepath"]] or pools
    return ", ".join(parts + sorted({f"BLAS for {pool['architecture']}" for pool in pools}))
