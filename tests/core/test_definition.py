import json

import pytest

from forestlens.core.definition import KEYS, Definition, presets, resolve
from forestlens.core.errors import ForestLensError
from forestlens.core.run import About


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.json").write_bytes(text.encode(encoding))
    return Definition.load(tmp_path / "mine.json")


def test_a_saved_definition_comes_back_whole(tmp_path):
    definition = Definition(tree_height=2.125, min_area=1234.567, name='Süd "1,5"', notes="a // b")
    definition.save(tmp_path / "a.json")
    assert Definition.load(tmp_path / "a.json").to_dict() == definition.to_dict()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_encoding_loads(tmp_path, encoding):
    definition = load(tmp_path, '{"name": "Forêt",\r\n "tree_height": 5}', encoding)
    assert (definition.name, definition.tree_height) == ("Forêt", 5)


@pytest.mark.parametrize(
    "text",
    [
        '{"Tree_Height": 4.5, "MIN AREA": 5000}',
        '{"tree_height": 4,5, "min_area": 5000}',
        '{"tree_height":4,5,"min_area":5\'000,}',
        '{"tree-height": "4,5 m", "min_area": "5 000 m2"}',
        "{“tree_height”: 4.5, “min_area”: 5000}",
        '{"tree_height": 4.5, // ours\n "min_area": 5000}',
    ],
)
def test_hand_edits_load(tmp_path, text):
    assert load(tmp_path, text) == Definition(tree_height=4.5, min_area=5000)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('{"tree_hieght": 5}', "tree_hieght.*did you mean tree_height"),
        ('{"shrub_height": 4}', "shrub_height.*above tree_height"),
        ('{"open_cover": 70}', "open_cover.*above closed_cover"),
        ('{"format_version": 3, "novelty": 1}', "newer ForestLens"),
        ('{"tree_height": "tall"}', "tree_height is 'tall'"),
        ('{"tree_height": NaN}', "tree_height"),
        ('{"tree_height": true}', "tree_height"),
        ('{"correction": 50}', "from 0 to 1"),
        ('{"min_area": 5,000}', "two ways"),
        ('{"min_area": 5.000}', "two ways"),
        ('{"min_area": 1, "Min_Area": 2}', "twice"),
        ('{"tree_height": 5\n"open_cover": 10}', "line 2"),
        ("[]", "no definition"),
        ("", "line 1"),
    ],
)
def test_faults_are_named(tmp_path, text, named):
    with pytest.raises(ForestLensError, match=named):
        load(tmp_path, text)


def test_presets_are_whole_and_only_the_learned_one_is_corrected():
    known = presets()
    assert {"swisstlm3d", "swiss-nfi", "fao", "eudr"} <= set(known)
    assert known["swisstlm3d-crowns"] == Definition()
    for name, preset in known.items():
        assert preset.source and "cannot be seen" in preset.notes
        assert preset.correction == name.startswith("swisstlm3d")
        assert (
            bool(preset.max_gap and preset.min_patch)
            == (name != "swisstlm3d-crowns")
            == ("ours" in preset.notes)
        )
    assert "unconfirmed" in known["swiss-nfi"].notes


def test_settings_apply_together_on_top_of_a_preset():
    definition = resolve("FAO", ["shrub_height=8", "Tree_Height = 9,5"])
    assert (definition.shrub_height, definition.tree_height, definition.name) == (8, 9.5, "FAO (edited)")
    with pytest.raises(ForestLensError, match="KEY=VALUE"):
        resolve(None, ["tree_height"])
    with pytest.raises(ForestLensError, match="swisstlm3d"):
        resolve("atlantis")


def test_the_file_has_a_version_and_every_key(tmp_path):
    Definition().save(tmp_path / "a.json")
    assert {"format_version", *KEYS} <= set(json.loads((tmp_path / "a.json").read_text()))


def test_a_run_says_which_keys_it_cannot_follow():
    compact, paper = About("image", {}, {"cover_heights": [0.5, 10]}), About("image", {}, {})
    assert not compact.locked() and set(paper.locked()) == {"cover_height", "cover_radius"}
    assert compact.fitted(Definition(cover_height=20)).cover_height == 10
    with pytest.raises(ForestLensError, match="set cover_radius=28"):
        paper.check(Definition(cover_radius=10))
