import json

import numpy as np
import pytest
from made_up import WEST, canopy, infrared, save

from forestlens.core.card import BUNDLED_MODEL, ModelCard, read_card
from forestlens.core.concepts import canopy_density, tree_height
from forestlens.core.errors import Cancelled, ForestLensError
from forestlens.core.progress import Progress
from forestlens.engine.cli import main
from forestlens.engine.jobs import adapt, evaluate, train, train_correction
from forestlens.engine.training.folder import read_folder
from forestlens.engine.training.scene_reader import SceneReader
from forestlens.models.correction import load_corrector
from forestlens.models.model import Model


def site(folder, name="own_1", side=128, seed=0, west=WEST, extras=()):
    """Made-up ground on which taller is darker."""
    height = canopy(side, seed).astype("f4")
    light = 1.4 - height.repeat(2, 1).repeat(2, 2) / 30
    image = (np.array([70, 95, 60])[:, None, None] * light).astype("u1")
    rasters = {
        "rgb": (image, 0.5),
        "height": (height, 1),
        "nir": (infrared(image), 0.5),
        "dem": (np.full_like(height, 1500), 1),
        "surface": (height + 1500, 1),
        "labels": (np.where(height > 3, 2, 0).astype("u1"), 1),
        "th": (tree_height(height[0])[None], 1),
        "tcd": (canopy_density(height[0])[None], 1),
    }
    return {
        role: save(folder / f"{name}_{role}.tif", *rasters[role], west=west)
        for role in ("rgb", "height", *extras)
    }


def test_train_and_evaluate_from_the_command_line(tmp_path, capsys):
    site(tmp_path / "train", side=64, extras=("nir", "dem", "labels"))
    site(tmp_path / "val", "other_1", 48, 1, extras=("nir", "dem", "labels"))
    (tmp_path / "test").mkdir()
    (tmp_path / "test" / "never_rgb.tif").write_text("training must not read this")
    model = str(tmp_path / "Mein Modell.safetensors")
    assert main(["train", "--data", str(tmp_path), "--steps", "3", "--nir", "--terrain", "--out", model]) == 0
    assert "3 steps" in capsys.readouterr().out
    card = read_card(model)
    assert (card.name, card.bands[-1], card.terrain, card.corrects) == ("Mein Modell", "nir", True, True)
    assert len(load_corrector(model).centres) == 4

    plots = tmp_path / "plots.svg"
    assert (
        main(["evaluate", "--model", model, "--data", str(tmp_path / "val"), "--plots", str(plots), "--json"])
        == 0
    )
    result = json.loads(capsys.readouterr().out)
    assert result["th_rmse"] == pytest.approx(card.scores["validation"]["th_rmse"], rel=0.05)
    assert np.sum(result["sources"]["other"]["four_classes"]["confusion"]) == 48 * 48
    assert plots.stat().st_size > 10_000


def test_the_papers_network_trains_without_labels_or_terrain_and_says_so(tmp_path):
    site(tmp_path / "train", side=64)
    site(tmp_path / "val", side=16, seed=1)
    result = train.run(data=tmp_path, network="paper", steps=1, out=tmp_path / "m")
    assert "terrain" in result["warnings"][0] and not result["card"]["corrects"]
    assert (load_corrector(tmp_path / "m").centres == load_corrector(BUNDLED_MODEL).centres).all()


def test_a_cancelled_training_leaves_a_checkpoint_and_resumes(tmp_path):
    site(tmp_path / "data")
    steps = []
    cancel = Progress(lambda _, text, details: steps.extend(details), lambda: bool(steps))
    job = {"data": tmp_path / "data", "steps": 3, "out": tmp_path / "m"}
    with pytest.raises(Cancelled):
        train.run(**job, progress=cancel)
    assert not (tmp_path / "m").exists()
    with pytest.raises(ForestLensError, match="--resume"):
        train.run(**job)
    assert train.run(**job, resume=True)["card"]["training"]["steps"] == 3
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "m"]


def test_model_labelled_ground_is_scored_apart(tmp_path):
    site(tmp_path, "a_1", 32)
    site(tmp_path, "b_1", 48)
    (tmp_path / "index.csv").write_text("Name;Source;Height origin\r\nB_1;Höhe;model-labelled\r\n", "utf-16")
    result = evaluate.run(data=tmp_path)
    assert result["hectares"] == 32 * 32 / 1e4 and set(result["sources"]) == {"a", "Höhe (model-labelled)"}


def test_surface_minus_terrain_is_the_height(tmp_path):
    site(tmp_path, side=32, extras=("surface", "dem"))["height"].unlink()
    ground = SceneReader(*read_folder(tmp_path), ModelCard(""))
    np.testing.assert_allclose(next(ground.scenes()).height, canopy(32)[0], atol=1e-3)
    assert "buildings" in ground.warnings[0]


def test_scattered_plots_become_scenes_of_their_own(tmp_path):
    files, height = site(tmp_path), np.full((1, 128, 128), np.nan, "f4")
    height[:, :20, :30] = height[:, 70:110, 10:50] = height[:, 75:95, 100:] = 5
    height[:, 80:83] = np.nan  # a narrow gap splits nothing
    save(files["height"], height, 1)
    scenes = SceneReader(*read_folder(tmp_path), ModelCard("")).scenes()
    assert [scene.shape for scene in scenes] == [(20, 30), (40, 40), (20, 28)]


def test_adapting_lowers_the_error_on_held_out_ground(tmp_path):
    files, curves = site(tmp_path, side=160), []
    progress = Progress(lambda _, text, details: curves.append(details.get("loss")))
    result = adapt.run(
        image=files["rgb"], height=files["height"], steps=25, out=tmp_path / "m", progress=progress
    )
    assert result["better"] and result["after"]["th_rmse"] < result["before"]["th_rmse"]
    assert any(curves) and read_card(tmp_path / "m").scores["held_out"] == result["after"]
    old, new = (Model.load(path).correction.propose.weight for path in (BUNDLED_MODEL, tmp_path / "m"))
    assert (old == new).all()


@pytest.mark.parametrize(
    ("th", "tcd", "forest", "better"),
    [(3, 12, 1, True), (5, 16, 1, False), (1, 18, 1, False), (3, 12, 0, False)],
)
def test_what_counts_as_better(th, tcd, forest, better):
    def scores(th, tcd):
        presence = {"accuracy": 1, "confusion": [[9, 0], [0, forest]]}
        return {
            "hectares": 1,
            "th": {"rmse": th, "bias": 0},
            "tcd": {"rmse": tcd},
            "presence_by_rules": presence,
        }

    assert adapt.is_better(scores(4, 15), scores(th, tcd)) == better


def test_the_correction_is_learned_from_concepts_alone(tmp_path):
    for seed in range(2):
        site(tmp_path / "data", f"tile_{seed}", 64, seed, extras=("th", "tcd", "labels"))
    result = train_correction.run(data=tmp_path / "data", steps=2, leave_one_out=True, out=tmp_path / "m")
    assert np.sum(result["scores"]["four_classes"]["confusion"]) == 2 * 64 * 64
    old, new = (load_corrector(path) for path in (BUNDLED_MODEL, tmp_path / "m"))
    assert new.definition == old.definition and not new.module.read.weight.equal(old.module.read.weight)
    assert result["modes"][0]["name"] == "changes no class"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"data": "nowhere"}, "not a folder"),
        ({"minutes": -1}, "minutes is -1"),
        ({"variant": "bb"}, "labels alone"),
        ({"variant": "bb", "network": "compact"}, "Only the paper's network"),
        ({"terrain": True}, "takes terrain"),
        ({"nir": True}, "near-infrared"),
        ({"parent": BUNDLED_MODEL, "network": "paper"}, "cannot become"),
        ({"out": BUNDLED_MODEL}, "bundled model"),
        ({"out": __file__}, "is not a model"),
    ],
)
def test_bad_requests_are_refused_before_training(tmp_path, change, words):
    site(tmp_path / "data")
    with pytest.raises(ForestLensError, match=words):
        train.run(**{"data": tmp_path / "data", "steps": 1, "out": tmp_path / "m", **change})
    assert [path.name for path in tmp_path.iterdir()] == ["data"]


def test_adapting_names_what_is_wrong_with_the_ground(tmp_path):
    here, away = site(tmp_path), site(tmp_path, "away", west=WEST + 5000)
    flat = save(tmp_path / "flat.tif", np.zeros((1, 128, 128), "f4"), 1)
    small = site(tmp_path, "small", 50)
    for height, words in (
        (away["height"], "do not overlap"),
        (flat, "no trees"),
        (small["height"], "too little"),
    ):
        with pytest.raises(ForestLensError, match=words):
            adapt.run(image=here["rgb"], height=height, steps=1, out=tmp_path / "m")
