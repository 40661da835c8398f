"""The algorithms, as the toolbox, the model designer and scripts run them."""

from pathlib import Path

import numpy as np
import pytest
from conftest import made_up_heights, wait_until, write_raster
from map_server import MapServer
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterRasterLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.gui import QgsGui, QgsProcessingGui
from released_interface import processing_parameter, released
from stac_server import IMAGE, StacServer

import forestlens
from forestlens.core.card import BUNDLED_MODEL, read_card
from forestlens.core.definition import KEYS, resolve
from forestlens.core.jobs.declaration import options_of
from forestlens.core.jobs.training import TrainJob
from forestlens.core.run import Run
from forestlens.ui.layers import Stack
from forestlens.ui.qgis_versions import attribution

PICTURE = np.random.default_rng(0).integers(30, 160, (3, 256, 256), dtype=np.uint8)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.errors = []

    def reportError(self, error, fatalError=False):
        self.errors.append(error)


class Toolbox:
    """Runs an algorithm in a task, as the toolbox and its batch mode do."""

    def run(self, algorithm, meanwhile=lambda: None, **parameters):
        if isinstance(algorithm, str):
            algorithm = QgsApplication.processingRegistry().algorithmById(f"forestlens:{algorithm}")
        self.context, self.log, outcome = QgsProcessingContext(), Log(), []
        self.context.setProject(QgsProject.instance())
        parameters = {
            key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()
        }
        assert algorithm.checkParameterValues(parameters, self.context) == (True, "")
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, self.context, self.log)
        task.executed.connect(lambda _, results: outcome.append(results))
        if task.isCanceled():  # refused as it was prepared
            return {}
        QgsApplication.taskManager().addTask(task)
        meanwhile()
        wait_until(lambda: outcome)
        print(self.log.errors)
        return outcome[0]

    def load(self):
        """What Processing's dialog does with the results."""
        layers = []
        for path, details in self.context.layersToLoadOnCompletion().items():
            layers.append(QgsProject.instance().addMapLayer(QgsRasterLayer(path, details.name)))
            details.postProcessor().postProcessLayer(layers[-1], self.context, self.log)
        return layers


@pytest.fixture
def toolbox(window):
    plugin = forestlens.classFactory(None)  # as in qgis_process, which has no interface
    plugin.initProcessing()
    toolbox = Toolbox()
    yield toolbox
    toolbox.context = None  # its layers must not outlive QGIS
    plugin.unload()
    QgsProject.instance().clear()


@pytest.fixture
def heights(tmp_path):
    return write_raster(tmp_path / "Höhen é.tif", made_up_heights())


def test_every_job_has_an_algorithm_with_help(toolbox):
    algorithms = QgsApplication.processingRegistry().providerById("forestlens").algorithms()
    assert {"map", "regenerate", "plots", "polygons", "train", "fetch"} <= {
        each.name() for each in algorithms
    }
    for algorithm in algorithms:
        assert len(algorithm.shortHelpString()) > 80
        assert all(parameter.help() for parameter in algorithm.parameterDefinitions())


@pytest.mark.parametrize("name", released("algorithms"))
def test_a_released_algorithm_has_its_parameters_and_outputs(toolbox, name):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"forestlens:{name}")
    before = released("algorithms")[name]
    outputs = {output.name(): output.type() for output in algorithm.outputDefinitions()}
    assert before.pop("outputs").items() <= outputs.items()
    now = {each.name(): processing_parameter(each) for each in algorithm.parameterDefinitions()}
    for key, was in before.items():
        found = now.pop(key)
        assert found.pop("optional") >= was.pop("optional"), key
        assert set(found.pop("options", ())) >= set(was.pop("options", ())), key
        for limit, wider in (("low", min), ("high", max)):
            if None not in (limits := (was.pop(limit, None), found.pop(limit, None))):
                assert wider(limits) == limits[1], key
        assert found == was, key
    for key, new in now.items():
        assert new["optional"] or new["default"] is not None, key
        assert not new.get("made_unasked"), key


def test_untouched_controls_give_the_defaults(toolbox):
    context = QgsProcessingContext()
    for algorithm in QgsApplication.processingRegistry().providerById("forestlens").algorithms():
        for parameter in algorithm.parameterDefinitions():
            if parameter.type() in ("number", "enum", "boolean"):
                dialog = QgsProcessingGui.WidgetType.Standard
                wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(parameter, dialog)
                widget = wrapper.createWrappedWidget(context)
                shown, default = wrapper.parameterValue(), parameter.defaultValue()
                assert (shown or None) == (default or None), (algorithm.name(), parameter.name(), widget)


def test_every_option_of_a_job_is_a_parameter_and_the_rare_ones_are_advanced(toolbox):
    train = QgsApplication.processingRegistry().algorithmById("forestlens:train")
    assert len(train.parameterDefinitions()) == len(options_of(TrainJob))
    plain = [each.name() for each in train.parameterDefinitions() if not each.toVariantMap()["flags"] & 2]
    assert plain == ["DATA", "FROM", "MINUTES", "OUTPUT"]


def test_each_key_of_a_definition_is_a_parameter_and_two_maps_are_compared(toolbox, heights, tmp_path):
    first = toolbox.run("map", HEIGHT=heights, CORRECTION=0, OUTPUT=tmp_path / "a")
    second = toolbox.run(
        "regenerate", RUN=first["OUTPUT"], TREE_HEIGHT=4.5, SETTINGS="min_area=600", OUTPUT=tmp_path / "b"
    )
    assert Run.open(second["OUTPUT"]).definition == resolve(
        None, {"tree_height": 4.5, "min_area": 600, "correction": 0}
    )
    regenerate = QgsApplication.processingRegistry().algorithmById("forestlens:regenerate")
    assert all(regenerate.parameterDefinition(key.upper()) for key in KEYS)
    change = toolbox.run("compare", BEFORE=first["OUTPUT"], AFTER=second["OUTPUT"], OUTPUT=tmp_path / "c.tif")
    assert change["LOST_HA"] == pytest.approx(second["NF_HA"] - first["NF_HA"]) and change["LOST_HA"] > 1


def test_ready_height_and_density_are_mapped_even_if_they_name_no_crs(toolbox, tmp_path):
    layers = {}
    for name, value in (("READY_TH", 12), ("READY_TCD", 80)):
        path = write_raster(tmp_path / f"{name}.tif", np.full((100, 100), value, np.float32))
        gdal.Open(str(path), gdal.GA_Update).SetProjection("")
        layers[name] = path
    assert toolbox.run("map", **layers, CRS="EPSG:2056", OUTPUT=tmp_path / "run")["CF_HA"] == 1


def test_a_model_maps_redefines_traces_and_compares(toolbox, heights, tmp_path):
    plots = tmp_path / "plots.csv"
    plots.write_text("id,x,y,class\n1,2600050,1200150,CF\n2,2600200,1200050,NF\n3,2700000,1200050,NF\n")
    source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm("Stands")
    model.addModelParameter(QgsProcessingParameterRasterLayer("CHM"), QgsProcessingModelParameter("CHM"))
    after = {name: source.fromChildOutput(name, "OUTPUT") for name in ("map", "regenerate")}
    for name, inputs in {
        "map": {"HEIGHT": source.fromModelParameter("CHM"), "LOAD": False},
        "regenerate": {"RUN": after["map"], "SETTINGS": "tree_height=4,5; min_area=1000, correction=0"},
        "polygons": {"RUN": after["regenerate"]},
        "plots": {
            "RUN": after["regenerate"],
            "PLOTS": str(plots),
            "CRS": "EPSG:2056",
            "REPORT": str(tmp_path / "r.html"),
        },
    }.items():
        child = QgsProcessingModelChildAlgorithm(f"forestlens:{name}")
        child.setChildId(name)
        for key, value in inputs.items():
            child.addParameterSources(
                key, [value if isinstance(value, source) else source.fromStaticValue(value)]
            )
        if name != "map":
            output = QgsProcessingModelOutput(name, name)
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({name: output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    # Their names differ between versions of QGIS.
    names = {each.description(): each.name() for each in model.destinationParameterDefinitions()}
    files = {"regenerate": "run", "polygons": "s.gpkg", "plots": "p.gpkg"}
    results = toolbox.run(
        model, CHM=heights, **{names[step]: tmp_path / file for step, file in files.items()}
    )

    definition = Run.open(results[names["regenerate"]]).definition
    assert (definition.tree_height, definition.min_area, definition.correction) == (4.5, 1000, 0)
    stands = QgsVectorLayer(results[names["polygons"]])
    assert stands.featureCount() > 0 and stands.renderer().type() == "categorizedSymbol"
    compared = results["CHILD_RESULTS"]["plots"]
    assert (compared["COMPARED"], compared["OUTSIDE"]) == (2, 1) and (tmp_path / "r.html").is_file()


def test_a_web_map_is_mapped_and_the_dock_can_take_it_over(toolbox, tmp_path):
    with MapServer(write_raster(tmp_path / "served.tif", PICTURE, pixel=2)) as server:
        extent = "2600200,2600260,1200000,1200050 [EPSG:2056]"
        layer = server.layer("wms")
        results = toolbox.run("map", IMAGE=layer, EXTENT=extent, DEFINITION="fao", OUTPUT=tmp_path / "run")
    assert sum(results[f"{key}_HA"] for key in ("NF", "OF", "CF", "SF")) == pytest.approx(0.3)
    (loaded,) = toolbox.load()
    assert loaded.renderer().type() == "paletted" and Stack.of(loaded).run().definition.tree_height == 5
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run", "served.tif"]


def test_bad_input_and_a_cancel_are_told_plainly(toolbox, heights, tmp_path):
    assert not toolbox.run("map", OUTPUT=tmp_path / "run")
    assert "give imagery or a canopy height model" in toolbox.log.errors[0]
    assert not toolbox.run("map", HEIGHT=heights, EXTENT="0,9,0,9 [EPSG:4326]", OUTPUT=tmp_path / "run")
    assert "outside the input" in toolbox.log.errors[0] and "Traceback" not in toolbox.log.errors[0]

    def cancel():
        wait_until(lambda: list(tmp_path.glob("*partial")))
        toolbox.log.cancel()

    large = write_raster(tmp_path / "large.tif", np.full((3000, 3000), 9, np.float32))
    assert not toolbox.run("map", cancel, HEIGHT=large, OUTPUT=tmp_path / "run")
    assert not list(tmp_path.glob("run*"))


def test_fetch_credits_its_layers(toolbox, tmp_path, monkeypatch):
    with StacServer() as stac:
        monkeypatch.setenv("FORESTLENS_STAC_URL", stac.api)
        tile = write_raster(tmp_path / "tile.tif", PICTURE, north=1_200_000)
        for year in (2020, 2023):
            stac.add(IMAGE, f"{year}_2600-1199", tile.read_bytes())
        extent = "2600010,2600060,1199900,1199950 [EPSG:2056]"
        results = toolbox.run("fetch", EXTENT=extent, WITH_DEM=False, YEAR=2020, OUTPUT=tmp_path / "swiss")
    (loaded,) = toolbox.load()
    assert loaded.isValid() and loaded.source() == results["IMAGE"]
    assert (loaded.name(), attribution(loaded)) == ("SWISSIMAGE 2020", "©swisstopo")


def test_train_writes_a_model(toolbox, tmp_path):
    (tmp_path / "data").mkdir()
    for number in range(4):
        west = 2_600_000 + 1000 * number
        write_raster(tmp_path / "data" / f"{number}_rgb.tif", PICTURE, pixel=0.5, west=west)
        write_raster(tmp_path / "data" / f"{number}_height.tif", made_up_heights()[:128, 60:188], west=west)
    out = tmp_path / "mine.safetensors"
    results = toolbox.run("train", DATA=tmp_path / "data", FROM=BUNDLED_MODEL, STEPS=2, OUTPUT=out)
    card = read_card(results["OUTPUT"])
    assert (card.name, card.training["steps"]) == ("mine", 2)


def test_it_runs_without_an_event_loop_on_relative_paths(toolbox, heights, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("forestlens:map")
    parameters = {"HEIGHT": heights.name, "OUTPUT": "my run"}
    context, log = QgsProcessingContext(), Log()
    results, succeeded = algorithm.run(parameters, context, log)
    assert succeeded, log.errors
    assert results["CF_HA"] == Run.open(tmp_path / "my run").areas["CF"] > 3
