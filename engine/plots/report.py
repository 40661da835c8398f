"""The comparison as one HTML page that needs no other file, runs no script and loads nothing."""

from __future__ import annotations

import datetime
import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ...core.definition import KEYS
from ...core.errors import first_few
from ...core.markup import Markup, join, swatch, table, tag
from ...core.plots import records, sections
from ...core.plots.caveats import caveats
from ...core.plots.choices import Footprint
from ...core.plots.height_words import fit_in_words
from ...core.plots.outcomes import AGREEMENTS, COLOURS, DISAGREEMENTS, NOT_COMPARED, OUTCOMES
from ...core.plots.records import Record
from ...core.plots.scatter import scatter
from ...core.plots.sections import Result, class_label
from ...core.progress import Progress
from ...core.run import Run
from ...core.text import language, later, tr
from ..sources import Imagery
from .card import plot_card
from .pictures import forest_legend, overview
from .placing import title

MOST_CARDS = 40
_MOST_NAMES = 300
_MAP_HEIGHT_MM = 110
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_SOURCES = {
    "image": later("Imagery"),
    "height": later("Canopy height model"),
    "concepts": later("Ready rasters of tree height and canopy density"),
}


def report_page(
    run: Run, result: Result, confidential: bool, imagery: Imagery | None, progress: Progress
) -> str:
    """A `confidential` page has no coordinates, no pictures and no name of the run or its inputs."""
    heading = tr("Forest map against inventory plots")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", heading),
        tag("style", Markup(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))),
    )
    body = tag("body", tag("h1", heading), *_parts(run, result, confidential, imagery, progress))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang=language())}\n"


def _parts(
    run: Run, result: Result, confidential: bool, imagery: Imagery | None, progress: Progress
) -> Iterator[Markup]:
    plots = result["plots"]
    yield tag("p", "" if confidential else f"{result['name']} · ", datetime.date.today(), class_="quiet")
    if confidential:
        yield tag("p", tr("Coordinates and pictures are left out to keep the plots’ positions confidential."))
    yield _summary(result)
    yield from map(sections.caution, caveats(result))
    yield _hectares(run, result)
    if not confidential:
        yield _map(run, plots)
    yield from (sections.caution(tr(note)) for note in result["warnings"])
    yield tag("section", tag("div", _definition(run), _method(run, result, confidential), class_="pair"))
    if result["compared"]:
        yield from (tag("h2", tr("Accuracy")), sections.accuracy_section(result))
        yield from (tag("h2", tr("Areas")), sections.area_section(result))
    if result["th"] or result["tcd"]:
        measures = sections.measure_section(result, lambda measure: scatter(measure, plots))
        yield tag("section", tag("h2", tr("Height and density")), measures)
    if result.get("fit"):
        yield tag("section", tag("h2", tr("Thresholds fitted to the plots")), sections.fit_section(result))
    disagreeing = [plot for outcome in DISAGREEMENTS for plot in plots if plot["outcome"] == outcome]
    if disagreeing:
        yield from (
            tag("h2", tr("Plots that disagree")),
            _tally(disagreeing),
            _list(disagreeing, confidential),
        )
        if not confidential:
            yield from _cards(run, disagreeing, Footprint(**result["footprint"]), imagery, progress)
    if result["compared"] < result["total"]:
        yield from (tag("h2", tr("Plots that were not compared")), _not_compared(plots))
    if used := [plot["plot"] for plot in plots if plot["used_for_heights"]]:
        yield from (tag("h2", tr("Plots that set the heights")), tag("p", first_few(used, _MOST_NAMES)))
    yield tag("footer", " · ".join([run.manifest["made_by"], *run.about.credits]))


def _summary(result: Result) -> Markup:
    counts = {**result["agreement"], **{key: result[key] for key in NOT_COMPARED if result[key]}}
    rows = [(join([swatch(COLOURS[key]), " ", tr(OUTCOMES[key])]), count) for key, count in counts.items()]
    final = result["accuracy"]["map"]
    overall = [
        (tr(name), sections.percent(final[task]["overall"])) for task, name in sections.TASK_TITLES.items()
    ]
    compared = tr("Compared: {compared} of {total}").format(
        compared=result["compared"], total=result["total"]
    )
    tables = (
        table((compared, tr("Plots")), rows),
        table((tr("Overall accuracy"), tr("95 % interval")), overall),
    )
    return join([tag("h2", tr("Summary")), tag("div", *tables, class_="pair")])


def _hectares(run: Run, result: Result) -> Markup:
    """The mapped areas, and beside them the plots' estimates if nothing speaks against those."""
    classes = {key: result["areas"]["classes"][key] for key in ("F", "OF", "CF", "SF", "NF")}
    names = [tr("Forest") if key == "F" else class_label(key) for key in classes]
    rows = [[tr("Mapped (ha)"), *(f"{area['mapped']:.1f}" for area in classes.values())]]
    if classes["F"]["estimated"] and not result["areas"]["cautions"]:
        estimates = (sections.hectares(area["estimated"]) for area in classes.values())
        rows.append([tr("Estimated (ha), with 95 % interval"), *estimates])
    if unmapped := round(run.manifest.get("no_data_ha", 0), 1):
        names.append(tr("No data"))
        for row, cell in zip(rows, (f"{unmapped:.1f}", "")):
            row.append(cell)
    return tag("div", table(("", *names), rows), class_="hectares")


def _map(run: Run, plots: list[Record]) -> Markup:
    grid = run.grid
    extent = tr("{west} to {east} east, {south} to {north} north in {crs}").format(
        west=grid.west, east=grid.east, south=grid.south, north=grid.north, crs=title(grid.crs)
    )
    outcomes = [[COLOURS[key], tr(label)] for key, label in AGREEMENTS.items()]
    lines = (
        join([tr("Map"), ": ", records.legend(forest_legend())]),
        join([tr("Plots"), ": ", records.legend([*outcomes, [COLOURS["outside"], tr("Not compared")]])]),
        f"{grid.width / 1000:g} × {grid.height / 1000:g} km · {extent}",
    )
    picture = tag("img", src=overview(run, plots), alt=tr("The forest map with the plots"))
    caption = tag("figcaption", *(tag("div", line) for line in lines))
    width = f"max-width: {_MAP_HEIGHT_MM * grid.width / grid.height:.1f}mm"
    scaled = tag("div", picture, _scale_bar(grid.width), class_="scaled", style=width)
    return tag("section", tag("h2", tr("Map")), tag("figure", scaled, caption, class_="map"))


def _scale_bar(width: int) -> Markup:
    """The longest round length within a third of a picture that shows `width` metres."""
    power = 10.0 ** math.floor(math.log10(width / 3))
    metres = max(step * power for step in (1, 2, 5) if step * power <= width / 3)
    label = f"{metres / 1000:g}\u00a0km" if metres >= 1000 else f"{metres:g}\u00a0m"
    return tag("div", label, class_="scale", style=f"width: {100 * metres / width:.2f}%")


def _definition(run: Run) -> Markup:
    heading, definition = tag("h2", tr("Definition")), run.definition
    if run.about.black_box:
        return tag("div", heading, tag("p", tr("A black-box model follows no editable definition.")))
    rows = [(tr(key.label), f"{getattr(definition, name):.10g} {key.unit}") for name, key in KEYS.items()]
    return tag("div", heading, table((definition.title, ""), rows))


def _method(run: Run, result: Result, confidential: bool) -> Markup:
    about, footprint, choices = run.about, result["footprint"], result["choices"]
    shape = tr("Square of {size:g} m") if footprint["shape"] == "square" else tr("Circle {size:g} m across")
    polygons = all(plot["outline"] or plot["outcome"] == "bad_position" for plot in result["plots"])
    centre = footprint["method"] == "centre"
    rows = [
        (tr("Run"), "" if confidential else run.folder.name),
        (tr("Made from"), tr(_SOURCES[about.source])),
        (tr("Model"), about.model.get("name") if about.source == "image" else ""),
        (tr("Correction of"), about.model.get("name") if about.source != "image" else ""),
        (tr("SHA-256"), str(about.model.get("sha256") or "")[:16]),
        (tr("Footprint"), tr("The plot’s polygon") if polygons else shape.format(size=footprint["size"])),
        (
            tr("Map’s class"),
            tr("At the centre, without patches under 36 m²") if centre else tr("The footprint’s majority"),
        ),
        (tr("Plots’ class"), choices["class_field"]),
        (tr("Plots’ CRS"), title(choices["crs"])),
    ]
    fit = [tag("p", fit_in_words(about.height_fit))] if about.height_fit else []
    cautions = [] if confidential else [sections.caution(tr(warning)) for warning in about.warnings]
    return tag(
        "div",
        tag("h2", tr("Model and method")),
        table((), [row for row in rows if row[1]], words=2),
        *fit,
        *cautions,
    )


def _tally(plots: list[Record]) -> Markup:
    counts = Counter(records.verdict_label(plot) or tr("No verdict") for plot in plots)
    return tag("p", " · ".join(f"{label}: {count}" for label, count in counts.most_common()), class_="lead")


def _list(plots: list[Record], confidential: bool) -> Markup:
    header = [
        tr("Plot"),
        tr("Outcome"),
        tr("Plot’s class"),
        tr("Map’s class"),
        "X / Y",
        tr("Verdict and note"),
    ]
    rows = [
        [
            records.marked_name(plot),
            records.outcome_label(plot),
            class_label(plot["plot_class"]),
            class_label(plot["map_class"]),
            "" if confidential else f"{plot['x']:.0f} / {plot['y']:.0f}",
            _verdict(plot),
        ]
        for plot in plots
    ]
    if confidential:
        for row in (header, *rows):
            del row[4]
    return tag("div", table(header, rows, words=len(header)), class_="list")


def _verdict(plot: Record) -> Markup:
    label = records.verdict_label(plot)
    return tag("span", tag("b", label), ": " if label and plot["note"] else "", plot["note"], class_="note")


def _cards(
    run: Run, plots: list[Record], footprint: Footprint, imagery: Imagery | None, progress: Progress
) -> Iterator[Markup]:
    shown = plots[:MOST_CARDS]
    if len(shown) < len(plots):
        yield tag("p", tr("The first {count} of them follow with pictures.").format(count=len(shown)))
    for done, plot in enumerate(shown):
        progress(done / len(shown), "Drawing the plots")
        card = plot_card(run, plot, footprint, imagery, progress)
        figures = (
            tag(
                "figure",
                tag("img", src=picture["source"], alt=picture["title"]),
                tag("figcaption", tag("b", picture["title"]), tag("br"), records.legend(picture["legend"])),
            )
            for picture in card["pictures"]
        )
        words = tag("div", tag("p", card["explanation"]), tag("p", _verdict(plot)))
        yield tag(
            "section",
            tag("h3", records.marked_name(plot), " · ", records.outcome_label(plot)),
            tag("div", *figures, class_="pictures"),
            tag("div", records.values_table(plot, card["top_height"]), words, class_="pair"),
        )


def _not_compared(plots: list[Record]) -> Markup:
    groups: dict[tuple[str, str], list[str]] = {}
    for plot in plots:
        if plot["outcome"] in NOT_COMPARED:
            groups.setdefault((records.outcome_label(plot), records.reason(plot)), []).append(plot["plot"])
    paragraphs = [
        tag(
            "p",
            tag("b", f"{label} ({len(names)})."),
            f" {reason} ",
            tag("small", first_few(names, _MOST_NAMES)),
        )
        for (label, reason), names in sorted(groups.items())
    ]
    if any(len(names) > _MOST_NAMES for names in groups.values()):
        paragraphs.append(tag("p", tr("The CSV lists every plot.")))
    return join(paragraphs)
