"""The compile cache, in fresh processes that use a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hpc_sgs
from hpc_sgs.kernels.simd import VECTOR_BYTES

# GHOST is compiled into other kernels from another file, so an edit anywhere must drop the cache.
SCRIPT = """
import numpy as np
from hpc_sgs.kernels import particles
from hpc_sgs.kernels.plane import halo
for dtype in {order}:
    cells, fractions = np.zeros((2, 1), np.uint32), np.zeros((2, 2, 1), dtype)
    where = (1.0, 1.0), (4, 4), (0, 0), (4, 4), halo.GHOST
    particles.locate(np.full((2, 1), 0.75, dtype), *where, cells, fractions)
    assert fractions[0, 0, 0] == 0.75
print(cells[0, 0], sum(particles.locate.stats.cache_hits.values()))
"""


@pytest.fixture
def copy(tmp_path):
    skipped = shutil.ignore_patterns("__pycache__", "examples")
    shutil.copytree(Path(hpc_sgs.__file__).parent, tmp_path / "hpc_sgs", ignore=skipped)
    return tmp_path


def start(copy, order=("f8",), **variables):
    variables = {"HPC_SGS_CACHE": str(copy / "cache"), "PYTHONDONTWRITEBYTECODE": "1"} | variables
    command = [sys.executable, "-c", SCRIPT.format(order=order)]
    return subprocess.Popen(command, cwd=copy, env=os.environ | variables, stdout=subprocess.PIPE)


def finish(process):
    """The cell that was found, and the number of cache hits."""
    output = process.communicate(timeout=200)[0]
    assert process.returncode == 0
    return tuple(map(int, output.split()))


def test_racing_writers_then_damage_then_another_processor_then_an_edit(copy):
    before = sorted((copy / "hpc_sgs").rglob("*"))
    racers = [start(copy, order) for order in [("f8", "f4"), ("f4", "f8")]]
    assert [finish(racer)[0] for racer in racers] == [52, 52]
    assert finish(start(copy, ("f4", "f8"))) == (52, 2)
    assert sorted((copy / "hpc_sgs").rglob("*")) == before

    for entry in (copy / "cache").glob("*/*"):
        entry.write_bytes(entry.read_bytes()[:-100])
    assert finish(start(copy)) == (52, 0)
    assert finish(start(copy, NUMBA_CPU_NAME="generic")) == (52, 0)

    halo = copy / "hpc_sgs/kernels/plane/halo.py"
    halo.write_text(halo.read_text().replace("GHOST = 4", "GHOST = 5"))
    assert finish(start(copy)) == (75, 0)


def test_a_cache_that_cannot_be_written_only_costs_time(copy):
    (copy / "cache").write_text("a file, where the folder should be")
    assert finish(start(copy)) == (52, 0)


@pytest.mark.parametrize(("dimensions", "other"), [(2, "space"), (3, "plane")])
def test_a_window_compiles_no_kernel_of_the_other_dimension(dimensions, other, shell):
    code = f"""if True:
        import sys
        from hpc_sgs.bench.problems import PROBLEMS
        PROBLEMS[{dimensions}].window("float32", particles=2000, steps=1)()
        for name, module in list(sys.modules.items()):
            for each in vars(module).values() if name.startswith("hpc_sgs.kernels.") else ():
                if getattr(each, "signatures", None):
                    print(each.__module__)
    """
    used = shell(sys.executable, "-c", code).stdout
    assert "kernels.network" in used
    assert f"kernels.{other}" not in used


def test_a_processor_without_avx2_conforms_at_the_width_that_this_one_lacks():
    tests = Path(__file__).parent
    chosen = "simd or small-steps-particle_spectrum- or box-steps-particle_energy-float32"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", chosen]
    command += [tests / "test_simd.py", tests.parent / "test_conformance.py"]
    bits = 512 if VECTOR_BYTES == 32 else 256
    variables = os.environ | {"NUMBA_CPU_NAME": "generic", "HPC_SGS_VECTOR_BITS": str(bits)}
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout
    assert "15 passed" in done.stdout
