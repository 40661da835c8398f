"""Reading a vector layer with its text right, whatever a Shapefile's .cpg says or omits."""

from __future__ import annotations

import codecs
import contextlib
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio

from ..core.decoding import CODE_PAGES, decode_and_tell, plausibility, wide_encoding
from ..core.errors import ForestLensError
from ..core.text import later

_BYTE_FOR_BYTE = "ISO-8859-1"
_ALPHABETS = tuple({alphabet: None for page in CODE_PAGES for alphabet in page.alphabets})
_TEXT_FORMATS = (".geojson", ".json", ".kml", ".gpx")
_XML_DECLARATION = re.compile(r"""^<\?xml\s+version=["'][\d.]+["'](?:\s+encoding=["']([\w.-]+)["'])?""")
_BETWEEN_CELLS = " \x1f "


class VectorLayer(NamedTuple):
    about: dict[str, Any]
    """What pyogrio tells about it."""
    shapes: np.ndarray | None
    """Well-known binary."""
    columns: dict[str, np.ndarray]
    notes: tuple[str, ...] = ()


def has_folders(path: Path) -> bool:
    """The layers of KML are only the folders into which someone sorted one set of places."""
    return path.suffix.lower() in (".kml", ".kmz")


@contextlib.contextmanager
def in_utf8(path: Path) -> Iterator[Path]:
    """The file, or a passing copy if it is GeoJSON, KML or GPX in an encoding that GDAL refuses."""
    data = path.read_bytes() if path.suffix.lower() in _TEXT_FORMATS and path.is_file() else b""
    text, page = decode_and_tell(data)
    if not (page or wide_encoding(data)):
        yield path
        return
    if page and (declared := _XML_DECLARATION.match(text)) and declared[1]:
        with contextlib.suppress(UnicodeError, LookupError):
            text = data.decode(declared[1])
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / path.name
        copy.write_bytes(_XML_DECLARATION.sub('<?xml version="1.0"', text, count=1).encode())
        yield copy


def read_layer(source: str | Path, layer: str, encoding: str | None = None, **options: Any) -> VectorLayer:
    """`options` are those of `pyogrio.raw.read`. A stated `encoding` is obeyed."""
    if encoding or not _is_shapefile(source, layer):
        return _read(source, layer, encoding, options)
    raw = _read(source, layer, _BYTE_FOR_BYTE, options)
    texts = _texts_beyond_ascii(raw)
    if not texts:
        return raw
    stored = [text.encode(_BYTE_FOR_BYTE) for text in texts]
    with contextlib.suppress(UnicodeError):
        # A field has a fixed width, which may end within a letter.
        whole = [codecs.getincrementaldecoder("utf-8")().decode(text) for text in stored]
        if not "".join(whole).isascii():
            return _with_texts(raw, dict(zip(texts, whole)))
    guessed, page = decode_and_tell(_BETWEEN_CELLS.encode().join(stored))
    with contextlib.suppress(UnicodeError, LookupError):
        declared = _read(source, layer, None, options)
        as_declared = " ".join(_texts_beyond_ascii(declared))
        if _obeys_declaration(as_declared, guessed):
            return declared
    mended = _with_texts(raw, dict(zip(texts, guessed.split(_BETWEEN_CELLS))))
    title = page.title if page else "UTF-8"
    return mended._replace(
        notes=(
            later(
                "The text was read as {title}. If accents look wrong, save the layer as a GeoPackage.",
                title=title,
            ),
        )
    )


def read_folders(path: Path, names: list[str], **options: Any) -> VectorLayer:
    """All folders of a KML file as one layer, with each place's folder as a column."""
    layers = [_read(path, name, None, options) for name in names]
    counts = [0 if layer.shapes is None else len(layer.shapes) for layer in layers]
    columns = {
        field: np.concatenate(
            [
                layer.columns.get(field, np.full(count, None)).astype(object)
                for layer, count in zip(layers, counts)
            ]
        )
        for field in dict.fromkeys(field for layer in layers for field in layer.columns)
    }
    columns.setdefault("folder", np.repeat(np.array(names, object), counts))
    shapes = np.concatenate([layer.shapes for layer in layers if layer.shapes is not None])
    return VectorLayer({**layers[0].about, "dtypes": ["object"] * len(columns)}, shapes, columns)


def unreadable(path: Path) -> ForestLensError:
    if path.suffix.lower() in (".shp", ".zip"):
        return ForestLensError(
            "{path} is damaged or incomplete (a Shapefile needs its .shx and .dbf beside it); export "
            "it again.",
            path=path.name,
        )
    return ForestLensError(
        "{path} is damaged or of an unknown kind; export it again as a GeoPackage.", path=path.name
    )


def _read(source: str | Path, layer: str, encoding: str | None, options: dict[str, Any]) -> VectorLayer:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about open rings, measures and dates, which are dealt with
        about, _, shapes, cells = pyogrio.raw.read(
            source, layer=layer, encoding=encoding, force_2d=True, **options
        )
    return VectorLayer(about, shapes, dict(zip(map(str, about["fields"]), cells)))


def _is_shapefile(source: str | Path, layer: str) -> bool:
    if Path(source).suffix.lower() in (".shp", ".dbf"):
        return True
    if Path(source).suffix.lower() != ".zip" and not Path(source).is_dir():
        return False
    try:
        return bool(pyogrio.read_info(source, layer=layer)["driver"] == "ESRI Shapefile")
    except UnicodeError:  # Only a Shapefile's names can be in another encoding than it says.
        return True


def _texts_beyond_ascii(layer: VectorLayer) -> list[str]:
    cells = [cell for column in layer.columns.values() if column.dtype == object for cell in column]
    return list(
        dict.fromkeys(
            text for text in (*layer.columns, *cells) if isinstance(text, str) and not text.isascii()
        )
    )


def _obeys_declaration(declared: str, guessed: str) -> bool:
    """A file's own word holds unless its text makes less sense that way. Asian scripts we cannot judge."""
    if re.search("[\x80-\x9f\ufffd]", declared) or declared.isascii():
        return False
    if re.search("[\u0590-\u0e7f\u3000-\ud7ff]", declared):
        return True
    return plausibility(declared, _ALPHABETS) >= plausibility(guessed, _ALPHABETS)


def _with_texts(layer: VectorLayer, texts: dict[str, str]) -> VectorLayer:
    columns = {
        texts.get(name, name): np.array([texts.get(cell, cell) for cell in cells], object)
        if cells.dtype == object
        else cells
        for name, cells in layer.columns.items()
    }
    return layer._replace(columns=columns)
