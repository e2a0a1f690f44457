"""The package as users install it, run from outside the checkout."""

import ast
import configparser
import importlib.metadata
import json
import re
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = ("hpc_sgs", "configs", "jobs")


def succeed(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_in(root, *folders):
    paths = (path for folder in folders for path in (root / folder).rglob("*"))
    return {path.relative_to(root): path.read_bytes() for path in paths if path.is_file()}


@pytest.fixture
def source(tmp_path):
    """A copy, so that building leaves nothing in the checkout."""
    copy = tmp_path / "source"
    for name in FOLDERS:
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, copy / name, symlinks=True, ignore=skipped)
    for path in filter(Path.is_file, ROOT.glob("[!.]*")):
        shutil.copy(path, copy)
    return copy


def wheel(source, shell):
    # This builds the wheel from the source archive, so both must be complete.
    succeed(shell(sys.executable, "-m", "build", "--no-isolation", cwd=source))
    return next((source / "dist").glob("*.whl"))


def git_url(source, shell):
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init"], ["add", "."], [*author, "commit", "--message=test"]):
        succeed(shell("git", *command, cwd=source))
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_installed_package_is_whole_and_runs_the_smoke_job(package, source, shell, tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", site]
    succeed(shell(sys.executable, "-m", "pip", "install", *offline, package(source, shell)))
    installed = files_in(site, "hpc_sgs")
    own = {path: content for path, content in installed.items() if "examples" not in path.parts}
    assert own == files_in(source, "hpc_sgs")
    examples = files_in(source, "configs", "jobs")
    shutil.rmtree(source)
    work.mkdir()
    there = {"env": {"PYTHONPATH": str(site)}, "cwd": work}
    home = succeed(shell(sys.executable, "-c", "import hpc_sgs; print(hpc_sgs.__file__)", **there))
    assert home.startswith(str(site))

    command = site / "bin" / "hpc-sgs"
    succeed(shell(command, "init", **there))
    assert files_in(work, "configs", "jobs") == examples
    if package is git_url:
        return  # it has the same files as the wheel, byte for byte
    succeed(shell(command, "run", "configs/smoke.yaml", "--out", "runs/smoke", **there))

    assert json.loads((work / "runs/smoke/metrics.json").read_text())["closure"]["k_u_ratio"] > 0
    assert (work / "runs/smoke/report.html").exists()


def test_every_library_that_is_imported_is_declared():
    imported = set()
    for path in (ROOT / "hpc_sgs").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if hasattr(node, "module") else [a.name for a in node.names]
                imported |= {name.partition(".")[0] for name in names}
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    declared = set(re.findall(r"^[\w-]+", setup["options"]["install_requires"], re.MULTILINE))
    optional_or_implied = {"hpc_sgs", "petsc4py", "llvmlite", "pydantic_core"}
    providers = importlib.metadata.packages_distributions()
    needed = {
        providers[name][0].replace("_", "-")
        for name in imported - sys.stdlib_module_names - optional_or_implied
    }
    assert needed <= declared
