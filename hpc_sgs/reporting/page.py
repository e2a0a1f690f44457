"""One HTML page that holds its own figures, and the same figures as files beside it."""

import base64
import html
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from hpc_sgs.plotting.film import colours, film
from hpc_sgs.plotting.sheet import Sheet, Style
from hpc_sgs.plotting.vorticity import REACH, Panel, colour_scales, vorticity_figure
from hpc_sgs.reporting import figures
from hpc_sgs.reporting.figures import Curve
from hpc_sgs.reporting.grid import Grid, html_grid, typeset
from hpc_sgs.reporting.rows import Row
from hpc_sgs.reporting.scorecard import further_grids, scorecard_grid, values_grid
from hpc_sgs.reporting.series import Series
from hpc_sgs.reporting.species import species_grid
from hpc_sgs.reporting.table import ROUGH_NOTE, any_rough, results_grid
from hpc_sgs.statistics.entries.wall_flow import STREAK_HEIGHT
from hpc_sgs.statistics.statistic import TOLERANCE
from hpc_sgs.storage.arrays import Arrays, read_arrays, snapshot_name
from hpc_sgs.storage.files import write_bytes

_CAPTIONS = {
    "energy": "Mean kinetic energy divided by that of the reference data, with one standard error.",
    "spectra": "Time-averaged spectra, with one standard error. E(k) is the usual energy spectrum, "
    "whose integral is the resolved flow's energy.",
    "rdf": "Pairs of particles a distance r apart, divided by those of a random cloud, with one "
    "standard error. Values above 1 show clustering.",
    "series": "A line for each run. The shaded time is the spin-up, which the means leave out.",
    "training": "The loss at each iteration, and over many iterations its running mean.",
}
_CHANNEL_CAPTIONS = {
    "energy": "The wall stress divided by that of the reference data, with one standard error.",
    "profiles": "Means over time and along the walls, with one standard error. The rms values are "
    "of the resolved flow. The faint line is U+ = y+, and then ln(y+)/0.41 + 5.2.",
    "stresses": "The balance of the shear stresses, with one standard error. In a steady flow "
    "their total follows the faint line, times the model's wall stress, unless particles carry "
    "a part.",
    "spectra": f"Premultiplied spanwise spectra at y+ = {STREAK_HEIGHT:g}, against the wavelength, "
    "with one standard error. Real streaks are about 100 wall units apart.",
    "particles": "The airborne particles, with one standard error.",
}
_OF_PARTICLES = (
    " The particles' spectra are means over the Fourier modes of each shell, not sums, and E_p is "
    "scaled to add up to the particles' energy."
)
_LOOKS = {
    "trained": '<span class="trained">Shaded</span> cells were trained or tuned on, so the others '
    "are the real test.",
    "wrong": '<span class="wrong">Bold red</span> cells are wrong: they differ from the reference '
    "data by more than {tolerance}, and by more than their 95% interval.",
}
_OF_A_BOX = f"{TOLERANCE:.0%} (0.05 for a skewness or anisotropy that should vanish)"


def read_snapshots(run: Path) -> Arrays:
    path = run / "snapshots.h5"
    return read_arrays(path, "snapshots") if path.exists() else {}


def panels_of(
    curves: Sequence[Curve], snapshots: Mapping[str, Arrays], prefix: str = ""
) -> list[Panel]:
    """`snapshots` is by run. A model that blew up has none."""
    panels = []
    for label, row, _ in curves:
        sides, field, quantity = row.setting.grid.lengths[:2], "vorticity", "vorticity"
        if row.setting.walls:
            sides, field, quantity = row.setting.grid.lengths[::2], "streaks", "u'"
        names = [snapshot_name(row.case_number, row.key, prefix + part) for part in (field, "x")]
        if set(names) <= (stored := snapshots[row.run]).keys():
            values, x = (stored[name] for name in names)
            panels.append(Panel(label, row.problem, sides, values, x, quantity))
    return panels


def _columns(curves: Sequence[Curve]) -> dict[str, Row]:
    return {curve.label: curve.row for curve in curves}


def _by_species(curves: Sequence[Curve]) -> dict[str, list[Curve]]:
    """By each species' label, the models that have it."""
    found: dict[str, list[Curve]] = {}
    for curve in sorted(curves, key=lambda curve: curve.row.key != "closure"):
        for row in curve.row.species_rows():
            found.setdefault(row.part_label, [])
    for curve in curves:
        for row in curve.row.species_rows():
            found[row.part_label].append(curve._replace(row=row))
    return found


def _streaks_caption(rows: Sequence[Row]) -> str:
    settings = (row.setting for row in rows if row.setting.species)
    labels = dict.fromkeys(each.species[each.pictured_species].label for each in settings)
    return (
        f"The streaks, seen from above with the flow to the right: the streamwise fluctuation at "
        f"y+ = {STREAK_HEIGHT:g}"
        + f", and the particles below that height ({' or '.join(labels)}),"
        * bool(labels)
    )


def _embedded(image: bytes, suffix: str) -> str:
    return f"data:image/{suffix};base64,{base64.b64encode(image).decode()}"


def _swatch(style: Style) -> str:
    colour, dashes = style["color"], style.get("linestyle", "-")
    if dashes == "none":
        fill = style.get("markerfacecolor", colour)
        shape = f'<circle cx="14" cy="5" r="3" fill="{fill}"/>'
    else:
        pattern = "none" if dashes == "-" else " ".join(str(2 * each) for each in dashes[1])
        shape = f'<path d="M0 5h28" stroke-width="2" stroke-dasharray="{pattern}"/>'
    return f'<svg width="28" height="10" stroke="{colour}">{shape}</svg>'


class Page:
    def __init__(self, title: str) -> None:
        self._title = html.escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]
        self._images: dict[str, bytes] = {}

    def add_text(self, tag: str, text: str, look: str = "") -> None:
        looks = f' class="{look}"' * bool(look)
        self._parts.append(f"<{tag}{looks}>{typeset(text)}</{tag}>")

    def add_verdict(self, paragraphs: Sequence[str], warnings: Sequence[str], title: str) -> None:
        self._parts.append('<section class="verdict">' + f"<h2>{title}</h2>" * bool(title))
        for paragraph in paragraphs:
            self.add_text("p", paragraph)
        self._parts.append("</section>")
        for warning in warnings:
            self.add_text("p", f"Warning: {warning.removesuffix('.')}.", "warning")

    def add_links(self, meanings: Mapping[str, str]) -> None:
        """To files beside the page, by their names."""
        items = (f'<li><a href="{k}">{k}</a>: {typeset(text)}</li>' for k, text in meanings.items())
        self._parts.append(f"<ul>{''.join(items)}</ul>")

    @contextmanager
    def folded(self, title: str, is_open: bool = False) -> Iterator[None]:
        self._parts.append(f"<details{' open' * is_open}><summary>{typeset(title)}</summary>")
        yield
        self._parts.append("</details>")

    def add_grid(self, grid: Grid, look: str = "results") -> None:
        self._parts.append(html_grid(grid, look))

    def add_table(self, rows: Sequence[Row], curves: Sequence[Curve]) -> None:
        """The energies and spectra of `rows`, and the scorecard of those in `curves`."""
        columns = _columns(curves)
        results, scorecard = results_grid(rows), scorecard_grid(columns)
        folded = further_grids(columns)
        if has_reference := any(row.has_reference for row in rows):
            folded["Each model's own values"] = values_grid(columns)
        heading = "Energies and spectra" if has_reference else "Energies"
        has_walls = all(row.setting.walls for row in rows)
        self.add_text("h3", "Friction and profiles" if has_walls else heading)
        self.add_grid(results)
        by_species = (scorecard_grid(_columns(own)) for own in _by_species(curves).values())
        self._add_key([results, scorecard, *folded.values(), *by_species], has_walls)
        if scorecard.lines:
            self.add_text("h3", "Scorecard")
            self.add_grid(scorecard)
        for title, grid in folded.items():
            if grid.lines:
                with self.folded(title):
                    self.add_grid(grid)

    def add_species(self, curves: Sequence[Curve], pattern: str) -> None:
        """Each closure's species side by side, and then each species with all the models."""
        if not (by_species := _by_species(curves)):
            return
        self.add_text("h3", "Species")
        closures = [
            each for each in curves if each.row.key == "closure" and each.row.species_rows()
        ]
        for label, row, _ in closures:
            if closures[1:]:
                self.add_text("p", label)
            self.add_grid(species_grid(row.species_rows()))
        together = len(closures) == 1 and len(by_species) > 1
        if together:
            self._add_particles(
                figures.species_curves(closures[0].row), pattern.format("{}-species")
            )
        for number, (label, own) in enumerate(by_species.items()):
            with self.folded(f"{label}, with each model", is_open=not together and not number):
                self.add_grid(scorecard_grid(_columns(own)))
                if not together or any(curve.row.has_reference for curve in own):
                    self._add_particles(own, pattern.format(f"{{}}-species{number}"))
        for label, row, _ in (each for each in closures if each.row.pair_rows()):
            with self.folded("Pairs between species" + f" of {label}" * bool(closures[1:])):
                self.add_grid(species_grid(row.pair_rows(), "pairs of"))

    def _add_particles(self, curves: Sequence[Curve], pattern: str) -> None:
        for kind in ("rdf", "particles"):
            self._add_curves(kind, curves, pattern)

    def _add_key(self, grids: Sequence[Grid], has_walls: bool) -> None:
        used = {k for grid in grids for line in grid.lines for cell in line for k in cell.looks}
        key = ["In all tables, ± is one standard error, which allows for correlation in time."]
        tolerance = "the tolerance that the verdict gives" if has_walls else _OF_A_BOX
        key += [text.format(tolerance=tolerance) for look, text in _LOOKS.items() if look in used]
        self._parts.append(f'<p class="note">{" ".join(key)}</p>')
        if any_rough(grids):
            self.add_text("p", ROUGH_NOTE, "note")

    def add_figure(
        self, kind: str, sheet: Sheet | None, pattern: str = "{}", caption: str = ""
    ) -> None:
        if sheet is None:
            return
        self._images[f"{pattern.format(kind)}.png"] = sheet.as_png()
        panels = (
            f'<img alt="{html.escape(title)}" src="{_embedded(image, "png")}">'
            for title, image in sheet.panels.items()
        )
        legend = (f"<span>{_swatch(s)}{html.escape(k)}</span>" for k, s in sheet.legend.items())
        caption = caption or _CAPTIONS.get(kind, "Bands show one standard error.")
        self._add_panels(kind, "".join(panels), "".join(legend), caption)

    def add_ratios(self, curves: Sequence[Curve], pattern: str) -> None:
        caption = _CHANNEL_CAPTIONS["energy"] * all(curve.row.setting.walls for curve in curves)
        self.add_figure("energy", figures.ratio_figure(curves), pattern, caption)

    def _add_panels(self, kind: str, panels: str, legend: str, caption: str) -> None:
        self._parts.append(
            f'<figure><div class="legend">{legend}</div><div class="panels {kind}">{panels}</div>'
            f"<figcaption>{typeset(caption)}</figcaption></figure>"
        )

    def add_curves(
        self,
        curves: Sequence[Curve],
        pattern: str,
        series: Series | None = None,
        spin_up: float = 0,
    ) -> None:
        self.add_figure("series", figures.series_figure(curves, series or {}, spin_up), pattern)
        for kind in figures.CURVES:
            self._add_curves(kind, curves, pattern)

    def _add_curves(self, kind: str, curves: Sequence[Curve], pattern: str) -> None:
        settings = [curve.row.setting for curve in curves]
        caption = _CAPTIONS.get(kind, "")
        caption += _OF_PARTICLES * (kind == "spectra" and any(each.particles for each in settings))
        if all(each.walls for each in settings) or not caption:
            caption = _CHANNEL_CAPTIONS.get(kind, "")
        self.add_figure(kind, figures.curves_figure(curves, figures.CURVES[kind]), pattern, caption)

    def add_film(
        self, stills: Sequence[Panel], films: Sequence[Panel], pattern: str, rows: Sequence[Row]
    ) -> None:
        """One picture for each flow, which moves if it has a film."""
        if not stills:
            return
        scales, has_walls = colour_scales(stills), all(row.setting.walls for row in rows)
        name = "streaks" if has_walls else "vorticity"
        self._images[f"{pattern.format(name)}.png"] = vorticity_figure(stills) or b""
        if films:
            self._images[f"{pattern.format('flow')}.gif"] = film(films, scales[films[0].reference])
        # A film of tracks has no flow, but their still has the one that was fitted to them.
        moving, panels = {each.label: each for each in films if each.vorticity.any()}, ""
        for still in stills:
            label, scale = html.escape(still.label), scales[still.reference]
            frame = still._replace(vorticity=still.vorticity[None], x=still.x[None])
            panels += f"<div>{label}<picture>"
            if still.label in moving:
                source = _embedded(film([moving[still.label]], scale, False), "gif")
                panels += (
                    f'<source media="(prefers-reduced-motion: no-preference)" srcset="{source}">'
                )
            source = _embedded(film([frame], scale, False), "gif")
            panels += f'<img alt="{name.title()} of {label}" src="{source}"></picture></div>'
        stops = ", ".join(f"#{bytes(colour).hex()}" for colour in colours())
        bar = f'<span class="colours" style="background: linear-gradient(90deg, {stops})"></span>'
        legend = f"<span>&minus;{REACH}{bar}{REACH} times the rms of the first flow"
        legend += " of each case" * (len(scales) > 1) + "</span>"
        caption = "Vorticity" + " and particles" * any(len(still.x) for still in stills)
        caption = _streaks_caption(rows) if has_walls else caption
        caption += " at the end of one run of each."
        if not any(row.setting.decaying for row in rows):
            caption += " Compare the kind of structures, not their places."
        layers = max(max(row.setting.grid.shape[2:], default=0) for row in rows)
        if layers and not has_walls:
            caption += f" These show the first of {layers} layers of cells across z."
        self._add_panels("flows" + " streaks" * has_walls, panels, legend, caption)

    def write(self, path: Path, sources: str = "") -> None:
        """`sources` is a fingerprint of what the page was made from."""
        css = Path(__file__).with_suffix(".css").read_text("utf-8")
        head = (
            f'<meta charset="utf-8"><title>{self._title}</title>\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<meta name="sources" content="{sources}">\n'
            f'<meta name="figures" content="{" ".join(self._images)}">\n<style>\n{css}</style>'
        )
        body = "\n".join(self._parts)
        text = f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>{body}</body></html>\n'
        for name, content in (self._images | {path.name: text.encode(errors="replace")}).items():
            write_bytes(path.with_name(name), content)
