"""Lays out the page: the title above, the map beside its legend and definition, and the small print below."""

from __future__ import annotations

import dataclasses
import datetime
from typing import Any

from qgis.core import (
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsRectangle,
    QgsScaleBarSettings,
)
from qgis.PyQt.QtCore import QRectF

from ...core import compartments, provenance
from ...core.jobs.table import TableResult
from ...core.run import MADE_BY, Run
from ...core.text import tr
from ..qgis_versions import attribution
from ..workspace import crs_of
from . import legend
from .declaration import PAPERS
from .typesetter import Typesetter, text_format, text_height, verbatim

MAP_ITEM = "map"
SCALES = [round(step * 10**power) for power in range(2, 7) for step in (1, 1.5, 2, 2.5, 3, 4, 5, 7.5)][6:]
_NORTH_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"
_MARGIN, _GAP = 10, 5
# On A4. Type and the column beside the map grow on A3, though less than the paper.
_COLUMN, _SCALE_ROW = 72, 17
_TITLE, _BODY, _SMALL = 17, 9, 7


@dataclasses.dataclass(frozen=True)
class SheetContent:
    run: Run
    title: str
    paper: str
    layers: list[Any]
    """From the top down. In an atlas, the first is that of the compartments."""
    table: TableResult | None


def compose(project: Any, content: SheetContent) -> Any:
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.renderContext().setPredefinedScales(SCALES)
    width, height = PAPERS[content.paper]
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(width, height))
    page, zoom = Typesetter(layout), (width / PAPERS["a4"][0]) ** 0.6
    room = QRectF(_MARGIN, _MARGIN, width - 2 * _MARGIN, height - 2 * _MARGIN)
    room.setTop(_heading(page, content, room, zoom) + 2)
    room.setBottom(_small_print(page, content, room, zoom) - 3)
    column = QRectF(room.right() - _COLUMN * zoom, room.top(), _COLUMN * zoom, room.height())
    room.setRight(column.left() - _GAP)
    picture = _map(page, content, room)
    column.setBottom(_scale_and_north(page, picture, column, zoom) - 2)
    _legend_and_definition(page, content, column, zoom)
    if content.table:
        _make_atlas(layout, picture, content.layers[0], content.table)
    layout.undoStack().stack().clear()
    return layout


def _heading(page: Typesetter, content: SheetContent, room: QRectF, zoom: float) -> float:
    """Returns where it ends."""
    words, formula = content.title, ""
    if content.table:
        words = f"{content.title}: {max(content.table['names'], key=len)}"
        formula = f"{verbatim(content.title)}: [% @atlas_pagename %]"
    today = datetime.date.today()
    date = tr("{year}-{month}-{day}").format(year=today.year, month=f"{today:%m}", day=f"{today:%d}")
    pages = "\n[% @atlas_featurenumber %] / [% @atlas_totalfeatures %]" * bool(content.table)
    page.write(f"{date}\n", _right_part(room, 28 * zoom), _BODY * zoom, right=True, formula=date + pages)
    title = page.write(words, room.adjusted(0, 0, -30 * zoom, 0), _TITLE * zoom, bold=True, formula=formula)
    return float(title.bottom())


def _small_print(page: Typesetter, content: SheetContent, room: QRectF, zoom: float) -> float:
    """Returns where it begins."""
    run = content.run
    credits = dict.fromkeys(filter(None, [*run.about.credits, *map(attribution, content.layers)]))
    sources = [f"{title}: {value}." for title, value in provenance.sources(run)]
    sources += [tr("Data: {credits}.").format(credits="; ".join(credits))] * bool(credits)
    limits = [f"{subject}: {text}" for subject, text in provenance.limits(run)]
    method = map(tr, compartments.METHOD[1:] if content.table else ())
    words = "\n".join([*limits, " ".join([*method, *sources, f"{MADE_BY}."])])
    size = _SMALL * zoom
    while (height := text_height(words, room.width(), size)) > room.height() / 4:
        size *= 0.95
    page.write(words, QRectF(room.left(), room.bottom() - height, room.width(), height), size)
    return float(room.bottom() - height)


def _map(page: Typesetter, content: SheetContent, box: QRectF) -> Any:
    """At the largest round scale that shows all of it."""
    grid, picture = content.run.grid, page.place(QgsLayoutItemMap(page.layout), MAP_ITEM, box)
    picture.setCrs(crs_of(content.run))
    picture.setLayers(content.layers)
    picture.setKeepLayerSet(True)
    picture.setFrameEnabled(True)
    picture.zoomToExtent(QgsRectangle(*grid.bounds))
    picture.setScale(next((scale for scale in SCALES if scale >= picture.scale()), picture.scale()))
    page.layout.setReferenceMap(picture)
    return picture


def _scale_and_north(page: Typesetter, picture: Any, column: QRectF, zoom: float) -> float:
    """At the foot of the column. Returns where they begin."""
    top, side = column.bottom() - _SCALE_ROW * zoom, 12 * zoom
    number = f"to_string(round(map_get(item_variables('{MAP_ITEM}'), 'map_scale')))"
    scale = rf"1 : [% regexp_replace({number}, '([0-9])(?=([0-9]{{3}})+$)', '\\1 ') %]"
    words = page.write("1", QRectF(column.left(), top, column.width() - side, 0), _BODY * zoom, formula=scale)
    bar = QgsLayoutItemScaleBar(page.layout)
    page.place(bar, tr("Scale bar"), QRectF(column.left(), words.bottom() + 1, 50, 10))
    bar.setStyle("Single Box")
    bar.setLinkedMap(picture)
    bar.setTextFormat(text_format(_SMALL * zoom))
    bar.setUnitLabel("m")
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setHeight(1.6 * zoom)
    bar.setLabelBarSpace(1)
    bar.setBoxContentSpace(0)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    bar.setMinimumBarWidth(20 * zoom)
    bar.setMaximumBarWidth(50 * zoom)
    bar.resizeToMinimumWidth()
    arrow = QgsLayoutItemPicture(page.layout)
    arrow.setPicturePath(_NORTH_ARROW)
    arrow.setLinkedMap(picture)
    page.place(arrow, tr("North arrow"), QRectF(column.right() - side * 0.7, top + 2, side * 0.7, side))
    return float(top)


def _legend_and_definition(page: Typesetter, content: SheetContent, column: QRectF, zoom: float) -> None:
    """In smaller type where there are many lines."""
    run = content.run
    lines = legend.atlas_legend(content.table) if content.table else legend.map_legend(run)
    definition = f"{tr('Definition')}: {provenance.definition_title(run)}"
    values = provenance.definition_values(run)
    names = column.width() * 0.72

    def needed(size: float) -> float:
        return (
            sum(text_height(tr(line.column.title), names - 7, size) + 1.2 for line in lines)
            + text_height(definition, column.width(), size, bold=True)
            + sum(text_height(title, names, size * 0.9) + 0.4 for title, _ in values)
            + _GAP
        )

    size = _BODY * zoom
    while needed(size) > column.height() and size > 3:
        size *= 0.95
    row = QRectF(column)
    for line in lines:
        title, indent = tr(line.column.title), 7 * bool(line.colour)
        if line.colour:
            page.swatch(title, line.colour, QRectF(row.left(), row.top() + 0.2, 5, size * 0.36))
        if line.formula:
            figure = _right_part(row, column.width() - names + 4)
            page.write("0", figure, size, bold=line.is_sum, right=True, formula=line.formula)
        box = QRectF(row.left() + indent, row.top(), names - indent, 0)
        row.setTop(page.write(title, box, size, bold=line.is_sum).bottom() + 0.8)
    row.setTop(page.write(definition, row.translated(0, _GAP - 1), size, bold=True).bottom() + 0.6)
    for title, value in values:
        page.write(value, _right_part(row, column.width() - names), size * 0.9, right=True)
        row.setTop(page.write(title, QRectF(row.left(), row.top(), names, 0), size * 0.9).bottom())


def _make_atlas(layout: Any, picture: Any, layer: Any, table: TableResult) -> None:
    atlas, name = layout.atlas(), legend.name_expression(table)
    atlas.setCoverageLayer(layer)
    atlas.setEnabled(True)
    atlas.setPageNameExpression(name)
    atlas.setFilterFeatures(True)
    atlas.setFilterExpression("$geometry IS NOT NULL")
    atlas.setSortFeatures(True)
    # With its numbers padded, 2a comes before 10a.
    padded = rf"regexp_replace({name}, '([0-9]+)', '000000000000\\1')"
    atlas.setSortExpression(rf"regexp_replace({padded}, '0*([0-9]{{12}})', '\\1')")
    picture.setAtlasDriven(True)
    picture.setAtlasScalingMode(QgsLayoutItemMap.AtlasScalingMode.Predefined)


def _right_part(box: QRectF, width: float) -> QRectF:
    return QRectF(box.right() - width, box.top(), width, 0)
