import json

import pytest

from forestlens.core import decoding
from forestlens.core.decoding import decode, decode_and_tell
from forestlens.core.json_text import parse_json

WESTERN = ("cp1252", "mac_roman", "cp850")
CENTRAL = ("cp1250", "mac_latin2", "cp852")
TEXTS = {
    "Föhrenhölzli": WESTERN,
    "Gebüschwald": WESTERN,
    "Probefläche;Höhe;Überschirmung": WESTERN,
    "Forêt fermée": WESTERN,
    "non-forêt": WESTERN,
    "Épicéa, mélèze": WESTERN,
    "Località;densità": WESTERN,
    "Montaña, Cañón del Río": WESTERN,
    "Skogsområde Åsele, Blåbärsskog": WESTERN,
    "Rødgran på Sørøya": ("cp1252", "mac_roman"),
    "P1;46°02'14\";7°15'07\"": WESTERN,
    "2’585’050;Wald": ("cp1252", "mac_roman"),
    "Białowieża, świerk, dąb, Łódź": CENTRAL,
    "Příbram, smíšený les, Křivoklát, Třeboň": CENTRAL,
    "Сосновый бор;Ель": ("cp1251", "mac_cyrillic"),
    "Ķemeri, bērzs, mežs, Rīga": ("cp1257",),
    "Kızılçam, meşe, Muğla": ("cp1254",),
    "Δάσος ελάτης, Πίνδος": ("cp1253",),
}


@pytest.mark.parametrize(("text", "codec"), [(text, codec) for text in TEXTS for codec in TEXTS[text]])
def test_code_pages_of_windows_mac_and_dos_are_told_apart(text, codec):
    decoded, page = decode_and_tell(f"name\n{text}\n".encode(codec))
    assert decoded == f"name\n{text}\n" and page is not None


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_guess(codec):
    assert decode_and_tell("plot;x;y\nĀdaži;1;2".encode(codec)) == ("plot;x;y\nĀdaži;1;2", None)


def test_a_file_pasted_together_from_two_encodings():
    assert decode("Föhre\n".encode() + "Lärche".encode("cp1252")) == "Föhre\nLärche"


@pytest.mark.parametrize(
    ("text", "limit"),
    [("[" * 200_000, "64 deep"), ('{"a":' * 65 + "1" + "}" * 65, "64 deep"), ("9" * 5000, "100 digits")],
    ids=["brackets", "objects", "digits"],
)
def test_monstrous_json_is_refused_with_the_limit(text, limit):
    with pytest.raises(json.JSONDecodeError, match=limit):
        parse_json(text)


def test_brackets_and_digits_in_strings_or_side_by_side_are_no_monsters():
    content = {"a": '\\"' + "[" * 100 + "9" * 200, "b": [[0.1234567890123456]] * 100}
    assert parse_json(json.dumps(content).encode("utf-16")) == content


def test_a_windows_of_another_script_reads_its_own_files_and_western_ones(monkeypatch):
    monkeypatch.setattr(decoding, "_own_codec", lambda: "cp932")
    assert decode("森林の表".encode("cp932")) == "森林の表"
    assert decode("Föhrenhölzli".encode("cp1252")) == "Föhrenhölzli"
