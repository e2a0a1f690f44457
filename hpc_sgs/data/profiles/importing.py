"""`import-profiles`: the file, its picture, and a summary of what was understood."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.data.profiles.figure import profiles_figure
from hpc_sgs.data.profiles.file import is_imported, load_profiles, write_profiles
from hpc_sgs.data.profiles.reading import Reading, read_profiles
from hpc_sgs.data.profiles.stated import Stated
from hpc_sgs.errors import InputError
from hpc_sgs.storage import files

_NEAR_THE_WALL = 5.0


def _check_out(out: Path) -> None:
    if out.is_dir() or out.suffix == ".png":
        raise InputError(f"--out must name a file such as profiles.h5, not {out}")
    if files.exists(out) and out.stat().st_size:
        try:
            if is_imported(out) and load_profiles(out):
                return
        except files.DamagedFileError:
            pass
        raise InputError(f"{out} exists, and is no earlier import. Choose another --out.")


def _summary(reading: Reading, out: Path) -> dict[str, Any]:
    record, rms_u = reading.profiles, reading.profiles.flow.get("rms_u")
    species = [
        {
            "stokes": each.tau_p,
            "share_below_y_plus_5": float(each.share_below(_NEAR_THE_WALL)[0])
            if np.isfinite(each.concentration).all()
            else None,
        }
        for each in record.species
    ]
    columns = {
        (str(c.path), c.name, "particle_" * c.of_particles + c.quantity): None
        for c in reading.curves
    }
    return {
        "format_version": files.FORMAT_VERSION,
        "re_tau": record.re_tau,
        "bulk_velocity": record.bulk_velocity,
        "bulk_reynolds": record.bulk_reynolds,
        "peak_u_rms": rms_u and float(rms_u.values.max()),
        "total_stress_error": reading.stress_error,
        "friction_velocity": reading.scales.friction_velocity or None,
        "columns": [dict(zip(("file", "name", "read_as"), each, strict=True)) for each in columns],
        "species": species,
        "file": str(out),
        "picture": str(out.with_suffix(".png")),
        "warnings": reading.warnings,
    }


def import_profiles(
    paths: Sequence[Path], out: Path, given: Stated, names: Sequence[str], ages: Sequence[float]
) -> dict[str, Any]:
    _check_out(out)
    reading = read_profiles(paths, given, names, ages)
    summary = _summary(reading, out)
    write_profiles(out, reading.profiles)
    files.write_bytes(Path(summary["picture"]), profiles_figure(reading))
    return summary


def as_text(summary: dict[str, Any]) -> str:
    by_file: dict[str, list[str]] = {}
    for each in summary["columns"]:
        by_file.setdefault(each["file"], []).append(f"{each['name']} as {each['read_as']}")
    lines = [f"{path}: read {'; '.join(columns)}" for path, columns in by_file.items()]
    formats = {
        "re_tau": "Re_tau = {:.1f}",
        "bulk_reynolds": "U_b h / nu = {:.0f}",
        "bulk_velocity": "U_b+ = {:.2f}",
        "peak_u_rms": "peak u'+ = {:.3f}",
    }
    lines.append(", ".join(form.format(summary[k]) for k, form in formats.items() if summary[k]))
    if (error := summary["total_stress_error"]) is not None:
        lines.append(f"the total shear stress is within {error:.3f} wall stresses of 1 - y/h")
    if summary["species"]:
        lines.append("St+ = " + ", ".join(f"{each['stokes']:.3g}" for each in summary["species"]))
    lines.append(f"see {summary['picture']}; to train, set profiles.file to {summary['file']}")
    return "\n".join(lines)
