"""What holds for every declared job, whoever adds one."""

import inspect
import pkgutil
import runpy
import subprocess
import sys
from pathlib import Path

import made_up
import numpy as np
import pytest

import forestlens
from forestlens import api
from forestlens.core.errors import ForestLensError
from forestlens.core.jobs import declared_jobs
from forestlens.core.jobs.declaration import Offered, options_of
from forestlens.core.jobs.mapping import MapJob
from forestlens.core.jobs.plots import PlotsJob
from forestlens.core.jobs.runs import PolygonsJob
from forestlens.core.jobs.species import SpeciesMapJob, SpeciesTrainJob
from forestlens.core.jobs.stands import StandsJob
from forestlens.core.jobs.training import TrainJob
from forestlens.engine import jobs
from forestlens.engine.performing import performs

ROOT = Path(forestlens.__file__).parent
SPECIES = {"model": "m", "image": "i", "out": "o"}


def test_the_manuals_option_tables_are_current():
    script = runpy.run_path(str(ROOT / "scripts" / "option_tables.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run scripts/option_tables.py"


def test_each_job_has_one_declaration_and_one_module():
    assert set(declared_jobs()) == {module.name for module in pkgutil.iter_modules(jobs.__path__)}


def test_the_declarations_need_no_library_but_numpy():
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['torch', 'rasterio', 'shapely', 'scipy', 'qgis']));"
        f"import runpy; runpy.run_path({str(ROOT / 'tests' / 'conftest.py')!r});"
        "from forestlens.core.jobs import declared_jobs; assert declared_jobs()"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr == ""


@pytest.mark.parametrize("job", declared_jobs().values(), ids=declared_jobs())
def test_options_explain_themselves_differ_in_name_and_start_within_their_range(job):
    offered = options_of(job, Offered.EVERYWHERE).values()
    for names in ([option.flag for option in offered], [option.parameter for option in offered]):
        assert len(set(names)) == len(names)
    for option in offered:
        assert option.label and option.help
        assert option.initial is None or option.kind.read(option.initial, option.name) is not None


def test_values_are_read_as_people_type_them():
    job = SpeciesMapJob(**SPECIES, threshold="0,25", seeds="7", method="CAM", device="")
    assert (job.threshold, job.seeds, job.method, job.device) == (0.25, 7, "cam", "auto")
    assert job.image == (str(Path("i").absolute()),)
    assert PlotsJob(run="r", file="f", size="25 m", x_field="").size == 25
    assert TrainJob(data="d", out="o", variant="SBcorr⁺").variant == "sb-corr-plus"


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"seeds": 101}, "seeds is 101; give a value from 1 to 100."),
        ({"seeds": 2.5}, "seeds is 2.5; give a whole number."),
        ({"threshold": "high"}, "threshold is 'high'; give a number."),
        ({"method": "lime"}, "method cannot be lime; choose from sem, cam, gradcam, pcm."),
        ({"image": []}, "image is missing"),
        ({"bounds": (1, 2, 3)}, "west, south, east, north"),
    ],
)
def test_a_wrong_value_is_refused_by_name(wrong, words):
    with pytest.raises(ForestLensError, match=words):
        SpeciesMapJob(**{**SPECIES, **wrong})


def test_steps_replace_the_usual_minutes_but_not_those_that_are_given():
    budgets = [
        TrainJob(data="d", out="o", **budget).time_budget
        for budget in ({}, {"steps": 5}, {"steps": 5, "minutes": 2})
    ]
    assert budgets == [30, None, 2]


def test_a_job_knows_what_it_reads_and_writes(tmp_path):
    job = StandsJob(height=[tmp_path / "h.tif"], polygons=tmp_path / "s.gpkg", out=tmp_path / "o.csv")
    assert {path.name for path in job.paths_read()} == {"h.tif", "s.gpkg"}
    assert [path.name for path in job.paths_written()] == ["o.csv", "o_treetops.csv"]
    assert SpeciesTrainJob(stands="s.gpkg|layername=a", out="o").paths_read()[0].name == "s.gpkg"
    assert MapJob(out="o", polygons=["POLYGON EMPTY"]).paths_read() == []


def test_a_result_that_lacks_a_declared_key_is_a_fault(tmp_path):
    run = performs(PolygonsJob)(lambda job, progress: {"out": job.out})
    with pytest.raises(TypeError, match=r"area_ha.*layer.*stands"):
        run(run="r", out=tmp_path / "o.gpkg")


def test_the_python_functions_take_the_commands_options_and_return_its_result(tmp_path):
    heights = made_up.save(tmp_path / "chm.tif", np.full((1, 100, 100), 9, np.float32), 1)
    run = api.map_forest(tmp_path / "a", height=heights, height_unit="m")
    assert api.polygons(run=run, out=tmp_path / "s.gpkg")["area_ha"] == 1
    assert api.regenerate(run, tmp_path / "b", settings={"tree_height": 8}).definition.tree_height == 8
    assert inspect.signature(api.species_map).parameters["seeds"].default == 10
    assert "seeds: Example pixels" in api.species_map.__doc__
    with pytest.raises(TypeError, match="out"):
        api.polygons(run=run)
