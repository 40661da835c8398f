"""The catalogues against the source. `python scripts/texts.py de` lists what one lacks."""

import ast
import copy
import gettext
import json
import re
import runpy
from pathlib import Path

import polib
import pytest

from forestlens.core import modes, text
from forestlens.core.classes import FOREST_TYPES, OF
from forestlens.core.definition import Definition, resolve
from forestlens.core.errors import ForestLensError, in_words
from forestlens.core.explanation import Pixel, explain
from forestlens.core.text import Message, later, tr

ROOT = Path(__file__).parents[2]
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "texts.py"))
PLACEHOLDER = re.compile(r"\{[^{}]*\}")


@pytest.fixture(scope="module")
def used():
    return set(SCRIPT["texts"]())


@pytest.fixture(params=["de", "fr", "it"])
def language(request, monkeypatch):
    monkeypatch.setattr(text, "_language", request.param)
    return request.param


@pytest.fixture
def catalogue(language):
    return {entry.msgid: entry.msgstr for entry in polib.pofile(str(text.TRANSLATIONS / f"{language}.po"))}


def refusal(*arguments):
    with pytest.raises(ForestLensError) as error:
        resolve(*arguments)
    return tr(in_words(error.value))


def test_no_text_is_missing_or_unused(catalogue, used):
    assert used - {english for english, words in catalogue.items() if words.strip()} == set()
    assert set(catalogue) - used == set()


def test_the_compiled_catalogue_is_current_and_says_that_a_model_translated_it(catalogue, language):
    with (text.TRANSLATIONS / f"{language}.mo").open("rb") as file:
        compiled = gettext.GNUTranslations(file)
    assert all(compiled.gettext(english) == (words or english) for english, words in catalogue.items())
    assert polib.pofile(str(text.TRANSLATIONS / f"{language}.po")).header.startswith("Model-translated")


def test_no_text_that_qgis_shows_names_a_flag_or_a_command(used):
    assert [words for words in used if re.search(r"(?<![\w-])--[a-z]|`forestlens", words)] == []


def test_no_message_is_finished_before_it_can_be_translated():
    sources = {path for files in SCRIPT["texts"]().values() for path in files if path.endswith(".py")}
    finished = [
        f"{path}:{node.lineno}"
        for path in sources
        for node, _ in SCRIPT["text_arguments"](ast.parse((ROOT / path).read_text(encoding="utf-8")))
        if isinstance(node, (ast.JoinedStr, ast.BinOp))
    ]
    assert finished == []


def test_what_is_filled_in_is_kept(catalogue):
    for english, words in catalogue.items():
        assert sorted(PLACEHOLDER.findall(words)) == sorted(PLACEHOLDER.findall(english)), english


def test_no_two_mnemonics_are_alike(catalogue):
    labels = [words for english, words in catalogue.items() if re.search(r"&\w", english)]
    keys = {re.search(r"&(\w)", label)[1].lower() for label in labels}
    assert len(keys) == len(labels) > 1


def test_an_explanation_is_translated(language):
    words = explain(Pixel(OF, 12, 35, (0, 0, 0, 2)), Definition(), (2, 10))["text"]
    start = {
        "de": "Offener Wald. Die Bäume sind 12.0 m hoch (mindestens 3)",
        "fr": "Forêt clairsemée. Les arbres mesurent 12.0 m (au moins 3)",
        "it": "Bosco rado. Gli alberi sono alti 12.0 m (almeno 3)",
    }[language]
    assert words.startswith(start) and " the " not in words.lower()


def test_legends_are_translated(language):
    names = [tr(FOREST_TYPES[-1].name), tr(modes.EFFECTS[0].name)]
    expected = {
        "de": ["Gebüschwald", "ändert keine Klasse"],
        "fr": ["Forêt buissonnante", "ne change aucune classe"],
        "it": ["Bosco arbustivo", "non cambia alcuna classe"],
    }
    assert names == expected[language]


def test_an_error_is_translated_around_its_values(language):
    expected = {
        "de": "tree_height ist 70; geben Sie einen Wert von 0 bis 60 m an.",
        "fr": "tree_height vaut 70\u00a0; indiquez une valeur de 0 à 60 m.",
        "it": "tree_height è 70; indicare un valore da 0 a 60 m.",
    }
    assert refusal(None, ["tree_height=70"]) == expected[language]


def test_an_error_within_an_error_is_translated(monkeypatch, tmp_path):
    monkeypatch.setattr(text, "_language", "de")
    (tmp_path / "ours.json").write_text('{"tree_hight": 5}')
    assert refusal(tmp_path / "ours.json") == (
        "ours.json: «tree_hight» ist kein Schlüssel einer Definition; meinten Sie tree_height?"
    )


def test_our_words_in_a_message_are_translated_and_the_users_are_not(monkeypatch):
    monkeypatch.setattr(text, "_language", "de")
    template = "{name} (edited)"
    assert tr(later(template, name="Open forest {name}")) == "Open forest {name} (geändert)"
    assert tr(later(template, name=later("Open forest"))) == "Offener Wald (geändert)"
    assert resolve("swiss-nfi", ["tree_height=4"]).title == "Schweiz (LFI) (geändert)"


def test_a_message_keeps_its_template_through_files_and_copies(monkeypatch):
    monkeypatch.setattr(text, "_language", "de")
    error = ForestLensError(
        "{name} (edited)", name=later("{names} and {count:,} more", names="a", count=1200)
    )
    copies = (
        Message.from_dict(json.loads(json.dumps(str(error).to_dict()))),
        copy.deepcopy(error),
    )
    assert str(error) == "a and 1,200 more (edited)"
    assert {tr(str(one)) for one in copies} == {"a und 1,200 weitere (geändert)"}


def test_only_the_command_line_is_told_the_flag():
    message = later("Choose its column.", flag="--class-field")
    assert (message, tr(message)) == ("Choose its column (--class-field).", "Choose its column.")


def test_a_language_without_a_catalogue_is_english(monkeypatch):
    monkeypatch.setattr(text, "_language", "de")
    text.set_language("sv_SE")
    assert (tr("Open forest"), tr("Reading a.tif")) == ("Open forest", "Reading a.tif")
