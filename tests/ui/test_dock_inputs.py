"""Every kind of layer and area, clicked in the dock. The servers are our own, on the loopback address."""

import zipfile

import numpy as np
import pytest
from map_server import MapServer
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsNetworkAccessManager,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from stac_server import IMAGE, TERRAIN, StacServer

from forestlens.ui import dialogs
from forestlens.ui.inputs import copying, order, swiss
from forestlens.ui.qgis_versions import attribution, set_attribution

LV95 = QgsCoordinateReferenceSystem("EPSG:2056")
VIEW = QgsRectangle(2_600_200, 1_199_980, 2_600_300, 1_200_080)


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(copying, "PAUSES", (0, 0))


@pytest.fixture
def server(user):
    blobs = np.random.default_rng(0).integers(30, 160, (3, 100, 100), dtype=np.uint8)
    picture = user.write_raster(user.folder / "served.tif", blobs, pixel=10, west=2_599_800, north=1_200_500)
    with MapServer(picture) as serving:
        yield serving


def show(user, layer, view=VIEW):
    """Add a layer unticked, so that every request is ours."""
    assert layer.isValid()
    QgsProject.instance().addMapLayer(layer, False)
    QgsProject.instance().layerTreeRoot().addLayer(layer).setItemVisibilityChecked(False)
    user.canvas.setDestinationCrs(LV95)
    user.canvas.setExtent(view)
    return layer


def mapped(user, layer):
    user.start_map(layer)
    user.wait_until(lambda: user.pages["map"].panel.map.isEnabled())
    user.wait()
    print(user.message)
    return user.workspace.run


def left_behind(user):
    return [path.name for path in (user.folder / "runs").iterdir()]


def choose_area(user, kind):
    choice = user.page("map").panel.area
    choice.kind.setCurrentIndex(choice.kind.findData(kind))
    return choice


def flat_heights(user, value=20):
    return user.add_raster(
        user.write_raster(user.folder / "heights.tif", np.full((300, 300), value, np.float32))
    )


@pytest.mark.parametrize(
    ("kind", "crs"), [("xyz", "EPSG:32632"), ("wmts", "EPSG:32632"), ("wms", "EPSG:2056")]
)
def test_a_web_map_is_mapped(user, server, kind, crs):
    layer = show(user, server.layer(kind))
    set_attribution(layer, "© Somebody")
    run = mapped(user, layer)
    assert run.grid.crs == crs and run.manifest["no_data_ha"] == 0
    assert run.about.inputs["image"] == [f"Ortho {kind}"] and run.about.credits == ["© Somebody"]
    assert left_behind(user) == [run.folder.name]
    assert kind == "wms" or {path.split("/")[-3] for path in server.requests} == {"18"}


@pytest.mark.parametrize(("kind", "fault", "times"), [("wms", "blank", 2), ("xyz", "busy", 2)])
def test_a_server_that_falters_is_asked_again(user, server, kind, fault, times):
    server.fault = lambda count: fault if count <= times else None
    run = mapped(user, show(user, server.layer(kind)))
    assert run.manifest["no_data_ha"] == 0 and "blank" not in user.message


def test_where_a_web_map_ends_there_is_no_data_and_a_warning(user, server):
    run = mapped(
        user, show(user, server.layer("wms"), QgsRectangle(2_600_750, 1_200_000, 2_600_850, 1_200_100))
    )
    assert run.manifest["no_data_ha"] == pytest.approx(sum(run.areas.values()), rel=0.05)
    assert "stayed blank" in user.message


def test_a_web_map_that_stays_blank_or_is_coarse_or_whole_is_explained(user, server):
    server.fault = lambda count: "blank"
    assert mapped(user, show(user, server.layer("wms"))) is None and "gave no data here" in user.message
    server.requests.clear()
    assert mapped(user, show(user, server.layer("xyz", deepest=15))) is None and "too coarse" in user.message
    choose_area(user, "layer")
    assert mapped(user, show(user, server.layer("xyz"))) is None and "zoom in" in user.message
    assert not server.requests and not left_behind(user)


@pytest.mark.parametrize("how", ["cancel", "unload"])
def test_a_stalled_server_holds_nothing_up(user, server, how):
    server.fault = lambda count: "stall"
    user.start_map(show(user, server.layer("wms")))
    user.wait_until(lambda: server.requests)
    steps = user.pages["map"].steps
    user.click(user.dock.status.rows[0].cancel) if how == "cancel" else user.plugin.unload()
    user.wait_until(lambda: not steps.running, seconds=10)
    assert not left_behind(user)


def test_the_same_real_scene_agrees_through_xyz(user, shared):
    susch, view = (
        shared / "swiss-alps" / "susch.tif",
        QgsRectangle(2_800_550, 1_182_050, 2_800_850, 1_182_350),
    )
    direct = mapped(user, show(user, QgsRasterLayer(str(susch), "susch"), view))
    with MapServer(susch) as server:
        served = mapped(user, show(user, server.layer("xyz"), view))
    moved = str(user.folder / "moved.tif")
    gdal.Warp(
        moved,
        str(served.path("forest_type")),
        dstSRS="EPSG:2056",
        outputBounds=direct.grid.bounds,
        xRes=1,
        yRes=1,
    )
    one, other = (np.isin(user.read_raster(path), (1, 2, 3)) for path in (direct.path("forest_type"), moved))
    print(f"xyz: {(one == other).mean():.1%}")
    assert served != direct and 0.15 < one.mean() < 0.85 and (one == other).mean() >= 0.95


@pytest.mark.parametrize("source", ["height", "image"])
def test_what_only_qgis_opens_gives_the_same_map(user, source):
    random = np.random.default_rng(0)
    values = (
        random.integers(30, 160, (3, 200, 200), dtype=np.uint8)
        if source == "image"
        else random.random((200, 200)) * 9
    )
    path = user.write_raster(user.folder / "a.tif", values, pixel=0.5)
    with zipfile.ZipFile(user.folder / "a.zip", "w") as archive:
        archive.write(path, "a.tif")
    direct = mapped(user, user.add_raster(path))
    copied = mapped(
        user, show(user, QgsRasterLayer(f"/vsizip/{user.folder}/a.zip/a.tif", "zipped"), user.canvas.extent())
    )
    assert copied.about.inputs[source] == ["zipped"]
    np.testing.assert_array_equal(user.read_raster(copied.path("th")), user.read_raster(direct.path("th")))


def test_the_crs_that_she_gives_a_layer_counts(user):
    wrong = user.add_raster(
        user.write_raster(user.folder / "a.tif", np.ones((80, 80), np.float32), epsg=21781)
    )
    wrong.setCrs(QgsCoordinateReferenceSystem())
    choose_area(user, "layer")
    assert mapped(user, wrong) is None and "Set Layer CRS" in user.message
    wrong.setCrs(LV95)
    assert mapped(user, wrong).grid.to_dict() == {
        "crs": "EPSG:2056",
        "bounds": [2_600_000, 1_200_220, 2_600_080, 1_200_300],
    }


def test_a_canvas_in_another_crs(user):
    layer, degrees = flat_heights(user), QgsCoordinateReferenceSystem("EPSG:4326")
    user.canvas.setDestinationCrs(degrees)
    user.canvas.setExtent(
        QgsCoordinateTransform(LV95, degrees, QgsProject.instance()).transformBoundingBox(
            layer.extent().buffered(50)
        )
    )
    run = mapped(user, layer)
    assert run.grid.crs == "EPSG:2056" and run.areas["CF"] == pytest.approx(9, abs=0.01)


def test_a_drawn_rectangle(user):
    layer, choice = flat_heights(user), choose_area(user, "rectangle")
    assert mapped(user, layer) is None and "no rectangle yet" in user.message
    start, end = user.canvas.rect().center(), user.canvas.rect().center() + QPoint(80, 40)
    QTest.mousePress(user.canvas.viewport(), Qt.MouseButton.LeftButton, pos=start)
    QTest.mouseRelease(user.canvas.viewport(), Qt.MouseButton.LeftButton, pos=end)
    assert (
        user.canvas.mapTool() is not choice.tool and user.pages["map"].panel.map.text() == "Map the rectangle"
    )
    grid, metres = mapped(user, layer).grid, user.canvas.mapUnitsPerPixel()
    assert (grid.width, grid.height) == pytest.approx((80 * metres, 40 * metres), abs=2)


def test_selected_polygons(user):
    layer, stands = flat_heights(user), QgsVectorLayer("PolygonZM?crs=EPSG:2056", "stands", "memory")
    for west in (2_600_010, 2_600_200):
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(west, 1_200_100, west + 50, 1_200_200)))
        stands.dataProvider().addFeature(feature)
    QgsProject.instance().addMapLayer(stands)
    choose_area(user, "polygons")
    assert mapped(user, layer) is None and "No polygons are selected" in user.message
    stands.selectByIds([2])
    run = mapped(user, layer)
    assert sum(run.areas.values()) == pytest.approx(0.5) and run.grid.west == 2_600_200


def test_the_unit_and_the_bands_can_be_set_and_stay_with_their_layer(user):
    heights, options = flat_heights(user, 80), user.pages["map"].panel.options
    unit = user.pages["map"].panel.heights.unit
    unit.setCurrentIndex(unit.findData("dm"))
    picture = np.random.default_rng(0).integers(30, 160, (4, 64, 64), dtype=np.uint8)
    image = user.add_raster(user.write_raster(user.folder / "a.tif", picture, pixel=0.5))
    user.pages["map"].panel.layer.setLayer(image)
    options.bands.setEditText("blue, green, red, nir")
    assert mapped(user, image).about.inputs["bands"] == ["blue", "green", "red", "nir"]
    assert user.read_raster(mapped(user, heights).path("th")).max() == 8


@pytest.mark.parametrize("answer", [False, True])
def test_before_a_long_job_she_is_told_the_cost_and_asked(user, monkeypatch, answer):
    questions = []
    monkeypatch.setattr(order, "LONG_SECONDS", 0)
    monkeypatch.setattr(dialogs, "ask", lambda _, question: questions.append(question) or answer)
    assert (mapped(user, flat_heights(user)) is not None) == answer == bool(left_behind(user))
    assert questions[0].startswith("Mapping 0.09 km² takes about 1 s and 2 MB of disk space")


def test_a_folder_of_tiles_becomes_a_layer(user, monkeypatch):
    folder = user.folder / "Höhen 2024"
    folder.mkdir()
    for west in (2_600_000, 2_600_100):
        user.write_raster(folder / f"{west}.tif", np.full((100, 100), 20, np.float32), west=west)
    (folder / "cut.tif").write_bytes(b"II*")
    monkeypatch.setattr(dialogs, "choose_folder", lambda *_: folder)
    panel = user.page("map").panel
    user.click(panel.tiles)
    user.wait()
    assert "cut.tif" in user.message and panel.layer.currentLayer().name() == "Höhen 2024"
    assert mapped(user, panel.layer.currentLayer()).areas["CF"] == pytest.approx(2, abs=0.01)


def test_swisstopo_data_comes_through_qgis_s_proxy_with_its_credit(
    open_plugin, monkeypatch, tmp_path, request
):
    def use_proxy(port):
        values = {
            "proxyEnabled": bool(port),
            "proxyType": "HttpProxy",
            "proxyHost": "127.0.0.1",
            "proxyPort": port,
        }
        for key, value in values.items():
            QgsSettings().setValue(f"proxy/{key}", value)
        QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()

    questions = []
    monkeypatch.setattr(swiss, "ASK_ABOVE_BYTES", 0)
    monkeypatch.setattr(dialogs, "ask", lambda _, question: questions.append(question) or True)
    with StacServer() as stac, StacServer(page_size=100) as proxy:
        monkeypatch.setenv("FORESTLENS_STAC_URL", stac.api)
        monkeypatch.delenv("no_proxy", raising=False)
        proxy.items, proxy.files = stac.items, stac.files
        request.addfinalizer(lambda: use_proxy(0))
        use_proxy(proxy.server_port)
        user = open_plugin()  # with an engine of its own, which gets the address and the proxy
        picture = np.random.default_rng(0).integers(30, 160, (3, 200, 200), dtype=np.uint8)
        for collection, values in ((IMAGE, picture), (TERRAIN, np.full((200, 200), 540.0))):
            tile = user.write_raster(tmp_path / "tile.tif", values, pixel=0.5, north=1_200_000)
            stac.add(collection, "2023_2600-1199", tile.read_bytes())
        # Beyond the view, but near enough to bear on its map; and too far for that.
        for name, west in (("2599-1199", 2_599_900), ("2601-1199", 2_601_000)):
            tile = user.write_raster(tmp_path / "tile.tif", picture, pixel=0.5, west=west, north=1_200_000)
            stac.add(IMAGE, f"2023_{name}", tile.read_bytes())
        panel = user.page("map").panel
        user.canvas.setDestinationCrs(LV95)
        user.canvas.setExtent(QgsRectangle(0, 0, 1, 1))
        user.click(panel.first_fetch)
        assert "background map" in user.message
        user.canvas.setExtent(QgsRectangle(2_600_040, 1_199_940, 2_600_060, 1_199_960))
        user.click(panel.first_fetch)
        user.wait_until(panel.map.isEnabled)
    assert "about 120 MB" in questions[0] and len(proxy.downloads()) == 3 and not stac.requests
    layer = panel.layer.currentLayer()
    assert (layer.name(), attribution(layer)) == ("SWISSIMAGE 2023", "©swisstopo")
    assert panel.terrain.currentLayer().name() == "swissALTI3D 2023"
    assert mapped(user, layer).about.credits == ["©swisstopo"] and "©swisstopo" in panel.result.text()
