import sqlite3

import numpy as np
import pytest

from forestlens.core.errors import ForestLensError
from forestlens.core.plots.class_names import recognise
from forestlens.core.plots.outcomes import FOREST
from forestlens.core.plots.schemes import guess_scheme, split_by_cover, translate
from forestlens.core.plots.verdicts import Verdict, VerdictFile, match
from forestlens.core.tables import cells
from forestlens.core.tables.columns import coordinate_pairs
from forestlens.core.tables.delimited import read_delimited


@pytest.mark.parametrize(
    "text",
    [
        "2585050.5",
        "2585050,5",
        "2'585'050.5",
        "2’585’050,50",
        "2\u202f585\u202f050,5",
        "2.585.050,5",
        "2,585,050.5",
        "2.5850505E+06",
    ],
)
def test_numbers_in_any_locale(text):
    assert cells.numbers([text]).tolist() == [2585050.5]


def test_the_column_settles_an_ambiguous_number():
    assert cells.numbers(["1,234", "7,5"]).tolist() == [1.234, 7.5]
    assert cells.numbers(["1,234", "7.5"]).tolist() == [1234, 7.5]
    assert np.isnan(cells.numbers(["", "inf", "1e999", "ca. 5", "1.2.3", "1_000"])).all()


def test_cover_classes():
    covers = cells.percentages(["35 %", "21-40%", "(20, 40]", "(20,40]", "> 80", "<20", "20,5"])
    assert covers.tolist() == [35, 30.5, 30, 30, 90, 10, 20.5]


@pytest.mark.parametrize(
    ("names", "pair"),
    [
        ("Nr,Nord,Ost", "Ost,Nord"),
        ("X,COORDEX,COORDEY", "COORDEX,COORDEY"),
        ("idp,xl93,yl93", "xl93,yl93"),
        ("Y-Koordinate (m),X-Koordinate (m)", "X-Koordinate (m),Y-Koordinate (m)"),
        ("E_LV95,N_LV95,N", "E_LV95,N_LV95"),
        ("Breite,Länge", "Länge,Breite"),
        ("Province.x,Province.y,CoorX,Coory", "CoorX,Coory"),
        ("decimalLatitude,decimalLongitude", "decimalLongitude,decimalLatitude"),
    ],
)
def test_coordinate_columns_by_name(names, pair):
    assert coordinate_pairs(names.split(","))[0] == tuple(pair.split(","))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"]
)
def test_a_table_under_its_title_in_any_encoding(encoding):
    text = "Inventur 2024, Teil 1;;\r\n\r\nFläche;x;y\r\nGebüsch;1,5;2\r\n;;\r\nFläche;x;y\r\nForêt ;3;4\r\n"
    table = read_delimited(text.encode(encoding))
    assert table.columns == {"Fläche": ["Gebüsch", "Forêt"], "x": ["1,5", "3"], "y": ["2", "4"]}
    assert table.lines == [4, 7]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('x,y,c\n1,2,a\n1,2,"b\n1,2,c\n', "line 3"),
        ("x,y,c\n1,5,2,5,a\n3,5,4,5,b\n", "more cells than the header"),
    ],
)
def test_a_broken_table_is_refused_with_its_line(text, cause):
    with pytest.raises(ForestLensError, match=cause):
        read_delimited(text.encode())


@pytest.mark.parametrize(
    "names",
    [
        "Non-forest,open forest,CLOSED_FOREST,Shrub forest",
        "Nichtwald,Offener Wald,geschlossener Wald,Gebüschwald",
        "Non-forêt,Forêt ouverte,foret fermee,Forêt buissonnante",
        "Non bosco,Bosco aperto,Bosco chiuso,Arbusteto",
        "Fels,Wald offen,Wald,Gebueschwald",
    ],
)
def test_class_names(names):
    assert list(recognise(names.split(",")).values()) == ["NF", "OF", "CF", "SF"]


def test_plain_forest_has_no_type_unless_the_others_imply_one():
    assert recognise(["Wald", "Nichtwald", "Gebüschwald"])["Wald"] == "F"
    assert recognise(["Wald", "Gehoelzflaeche"]) == {"Wald": "CF", "Gehoelzflaeche": "F"}
    assert recognise(["ja", "nein"], "Wald") == {"ja": "F", "nein": "NF"}
    assert recognise(["ja", "nein"], "Besucht") == {}


def test_codes_are_only_guessed_where_they_are_known():
    assert guess_scheme("class", {"1", "2", "3"}) == "names"
    assert guess_scheme("KOMBWALDEN", {"1"}) == "swiss-nfi"
    found = translate(["1", "02", "3.0", "9", "x"], "csa", guess_scheme("CSA", set()), {"2": "NF", "X": "SF"})
    assert list(found.values()) == ["CF", "NF", "OF", "unknown", "SF"]


def test_table_12():
    category, cover = np.meshgrid([0, FOREST, 3], [20, 40, 60, 80, 100, np.nan], indexing="ij")
    assert split_by_cover(category, cover).tolist() == [[0] * 6, [0, 1, 1, 2, 2, FOREST], [0, 0, 0, 3, 3, 3]]


def test_a_later_verdict_replaces_the_earlier(tmp_path):
    store = VerdictFile(tmp_path / "new/verdicts.gpkg")
    assert store.read() == [] and not store.path.exists()
    last = [Verdict("B", 7.1, 46.0, "map_wrong"), Verdict("A'; --", 7.0, 46.0, "plot_outdated", "gefällt")]
    store.record([Verdict("A'; --", 7.0, 46.0, "map_wrong"), last[0]])
    store.record(last[1:])
    assert VerdictFile(store.path).read() == last


def test_a_verdict_follows_its_plot_but_not_a_namesake():
    verdict = Verdict("1", 7.0, 46.0, "map_wrong")

    def owners(names, longitudes):
        return list(match([verdict], names, np.array(longitudes), np.full(len(names), 46.0)))

    assert owners(["2", "1"], [7.0, 7.0003]) == [1]
    assert owners(["renamed", "lost"], [7.0, np.nan]) == [0]
    assert owners(["1"], [8.0]) == []


def test_foreign_and_newer_files_are_left_alone(tmp_path):
    store = VerdictFile(tmp_path / "hers.gpkg")
    store.path.write_bytes(b"her data " * 50)
    with pytest.raises(ForestLensError, match="left alone"):
        store.record([Verdict("A", 7, 46, "map_wrong")])
    assert store.path.read_bytes() == b"her data " * 50

    store = VerdictFile(tmp_path / "newer.gpkg")
    store.create()
    with sqlite3.connect(store.path) as database:
        database.execute("UPDATE forestlens SET value = '2'")
    with pytest.raises(ForestLensError, match="newer ForestLens"):
        store.read()
