"""What scripts/try-release does inside QGIS. Each stage is one start of QGIS on the same profile."""

import os
import signal
import sys
import zipfile
from pathlib import Path

import driver
import pyplugin_installer
import qgis.utils
import tutorial
from qgis.core import QgsApplication, QgsProject

HOME, STAGE = Path(os.environ["FORESTLENS_TRIAL"]), os.environ["FORESTLENS_STAGE"]
PROFILE = Path(QgsApplication.qgisSettingsDirPath())
ENGINE, PROJECT = PROFILE / "forestlens" / "engine", HOME / "Revier Süd.qgz"


def check(what: str, holds: object, controller: object = None) -> None:
    if not holds:
        raise AssertionError(f"{what}. {controller.dock.status.message.text() if controller else ''}")
    os.write(1, f"ok: {what}\n".encode())


def install(archive: Path) -> None:
    pyplugin_installer.instance().installFromZipFile(str(archive))


def forest(controller) -> float:
    areas = controller.workspace.run.areas
    return sum(areas.values()) - areas["NF"]


def plots_drawn() -> list:
    layers = QgsProject.instance().mapLayers().values()
    return [
        plot["outcome"]
        for layer in layers
        if hasattr(layer, "fields") and "outcome" in layer.fields().names()
        for plot in layer.getFeatures()
    ]


def interrupt() -> None:
    install(HOME / "forestlens.zip")
    check("the zip installs and starts", "forestlens" in qgis.utils.plugins)
    controller = driver.open_dock()
    check("the dock offers to install the engine", controller.dock.engine_panel.install.isVisible())
    controller.dock.engine_panel.install.click()
    driver.wait_until(
        lambda: list(ENGINE.glob("env-*/lib/*/site-packages/sympy")) or not controller.dock.status.rows
    )
    check("QGIS is killed in the middle of that", controller.dock.status.rows, controller)
    (HOME / f"{STAGE}.passed").touch()
    for child in Path(f"/proc/self/task/{os.getpid()}/children").read_text().split():
        os.kill(int(child), signal.SIGKILL)
    os.kill(os.getpid(), signal.SIGKILL)


def work() -> None:
    controller = driver.open_dock()
    driver.tidy_window()
    check("the half-built engine is not used", controller.dock.engine_panel.install.isVisible())
    controller.dock.engine_panel.install.click()
    driver.settle(controller)
    check("the engine installs", controller.pages["map"].panel.sample.isVisible(), controller)
    check("the half-built one is gone", len(list(ENGINE.glob("env-*"))) == 1)
    tutorial.get_sample(controller, PROJECT)
    tutorial.map_view(controller)
    check("the sample is mapped", controller.workspace.run and forest(controller) > 1, controller)
    before = forest(controller)
    tutorial.edit(controller, "open_cover", 55)
    check("a stricter definition shrinks the forest", forest(controller) < before, controller)
    tutorial.load_plots(controller, HOME / "Stichproben.csv")
    check("plots are compared", len(plots_drawn()) == len(tutorial.PLOTS), controller)
    check("the project is saved", QgsProject.instance().write())


def upgrade() -> None:
    QgsProject.instance().read(str(PROJECT))
    controller = driver.open_dock()
    tutorial.await_plots(controller)
    check("it reopens with its definition", controller.workspace.definition.open_cover == 55, controller)
    check("and with its plots", len(plots_drawn()) == len(tutorial.PLOTS), controller)

    version, engine = sys.modules["forestlens"].__version__, controller.workspace.engine.pid
    old_modules = {name: module for name, module in sys.modules.items() if name.startswith("forestlens.")}
    (HOME / "newer").mkdir()
    with (
        zipfile.ZipFile(HOME / "forestlens.zip") as old,
        zipfile.ZipFile(HOME / "newer/forestlens.zip", "w") as new,
    ):
        for name in old.namelist():
            versioned = name in ("forestlens/core/version.py", "forestlens/metadata.txt")
            new.writestr(
                name, old.read(name).replace(version.encode(), b"99.0.0") if versioned else old.read(name)
            )
    install(HOME / "newer" / "forestlens.zip")
    controller = driver.open_dock()
    check("an upgrade takes effect at once", sys.modules["forestlens"].__version__ == "99.0.0")
    stale = [name for name, module in old_modules.items() if sys.modules.get(name) is module]
    check(f"no old code stays loaded {stale or ''}", not stale and not Path(f"/proc/{engine}").exists())
    tutorial.edit(controller, "open_cover", 30)
    check(
        "the engine is kept, and the old run is editable",
        controller.workspace.run.definition.open_cover == 30,
        controller,
    )
    check(
        "Processing has the algorithms", QgsApplication.processingRegistry().algorithmById("forestlens:map")
    )

    engine = controller.workspace.engine.pid
    pyplugin_installer.instance().uninstallPlugin("forestlens", quiet=True)
    driver.pause(1)
    gone = not (PROFILE / "python/plugins/forestlens").exists() and not Path(f"/proc/{engine}").exists()
    check("uninstalling leaves no plugin and no process", gone)
    QgsProject.instance().read(str(PROJECT))
    (types,) = QgsProject.instance().mapLayersByName("Forest type")
    check("the project still shows its map", types.isValid() and types.renderer().type() == "paletted")


{"interrupt": interrupt, "work": work, "upgrade": upgrade}[STAGE]()
(HOME / f"{STAGE}.passed").touch()
