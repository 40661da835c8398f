"""The plugin in pytest-qgis's QGIS, against the real engine. One engine serves all tests."""

import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer, QgsSettings
from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsMessageBar
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QSettings, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMainWindow

import forestlens
from forestlens.ui import broken_page, folders, workspace
from forestlens.ui.engine.client import EngineClient

WEST, NORTH = 2_600_000, 1_200_300
ROOT = Path(forestlens.__file__).parent


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        QTest.qWait(10)


def write_raster(path, values, pixel=1.0, epsg=2056, west=WEST, north=NORTH):
    """A made-up GeoTIFF from (rows, columns) floats or (bands, rows, columns) bytes."""
    bands = values[None] if values.ndim == 2 else values
    kind = gdal.GDT_Byte if bands.dtype == np.uint8 else gdal.GDT_Float32
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), bands.shape[2], bands.shape[1], len(bands), kind
    )
    dataset.SetGeoTransform((west, pixel, 0, north, 0, -pixel))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    dataset.SetProjection(crs.ExportToWkt())
    stored = bands if bands.dtype == np.uint8 else bands.astype(np.float32)
    dataset.WriteRaster(0, 0, bands.shape[2], bands.shape[1], stored.tobytes())
    dataset.FlushCache()
    return path


def read_raster(path):
    dataset = gdal.Open(str(path))
    dtype = np.uint8 if dataset.GetRasterBand(1).DataType == gdal.GDT_Byte else np.float32
    return np.frombuffer(dataset.ReadRaster(), dtype).reshape(-1, dataset.RasterYSize, dataset.RasterXSize)


def made_up_heights():
    """300 × 300 m: tall forest in the west, a 4 m stand in the north-east, and a copse of 400 m²."""
    heights = np.zeros((300, 300), np.float32)
    heights[:, :120] = 20
    heights[:120, 170:] = 4
    heights[220:240, 230:250] = 12
    return heights


class Window(QMainWindow):
    """As much of QGIS's interface as the plugin uses, around a real canvas."""

    def __init__(self, canvas):
        super().__init__()
        self.canvas, self.bar, self.active = canvas, QgsMessageBar(), None
        self.setCentralWidget(canvas)
        self.bridge = QgsLayerTreeMapCanvasBridge(QgsProject.instance().layerTreeRoot(), canvas)
        self.bridge.setAutoSetupOnFirstLayer(False)
        self.toolbar = self.addToolBar("Plugins")
        self.resize(1100, 700)
        self.show()

    def mainWindow(self):
        return self

    def mapCanvas(self):
        return self.canvas

    def messageBar(self):
        return self.bar

    def activeLayer(self):
        return self.active

    def setActiveLayer(self, layer):
        self.active = layer

    def addToolBarIcon(self, action):
        self.toolbar.addAction(action)

    def removeToolBarIcon(self, action):
        self.toolbar.removeAction(action)

    def addPluginToRasterMenu(self, name, action):
        self.menuBar().addAction(action)

    def removePluginRasterMenu(self, name, action):
        self.menuBar().removeAction(action)


class SharedEngine(EngineClient):
    """Outlives a test's plugin, as loading torch for each test would take minutes."""

    def close(self):
        for request in list(self._requests.values()):
            request.blockSignals(True)
            request.cancel(force=False)
        wait_until(lambda: not self.busy)


class User:
    """Does what a forester does."""

    def __init__(self, plugin, folder):
        self.plugin, self.folder = plugin, folder
        self.controller = plugin.controller
        self.workspace, self.dock, self.pages = (
            self.controller.workspace,
            self.controller.dock,
            self.controller.pages,
        )
        self.canvas = self.workspace.canvas

    wait_until = staticmethod(wait_until)
    write_raster = staticmethod(write_raster)
    read_raster = staticmethod(read_raster)

    @property
    def message(self):
        return self.dock.status.message.text()

    def page(self, name):
        self.dock.show_page(self.pages[name].panel)
        QTest.qWait(1)
        return self.pages[name]

    def click(self, button):
        QTest.qWait(1)  # lets a group that has just opened lay its buttons out
        assert button.isEnabled()
        QTest.mouseClick(button, Qt.MouseButton.LeftButton)

    def wait(self):
        """Until no job runs and no edit is pending."""
        for _ in range(2):
            QTest.qWait(5)
            wait_until(lambda: not self.workspace.engine.busy and not self.dock.status.rows)
            wait_until(lambda: self.pages["definition"].settled)

    def add_raster(self, path):
        layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), path.stem))
        self.canvas.setDestinationCrs(layer.crs())
        self.canvas.setExtent(layer.extent())
        return layer

    def start_map(self, layer):
        panel = self.page("map").panel
        panel.layer.setLayer(layer)
        self.click(panel.map)

    def map_heights(self, heights=None):
        """Map a made-up height model, and return the run."""
        heights = made_up_heights() if heights is None else heights
        name = f"heights{len(list(self.folder.glob('*.tif')))}.tif"
        self.start_map(self.add_raster(write_raster(self.folder / name, heights)))
        self.wait()
        assert self.workspace.run, self.message
        return self.workspace.run


@pytest.fixture(scope="session")
def window(qgis_app, qgis_canvas, tmp_path_factory):
    for kind in (QSettings.Format.NativeFormat, QSettings.Format.IniFormat):
        QSettings.setPath(kind, QSettings.Scope.UserScope, str(tmp_path_factory.mktemp("settings")))
    return Window(qgis_canvas)


@pytest.fixture(scope="session")
def shared_engine(qgis_app):
    engine = SharedEngine()
    yield engine
    EngineClient.close(engine)


@pytest.fixture
def open_plugin(window, tmp_path):
    """Loads the plugin and clicks its button. It has an engine of its own."""
    plugins = []

    def load():
        plugins.append(forestlens.classFactory(window))
        plugins[-1].initGui()
        plugins[-1].action.trigger()
        return User(plugins[-1], tmp_path)

    QgsSettings().remove("forestlens")
    QgsProject.instance().clear()
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:2056"))
    (tmp_path / "runs").mkdir()
    folders.set_runs_folder(tmp_path / "runs")
    yield load
    for plugin in plugins:
        plugin.unload()
    window.canvas.stopRendering()
    QgsProject.instance().clear()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def user(open_plugin, shared_engine, monkeypatch):
    monkeypatch.setattr(workspace, "EngineClient", lambda parent: shared_engine)
    return open_plugin()


@pytest.fixture(autouse=True)
def no_error_in_a_slot(monkeypatch):
    """QGIS would show it to the user in a traceback dialog."""
    errors = []
    monkeypatch.setattr("sys.excepthook", lambda kind, error, trace: errors.append(error))
    yield
    if errors:
        raise errors[0]


@pytest.fixture(autouse=True)
def no_broken_page(monkeypatch):
    """The dock would show the error in the page's place, and a test would fail far from its cause."""

    def fail(workspace, error):
        raise error

    monkeypatch.setattr(broken_page, "BrokenPage", fail)


@pytest.fixture(autouse=True)
def nothing_deprecated():
    """What the running QGIS deprecates, the next one drops. Raised at once, an `except` might hide it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DeprecationWarning)
        yield
    ours = {
        f"{warning.filename}:{warning.lineno}: {warning.message}"
        for warning in caught
        if issubclass(warning.category, DeprecationWarning) and is_ours(Path(warning.filename))
    }
    assert not ours, "\n".join(sorted(ours))


def is_ours(path):
    return ROOT in path.parents and not path.relative_to(ROOT).parts[0].startswith(".venv")
