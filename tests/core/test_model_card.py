import json

import pytest

from forestlens.core.card import BUNDLED_MODEL, ModelCard, read_card
from forestlens.core.errors import ForestLensError
from forestlens.core.recipes import variant_name


def model_file(path, **metadata):
    header = json.dumps({"__metadata__": {"forestlens": json.dumps(metadata)}}).encode()
    path.write_bytes(len(header).to_bytes(8, "little") + header)
    return path


def test_the_bundled_card_tells_what_a_user_needs():
    card = read_card(BUNDLED_MODEL)
    assert (card.network, card.pixel_size, card.bands) == ("compact", 0.5, ("red", "green", "blue"))
    assert card.data and card.limits and card.licence and card.th_error and card.tcd_error
    assert BUNDLED_MODEL.stat().st_size < 10e6


def test_the_typical_errors_are_the_first_that_the_card_shows():
    scores = {}
    for size, ground in enumerate(("validation", "held_out", "test", "tall_forest")):
        scores[ground] = {"th_rmse": size, "tcd_rmse": 10 + size}
        assert ModelCard("", scores=scores).typical_errors == (size, 10 + size)
    assert ModelCard("", scores={"validation": {"accuracy": 0.9}}).typical_errors is None


def test_a_card_of_format_1_stays_readable_and_unknown_fields_pass(tmp_path):
    card = {"name": "Höhe", "network": "paper", "terrain": True, "added_later": 1}
    read = read_card(model_file(tmp_path / "m", format_version=1, card=card))
    assert (read.name, read.pixel_size, read.terrain_pixel_size, read.cover_heights) == (
        "Höhe",
        0.25,
        0.5,
        (),
    )


@pytest.mark.parametrize(
    ("metadata", "words"),
    [
        ({"format_version": 3, "card": {}}, "newer ForestLens"),
        ({"format_version": 1}, "only a run's correction"),
        ({"format_version": 1, "card": {"name": 3}}, "damaged"),
        ({"format_version": 1, "card": {"name": "x", "scores": {"test": {"th_rmse": "<b>"}}}}, "damaged"),
    ],
)
def test_odd_metadata_is_refused_in_words(tmp_path, metadata, words):
    with pytest.raises(ForestLensError, match=words):
        read_card(model_file(tmp_path / "m", **metadata))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not a ForestLens model"),
        (b"<html>Sign in</html>", "not a ForestLens model"),
        ((200_000).to_bytes(8, "little") + b"[" * 200_000, "not a ForestLens model"),
        (b"PK\x03\x04" + bytes(range(60)), "import-model"),
        (None, "incomplete"),
    ],
    ids=["empty", "page", "brackets", "checkpoint", "cut"],
)
def test_other_files_are_refused_in_words(tmp_path, content, words):
    (tmp_path / "m").write_bytes(BUNDLED_MODEL.read_bytes()[:-100] if content is None else content)
    with pytest.raises(ForestLensError, match=words):
        read_card(tmp_path / "m")


def test_variants_go_by_the_papers_and_the_authors_names():
    names = ["SBcorr⁺", "sb_corrp", "SBrules-", "BB single-task", "bb"]
    expected = ["sb-corr-plus", "sb-corr-plus", "sb-rules-minus", "bb-single-task", "bb"]
    assert [variant_name(name) for name in names] == expected
    with pytest.raises(ForestLensError, match="choose from"):
        variant_name("vit")
