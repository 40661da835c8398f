"""A data folder: rasters named NAME_rgb, NAME_height and so on, alone or in train/, val/ and test/."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from pathlib import Path

from ...core.decoding import decode
from ...core.errors import ForestLensError
from .labels import LabelSource, RasterLabels
from .scene_reader import Files

SPLITS = {"train": ("train", "training"), "val": ("val", "valid", "validation"), "test": ("test",)}
_ROLES = {
    **{role: role for role in ("height", "surface", "dem", "nir", "landcover", "labels", "th", "tcd")},
    **{"rgb": "image", "image": "image", "chm": "height", "dsm": "surface", "dtm": "dem"},
}
_RASTER = re.compile(rf"(.+)[_-]({'|'.join(_ROLES)})\.(tiff?|vrt|jp2|jpe?g|png|img|asc)", re.IGNORECASE)


def existing(folder: str | Path) -> Path:
    if not (path := Path(folder).expanduser()).is_dir():
        raise ForestLensError(
            "{path} is not a folder; give the folder that holds the training rasters.", path=path
        )
    return path


def split_folder(folder: Path, split: str) -> Path | None:
    return next(
        (sub for sub in sorted(folder.iterdir()) if sub.is_dir() and sub.name.lower() in SPLITS[split]), None
    )


def rasters_by_name(folder: Path) -> dict[str, dict[str, Path]]:
    """For each NAME, its rasters by their role."""
    named: dict[str, dict[str, Path]] = defaultdict(dict)
    for path in sorted(folder.iterdir()):
        if not path.name.startswith(".") and (match := _RASTER.fullmatch(path.name)):
            named[match[1].lower()].setdefault(_ROLES[match[2].lower()], path)
    return dict(named)


def read_folder(folder: Path, labels: LabelSource | None = None, crs: str | None = None) -> list[Files]:
    """The ground in one folder, not below it. `labels` serve where a NAME has none of its own."""
    index = _index(folder / "index.csv") or _index(folder.parent / "index.csv")
    ground = []
    for name, found in rasters_by_name(folder).items():
        if "image" not in found:
            continue
        row, words = index.get(name, {}), re.split(r"[_-]", name)
        ground.append(
            Files(
                name,
                found["image"],
                **{role: found.get(role) for role in ("height", "surface", "dem", "nir", "landcover")},  # type: ignore[arg-type]
                labels=RasterLabels([found["labels"]]) if "labels" in found else labels,
                source=row.get("source") or (words[0] if not words[0].isdigit() else "own"),
                site="_".join(word for word in words[:2] if not word.isdigit()) or "own",
                measured=not row.get("height_origin", "").lower().startswith("model"),
                crs=crs,
            )
        )
    if not ground:
        raise ForestLensError(
            "{folder} holds no imagery named NAME_rgb.tif; put each there with its NAME_height.tif, "
            "or adapt a model, which takes files of any name.",
            folder=folder,
            flag="forestlens adapt",
        )
    return ground


def _index(path: Path) -> dict[str, dict[str, str]]:
    """The optional table of name, source and height_origin, as any spreadsheet saves it."""
    if not path.is_file():
        return {}
    lines = [line for line in decode(path.read_bytes()).splitlines() if line.strip(" \t,;\x1a")]
    start = next(
        (n for n, line in enumerate(lines) if re.search(r'(?i)(^|[,;\t|])[\s"]*name[\s"]*([,;\t|]|$)', line)),
        None,
    )
    if start is None:
        raise ForestLensError("{path} has no column 'name'; add one, or remove the file.", path=path)
    table = csv.reader(
        io.StringIO("\n".join(lines[start:])),
        delimiter=max(",;\t|", key=lines[start].count),
        skipinitialspace=True,
    )
    columns = [re.sub(r"[\s-]+", "_", column.strip().lower()) for column in next(table)]
    rows = [dict(zip(columns, map(str.strip, row))) for row in table]
    return {row.get("name", "").lower(): row for row in rows}
