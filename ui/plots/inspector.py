"""Walks through the plots: fills the window, zooms the map, fetches each card and saves the verdicts."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsGeometry
from qgis.PyQt.QtCore import QModelIndex, QObject, QPoint, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QImage

from ...core.errors import ForestLensError, in_words
from ...core.plots import records
from ...core.plots.choices import Footprint
from ...core.plots.outcomes import DISAGREEMENTS
from ...core.plots.verdicts import Verdict, VerdictFile, match
from ...core.text import tr
from ..engine.request import Request
from ..workspace import Workspace, crs_of
from . import overlay, view
from .window import PlotsWindow

_ZOOM_WITHIN = 500_000
"""Metres from the run. Further off, its coordinate system means little."""
_FRAME = 50
"""Pixels for the window's title and QGIS's status bar."""


class Inspector(QObject):
    closed_after_judging = pyqtSignal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.window = window = PlotsWindow(workspace.iface.mainWindow())
        self.current: int | None = None
        self._result: Mapping[str, Any] = {}
        self._verdicts: VerdictFile | None = None
        self._request: Request | None = None
        self._drawing: Any = None
        self._unsaved: list[Verdict] = []
        self._judged = self._placed = False
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self.save)
        window.filter.activated.connect(self._list)
        window.previous.clicked.connect(lambda: self._step(-1))
        window.next.clicked.connect(lambda: self._step(1))
        window.table.selectionModel().currentRowChanged.connect(self._row_chosen)
        window.table.doubleClicked.connect(self._zoom)
        window.model.modelReset.connect(self._mark_row)
        window.card.judged.connect(self._judge)
        window.card.note.returnPressed.connect(lambda: self._step(1))
        window.finished.connect(self._closed)

    @property
    def plots(self) -> list[dict[str, Any]]:
        return list(self._result.get("plots", ()))

    @property
    def _plot(self) -> dict[str, Any] | None:
        return None if self.current is None else self._result["plots"][self.current]

    def show_result(self, result: Mapping[str, Any] | None, verdicts: Path | None = None) -> None:
        """The plot on the card stays there, also if it no longer disagrees."""
        self.save()
        before = self._plot
        self._result, self._verdicts = result or {}, VerdictFile(verdicts) if verdicts else None
        same = (
            i
            for i, plot in enumerate(self.plots)
            if before and all(plot[key] == before[key] for key in ("plot", "row"))
        )
        self.current = next(same, None)
        if result is None:
            self.window.hide()
            self.window.filter.setCurrentIndex(0)
        else:
            with contextlib.suppress(ForestLensError):  # Those that the engine read will do.
                self._take_newest_verdicts()
            self.window.show_figures(result)
        self._list()
        self._show_card()

    def open(self, tab: int = 0, only: str | None = None) -> None:
        window = self.window
        if only:
            window.filter.setCurrentIndex(window.filter.findData(only))
        elif not window.model.order:
            window.filter.setCurrentIndex(window.filter.findData("all"))
        self._list()
        if (
            not self._placed
        ):  # Over QGIS's left panels, where it leaves the dock and most of the map in sight.
            main, self._placed = self._workspace.iface.mainWindow(), True
            window.resize(window.width(), min(window.height(), main.height() - _FRAME))
            window.move(main.mapToGlobal(QPoint(0, max(0, main.height() - window.height() - _FRAME))))
        window.tabs.setCurrentIndex(tab)
        window.show()
        window.raise_()
        window.activateWindow()
        if tab == 0 and window.model.order and self.current not in window.model.order:
            self.choose(window.model.order[0])
        else:
            self._show_card()

    def choose(self, index: int, zoom: bool = True) -> None:
        self.save()
        self.current = index
        self._mark_row()
        self._show_card()
        if zoom:
            self._zoom()

    def save(self) -> None:
        """What cannot be written now is kept, and tried again with the next verdict."""
        self._pause.stop()
        if self._unsaved and self._verdicts:
            try:
                self._verdicts.record(self._unsaved)
                self._unsaved, self._judged = [], True
            except (ForestLensError, OSError) as error:
                cause = tr(in_words(error) or str(error))
                self._workspace.fail(tr("The verdict is not saved yet. {cause}").format(cause=cause))

    def close(self) -> None:
        self.save()
        self._stop_fetching()
        self.window.hide()
        self.window.deleteLater()

    def _closed(self) -> None:
        self.save()
        if self._judged:
            self._judged = False
            self.closed_after_judging.emit()

    def _take_newest_verdicts(self) -> None:
        """She may have judged a plot while the engine was comparing."""
        plots = self.plots
        verdicts = (self._verdicts.read() if self._verdicts else []) + self._unsaved
        places = (np.array([plot[key] for plot in plots], float) for key in ("longitude", "latitude"))
        for index, verdict in match(verdicts, [plot["plot"] for plot in plots], *places).items():
            plots[index].update(verdict=verdict.verdict, note=verdict.note)

    def _list(self) -> None:
        self.window.model.show_plots(self.plots, self.window.outcomes)
        self._tally()

    def _tally(self) -> None:
        disagreeing = [plot for plot in self.plots if plot["outcome"] in DISAGREEMENTS]
        text = tr("Listed: {listed}. Disagreements with a verdict: {judged} of {count}.").format(
            listed=len(self.window.model.order),
            judged=sum(bool(plot["verdict"]) for plot in disagreeing),
            count=len(disagreeing),
        )
        if view.shows_online_layer(self._workspace.canvas):
            text += " " + tr("An online layer is ticked, and its server sees where you zoom.")
        self.window.tally.setText(text)
        for button in (self.window.previous, self.window.next):
            button.setEnabled(bool(disagreeing))

    def _mark_row(self) -> None:
        model, table = self.window.model, self.window.table
        if self.current in model.order:
            row = model.order.index(self.current)
            table.setCurrentIndex(model.index(row, max(0, table.currentIndex().column())))
        else:
            table.selectionModel().clear()

    def _row_chosen(self, row: QModelIndex) -> None:
        if row.isValid() and (index := self.window.model.order[row.row()]) != self.current:
            self.choose(index)

    def _step(self, direction: int) -> None:
        """To the next disagreement as the table is sorted and filtered, and round at the end."""
        plots, order = self.plots, self.window.model.in_order()[::direction]
        wanted = set(DISAGREEMENTS) & set(self.window.outcomes) or DISAGREEMENTS
        start = 0 if self.current is None else order.index(self.current) + 1
        for index in order[start:] + order[:start]:
            if plots[index]["outcome"] in wanted:
                self.choose(index)
                return

    def _zoom(self) -> None:
        plot, run = self._plot, self._workspace.run
        if (
            plot
            and run
            and plot["x"] is not None
            and run.grid.grown(_ZOOM_WITHIN).pixel(plot["x"], plot["y"])
        ):
            outline = QgsGeometry.fromWkt(records.outline(plot, Footprint(**self._result["footprint"])))
            view.zoom_to(self._workspace.canvas, outline.boundingBox(), crs_of(run), self.window)

    def _judge(self) -> None:
        if self.current is None or (plot := self._plot) is None:
            return
        plot.update(verdict=self.window.card.verdict, note=self.window.card.note.text())
        self._unsaved.append(
            Verdict(*(plot[key] for key in ("plot", "longitude", "latitude", "verdict", "note")))
        )
        self._pause.start(400)
        self.window.model.plot_changed(self.current)
        self._tally()

    def _stop_fetching(self) -> None:
        request, drawing, self._request, self._drawing = self._request, self._drawing, None, None
        if request:
            request.cancel(force=False)
        if drawing:
            drawing.finished.disconnect()
            drawing.cancel()

    def _show_card(self) -> None:
        self._stop_fetching()
        plot, run, card = self._plot, self._workspace.run, self.window.card
        card.show_plot(plot)
        if not (plot and run and self.window.isVisible()) or not records.on_map(plot):
            return
        args = {"run": run.folder, "plot": plot, "footprint": self._result["footprint"]}
        self._request = request = self._workspace.engine.submit("plots_card", args)
        request.done.connect(
            lambda details: self._show_details(plot, details) if request is self._request else None
        )
        request.failed.connect(lambda message: card.show_words(message) if request is self._request else None)

    def _show_details(self, plot: Mapping[str, Any], details: Mapping[str, Any]) -> None:
        """Where the run has no imagery of its own, the card shows what lies under the map in QGIS."""
        self.window.card.show_details(plot, details)
        if details["pictures"][0]["key"] == "imagery" or (run := self._workspace.run) is None:
            return
        picture, outlines = self.window.card.pictures["imagery"], overlay.find()
        picture.show_image(tr("No imagery"), QImage())
        picture.setToolTip(tr("This picture shows the imagery that is ticked under the map."))
        self._drawing = job = view.picture_job(
            self._workspace.canvas, outlines, details["bounds"], crs_of(run)
        )
        if job:
            job.finished.connect(lambda: picture.show_image(tr("Imagery"), job.renderedImage()))
            job.start()
