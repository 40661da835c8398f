"""Alpine imagery, held to what an earlier model, the anchor, makes of it."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Sequence

import numpy as np
from alpine import TILE
from drawn import draw_chalets, draw_scree
from pools import CELL, Cell, Piece, Pool, cells_by_height, crop, piece_of, shrunk
from scipy import ndimage

from forestlens.models.inference import Predictor
from forestlens.models.training.scenes import UNKNOWN, TrainingScene
from forestlens.models.training.scoring import predict_scene

DEEP_SHADE = 42  # no pixel nearby is greener than this
YOUNG = 0.4  # the scale at which old stands pass for young ones
CONIFER_IMAGES = ("chuenihorn", "ftan")
LONE_GAIN, CLOSED_GAIN, CLOSED = 2.3, 1.15, 0.8  # on the anchor's conifers, and the cover of a closed stand
MOST_RAISED = 6  # metres
OPEN, OPEN_ZOOM = (0.1, 0.55), 0.65  # an open stand's cover, and its scale near the treeline
ANCHORED_SHARES = {
    "chuenihorn": 0.11,
    "ftan": 0.13,
    "landquart": 0.23,
    "riedstoeckli": 0.03,
    "shade": 0.13,
    "young": 0.1,
    "open": 0.11,
    "scree": 0.17,
    "chalets": 0.03,
}


def raised_in_the_open(th: np.ndarray, cover: np.ndarray, green: np.ndarray) -> np.ndarray:
    """The anchor gives a lone conifer well under half the height that its shadow shows, and a closed stand nearly
    all of it. The gains are model-labelled, from shadows at Ftan. What casts no dark shadow, like scrub, stays."""
    openness = (1 - ndimage.uniform_filter(np.nan_to_num(cover), 31) / CLOSED).clip(0, 1)
    darkest = ndimage.minimum_filter(green, 13) / ndimage.maximum_filter(green, 25).clip(1)
    shadow = ndimage.uniform_filter(np.interp(darkest, (0.3, 0.45), (1, 0)), 5)
    tree = np.interp(ndimage.maximum_filter(np.nan_to_num(th), 7), (2, 3.5), (0, 1)) * shadow
    gain = CLOSED_GAIN + (LONE_GAIN - CLOSED_GAIN) * openness
    raised = th * (gain - 1) * tree * np.interp(th, (0.5, 1.5), (0, 1))
    return (th + raised.clip(max=MOST_RAISED)).astype(np.float32)


def open_cells(piece: Piece) -> list[Cell]:
    """Of open stands, as they are and smaller."""
    return [
        cell._replace(kind="open")
        for each in (piece, shrunk(piece, OPEN_ZOOM))
        for cell in cells_by_height(each, "anchor_th")
        if OPEN[0] < (crop(each.layers, cell.top, cell.left, CELL)["anchor_th"] > 4).float().mean() < OPEN[1]
    ]


def chalet_cells(
    scene: TrainingScene, th: np.ndarray, cover: np.ndarray, rng: np.random.Generator
) -> list[Cell]:
    """With chalets drawn on the open ground beside the forest, where they pass for trees."""
    free = (ndimage.maximum_filter(th, 15) < 2) & (ndimage.uniform_filter(np.nan_to_num(cover), 81) > 0.12)
    step = int(rng.integers(16, 24))
    places = np.mgrid[8 : TILE - 8 : step, 8 : TILE - 8 : step].reshape(2, -1).T
    places += rng.integers(-3, 4, places.shape)
    places = places[free[tuple(places.T)] & (rng.random(len(places)) < 0.85)]
    built = dataclasses.replace(scene, site="drawn village", image=draw_chalets(scene.image, places, rng))
    piece = piece_of(built, anchor_th=th, anchor_cover=cover)
    return [Cell(piece, top, left, "chalets") for top, left in (places // CELL * CELL).tolist()]


def anchored_pool(scenes: Sequence[TrainingScene], anchor: Predictor) -> Pool:
    """With what `anchor` makes of the imagery as it is. In deep shade it guesses, so the outlines overrule it."""
    groups: dict[str, list[Cell]] = collections.defaultdict(list)
    rng = np.random.default_rng(0)
    for scene in scenes:
        answer = predict_scene(anchor, scene, 8)
        th, cover, shade = answer["th"][0], answer["cover"][1], np.zeros(scene.shape, bool)
        green = ndimage.uniform_filter(scene.image[1], 3)[::2, ::2]
        if conifers := scene.site in CONIFER_IMAGES:
            th = raised_in_the_open(th, cover, green)
        if scene.labels is not None:
            shade = (ndimage.maximum_filter(green, 15) < DEEP_SHADE) & (scene.labels != UNKNOWN)
            inside, outside = shade & (scene.labels == 1), shade & (scene.labels == 0)
            th[outside], cover[outside] = 0, 0
            th[inside & (th < 10)], cover[inside] = np.nan, np.maximum(cover[inside], 0.8)
        piece = piece_of(scene, anchor_th=th, anchor_cover=cover)
        for cell in cells_by_height(piece, "anchor_th"):
            shaded = shade[cell.top : cell.top + CELL, cell.left : cell.left + CELL].mean() > 0.4
            groups["shade" if shaded else scene.site].append(cell._replace(kind=str(cell.kind)))
        if min(scene.shape) == TILE and not shade.any():
            young = cells_by_height(shrunk(piece, YOUNG), "anchor_th")
            groups["young"] += [cell._replace(kind=str(cell.kind)) for cell in young if cell.kind != 0]
            groups["chalets"] += chalet_cells(scene, th, cover, rng)
            if conifers:
                stony = dataclasses.replace(scene, image=draw_scree(scene.image, cover, rng))
                groups["open"] += open_cells(piece)
                groups["scree"] += open_cells(piece_of(stony, anchor_th=th, anchor_cover=cover))
    return Pool(groups, ANCHORED_SHARES)
