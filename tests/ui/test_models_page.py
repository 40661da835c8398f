import shutil

import numpy as np
import pytest

from forestlens.core.card import BUNDLED_MODEL, ModelCard
from forestlens.ui import dialogs, settings
from forestlens.ui.models import library
from forestlens.ui.models.card import card_html


@pytest.fixture
def page(user, monkeypatch):
    monkeypatch.setattr(library, "folder", lambda: user.folder / "models")
    monkeypatch.setattr(dialogs, "ask", lambda *_: True)
    user.workspace.model_changed.emit()
    return user.page("models")


def add(user, page, monkeypatch, path):
    monkeypatch.setattr(dialogs, "choose_file", lambda *_: path)
    user.click(page.panel.add)
    user.wait()


def test_the_bundled_model_is_in_use_and_shows_its_card(page):
    assert not page.panel.use.isEnabled() and not page.panel.remove.isEnabled()
    for part in ("red, green, blue at 0.5 m", "Trained on", "Height error", "Limits", "Licence"):
        assert part in page.panel.card.text()


def test_a_colleagues_model_is_added_used_and_deleted(user, page, monkeypatch):
    shutil.copy(BUNDLED_MODEL, user.folder / "given.safetensors")
    add(user, page, monkeypatch, user.folder / "given.safetensors")
    assert page.panel.models.count() == 2 and settings.read(settings.MODEL) == ""
    user.click(page.panel.use)
    assert library.default() == user.folder / "models" / "given.safetensors"
    user.click(page.panel.remove)
    assert library.default() == BUNDLED_MODEL and page.panel.models.count() == 1
    assert (user.folder / "given.safetensors").exists()


@pytest.mark.parametrize(
    ("name", "words"), [("sb.pt", "web page"), ("sb.safetensors", "not a ForestLens model")]
)
def test_a_failed_download_is_named_and_not_added(user, page, monkeypatch, name, words):
    (user.folder / name).write_text("<html>Sign in</html>")
    add(user, page, monkeypatch, user.folder / name)
    assert words in user.message and page.panel.models.count() == 1


def test_a_card_is_text_not_markup(tmp_path):
    card = ModelCard("x", data="<img src=x>", limits=("<b>",), licence="<a href=x>")
    shown = card_html(library.Shelved(tmp_path, card))
    assert "&lt;img" in shown and "&lt;b&gt;" in shown and "<a " not in shown


def test_adapting_says_what_it_lacks(user, page):
    user.click(page.panel.adapting.adapt)
    assert "needs imagery and a height model" in user.message


def test_adapting_draws_its_curve_and_a_better_model_becomes_the_default(user, page, monkeypatch):
    rows, columns = np.mgrid[:160, :160]
    heights = np.where(np.sin(rows / 7) * np.sin(columns / 9) > 0, 15, 0).astype(np.float32)
    image = np.where(heights.repeat(2, 0).repeat(2, 1) > 0, 50, 140).astype(np.uint8)[None].repeat(3, 0)
    user.add_raster(user.write_raster(user.folder / "Wald é.tif", image, pixel=0.5))
    user.add_raster(user.write_raster(user.folder / "heights.tif", heights))
    user.wait()
    arguments, form = page.adapt_arguments, page.panel.adapting
    monkeypatch.setattr(page, "adapt_arguments", lambda: {**arguments(), "minutes": None, "steps": 25})
    user.click(form.adapt)
    user.wait_until(lambda: form.curve.loss or not page.request.running)
    assert page.request.running and not form.adapt.isEnabled(), user.message
    user.wait()
    assert "is better" in form.verdict.text() and "Before" in form.scores.text()
    assert "Adapted to Wald é" in user.pages["map"].panel.facts.text()


def test_a_model_that_got_worse_is_not_made_the_default(user, page):
    scores = {"before": {"th_rmse": 3.0}, "after": {"th_rmse": 4.0}}
    page._adapted(
        {
            "model": "worse.safetensors",
            "name": "Worse",
            "better": False,
            "loss": [],
            "validation": [],
            **scores,
        }
    )
    assert library.default() == BUNDLED_MODEL and "no better" in page.panel.adapting.verdict.text()
