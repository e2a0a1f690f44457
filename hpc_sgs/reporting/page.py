"""One HTML page that holds its own figures, and the same figures as files beside it."""

import base64
import html
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from PIL import Image

from hpc_sgs.plotting.film import film
from hpc_sgs.plotting.vorticity import Panel, vorticity_figure
from hpc_sgs.reporting import figures
from hpc_sgs.reporting.figures import Curve
from hpc_sgs.reporting.scorecard import scorecard_grid
from hpc_sgs.reporting.table import Row, html_grid, results_grid, worded
from hpc_sgs.storage.arrays import Arrays, read_arrays, snapshot_name
from hpc_sgs.storage.files import write_bytes

_CSS = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 64em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.6em; overflow-wrap: anywhere; }
h2 { font-size: 1.2em; margin-top: 2em; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; border-block: 2px solid #222;
        font-variant-numeric: tabular-nums; }
th { border-bottom: 1px solid #222; }
th, td { padding: .25em .7em; text-align: left; white-space: pre; }
figure { margin: 2em 0; }
img { max-width: 100%; }
figcaption, .note { color: #555; font-size: .9em; }
pre { background: #f5f5f5; padding: 1em; overflow-x: auto; }
"""
_CAPTIONS = {
    "energy": "Mean kinetic energy over that of the filtered DNS, with one standard error.",
    "spectra": "Time-averaged spectra, as means over each shell, with one standard error.",
    "rdf": "Radial distribution function, with one standard error. A uniform cloud gives 1.",
    "vorticity": "Vorticity and particles at the end of one run. The instants are unrelated.",
    "scorecard": "Distributions, time correlations and dispersion, with one standard error.",
    "flow": "The last moments of one run of each. The flows are unrelated.",
    "training": "The loss at each iteration, and over many iterations its running mean.",
}
_HOW_TO_READ = (
    '<p class="note">Errors are standard errors that allow for correlation in time. A miss is the '
    "root mean square of ln(LES / DNS) over the shells or bins.</p>"
)


def read_snapshots(run: Path) -> Arrays:
    path = run / "snapshots.h5"
    return read_arrays(path, "snapshots") if path.exists() else {}


def panels_of(
    curves: Sequence[Curve], snapshots: Mapping[str, Arrays], prefix: str = ""
) -> list[Panel]:
    """`snapshots` is by run. A model that blew up has none."""
    panels = []
    for label, row, _ in curves:
        names = [
            snapshot_name(row.case_number, row.key, prefix + part) for part in ("vorticity", "x")
        ]
        if set(names) <= (stored := snapshots[row.run]).keys():
            setting = row.case.case
            panels.append(
                Panel(label, setting.reference, setting.length, *(stored[name] for name in names))
            )
    return panels


class Page:
    def __init__(self, title: str) -> None:
        self._title = html.escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]
        self._images: dict[str, bytes] = {}
        self._rows: Sequence[Row] = []

    def add_text(self, tag: str, text: str) -> None:
        self._parts.append(f"<{tag}>{html.escape(text)}</{tag}>")

    def add_table(self, rows: Sequence[Row]) -> None:
        self._rows, settings = rows, (row.case.case for row in rows)
        for warning in dict.fromkeys(k for each in settings for k in each.misses + each.warnings):
            self.add_text("p", f"Warning: {warning}.")
        self._parts += [html_grid(results_grid(rows)), worded(rows, _HOW_TO_READ)]

    def add_scorecard(self, curves: Sequence[Curve], pattern: str) -> None:
        grid = scorecard_grid([curve.row for curve in curves], [curve.label for curve in curves])
        if grid.lines:
            self.add_text("h3", "Scorecard")
            self._parts.append(html_grid(grid))
            self.add_figure("scorecard", figures.scorecard_figure(curves), pattern)

    def add_film(self, panels: Sequence[Panel], pattern: str) -> None:
        self.add_figure("flow", film(panels), pattern)

    def add_figure(self, kind: str, image: bytes | None, pattern: str = "{}") -> None:
        if image is None:
            return
        picture = Image.open(io.BytesIO(image))
        suffix = str(picture.format).lower()
        self._images[f"{pattern.format(kind)}.{suffix}"] = image
        width = picture.width * 3 // 5 if suffix == "png" else picture.width
        self._parts.append(
            f'<figure><img alt="{kind}" width="{width}" '
            f'src="data:image/{suffix};base64,{base64.b64encode(image).decode()}">'
            f"<figcaption>{worded(self._rows, _CAPTIONS[kind])}</figcaption></figure>"
        )

    def add_curves(self, curves: Sequence[Curve], panels: Sequence[Panel], pattern: str) -> None:
        self.add_figure("spectra", figures.spectra_figure(curves), pattern)
        self.add_figure("rdf", figures.rdf_figure(curves), pattern)
        self.add_figure("vorticity", vorticity_figure(panels), pattern)

    def write(self, path: Path, sources: str = "") -> None:
        """`sources` is a fingerprint of what the page was made from."""
        head = (
            f'<meta charset="utf-8"><title>{self._title}</title>\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<meta name="sources" content="{sources}">\n'
            f'<meta name="figures" content="{" ".join(self._images)}">\n<style>{_CSS}</style>'
        )
        body = "\n".join(self._parts)
        text = f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>{body}</body></html>\n'
        for name, content in (self._images | {path.name: text.encode(errors="replace")}).items():
            write_bytes(path.with_name(name), content)
