"""Made-up stands, crags, scree and chalets, drawn on real alpine ground.

No alpine imagery with measured heights is at hand. These teach what such data would: that a shadow is
not a tree, and that longer shadows and wider crowns mean taller ones. They are drawn at 0.25 m.
"""

from __future__ import annotations

import io
import math

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter, zoom

PIXEL = 0.25


def draw_stand(ground: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Imagery at 0.5 m and heights at 1 m, on a square of treeless imagery (3, n, n) at 0.5 m."""
    ground = ground.repeat(2, 1).repeat(2, 2).astype(np.float32)
    side = ground.shape[1]
    kind = rng.choice(["conifer", "broadleaf", "shrub"], p=[0.74, 0.16, 0.1])
    top = rng.uniform(1.5, 5) if kind == "shrub" else rng.uniform(3, 42)
    surface, tone = _canopy(side, kind, top, rng)

    azimuth, elevation = rng.uniform(0, 2 * math.pi), math.radians(rng.uniform(33, 64))
    lit = _sunlit(surface, azimuth, elevation)
    haze = (rng.uniform(4, 40) * np.array([0.85, 1.0, rng.uniform(0.8, 1.5)]))[:, None, None]
    sky = rng.uniform(0.08, 0.28)
    floor = np.maximum(ground - haze, 0) * (1 - 0.35 * gaussian_filter((surface > 0) * 1.0, 8))
    image = floor * (sky + (1 - sky) * lit)

    green = rng.uniform(45, 115) * np.array([rng.uniform(0.62, 0.95), 1, rng.uniform(0.4, 0.8)])
    leaves = green[:, None, None] * tone * np.exp(rng.uniform(0.04, 0.2) * _noise(side, 1.0, rng))
    depth = 0.5 + 0.5 * np.minimum(surface / top, 1)  # less of the sky reaches the low branches
    crowns = leaves * (1.4 * sky * depth + lit * _facing(surface, azimuth, elevation))
    _paint(image, crowns, surface, top, rng)

    image = gaussian_filter(image + haze, (0, *[rng.uniform(0.4, 1.7)] * 2))
    image = image.reshape(3, side // 2, 2, side // 2, 2).mean((2, 4))
    height = np.quantile(surface.reshape(side // 4, 4, side // 4, 4), 0.65, axis=(1, 3))
    return _compressed(image.clip(1, 255).astype(np.uint8), rng), height.astype(np.float32)


def draw_crags(ground: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The same ground as rock of another colour in raking light, whose jagged shadows are like conifers'."""
    ground = ground.repeat(2, 1).repeat(2, 2).astype(np.float32)
    stone = ground.mean(0) * np.array([rng.uniform(0.92, 1.08), 1, rng.uniform(0.62, 1)])[:, None, None]
    ground += (stone - ground) * rng.uniform(0.5, 1)
    side, rough = ground.shape[1], rng.uniform(0.42, 0.6)
    ribs = sum(-abs(_noise(side, 130 / 2.2**n, rng)) * rough**n for n in range(6)) + _noise(side, 200, rng)
    surface = gaussian_filter(ribs - ribs.min(), 1) * rng.uniform(2, 6)
    azimuth, elevation = rng.uniform(0, 2 * math.pi), math.radians(rng.uniform(10, 28))
    light = _sunlit(surface, azimuth, elevation) ** 3 * _facing(surface, azimuth, elevation)
    haze = (rng.uniform(8, 35) * np.array([1, 1, rng.uniform(0.8, 1.3)]))[:, None, None]
    image = np.maximum(ground - haze, 0) * (rng.uniform(0.02, 0.2) + light * rng.uniform(0.9, 1.7)) + haze
    image = gaussian_filter(image, (0, 0.8, 0.8)).reshape(3, side // 2, 2, side // 2, 2).mean((2, 4))
    return _compressed(image.clip(1, 255).astype(np.uint8), rng)


def draw_scree(image: np.ndarray, cover: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A real stand with its sunlit ground turned to bright stone, on which the only measured crowns are scrub.

    `image` is a square at 0.5 m, and `cover` the probability of a crown at 1 m.
    """
    light, side = image.mean(0, dtype=np.float32), image.shape[1]
    bare = np.interp(zoom(np.nan_to_num(cover, nan=1), 2, order=1), (0.25, 0.6), (1, 0))
    usual = np.quantile(light[bare >= np.median(bare)], 0.7).clip(50)
    stony = (_noise(side, 12, rng)[:side, :side] * 2 + rng.uniform(1, 3)).clip(0, 1)
    share = bare * stony * np.interp(light / usual, (0.55, 0.8), (0, 1))
    tint = np.array([rng.uniform(0.98, 1.12), 1, rng.uniform(0.82, 0.98)])[:, None, None]
    stone = tint * rng.uniform(130, 185) * np.sqrt(light / usual) * (1 + 0.09 * _noise(side, 0.8, rng))
    return _compressed((image + (stone - image) * share).clip(1, 255).astype(np.uint8), rng)


def draw_chalets(image: np.ndarray, places: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Dark roofs and their shadows on real imagery at 0.5 m. `places` are rows and columns in metres."""
    image, shadow = image.astype(np.float32), np.zeros(image.shape[1:], np.float32)
    rows, columns = np.indices(shadow.shape, np.float32) / 2
    sun, length, street = rng.uniform(0, 2 * math.pi), rng.uniform(2.5, 8), rng.uniform(0, math.pi)
    haze, roofs = np.quantile(image, 0.01, axis=(1, 2))[:, None, None], []
    for row, column in places:
        near = np.s_[max(2 * row - 40, 0) : 2 * row + 40, max(2 * column - 40, 0) : 2 * column + 40]
        turned = np.exp(1j * (street + rng.normal(0, 0.25)))
        spot = (rows[near] - row + 1j * (columns[near] - column)) * turned
        long, wide = rng.uniform(4, 7.5), rng.uniform(3.5, 5.5)
        cast = (spot - step * np.exp(1j * sun) * turned for step in np.linspace(0, length, 8))
        outlines = [(abs(one.real) < long) & (abs(one.imag) < wide) for one in cast]
        shadow[near] = np.maximum(shadow[near], np.any(outlines, 0))
        colour = rng.uniform(45, 110) * (1 + rng.uniform(0, 1) * np.array([0.35, 0, -0.1]))
        light = np.where(spot.imag > 0, rng.uniform(0.65, 1), 1) * rng.normal(1, 0.05, spot.shape)
        roofs.append((near, outlines[0], colour[:, None, None] * light))
    image += (haze - image) * gaussian_filter(shadow, 0.7) * rng.uniform(0.75, 0.98)
    for near, outline, roof in roofs:
        image[(..., *near)] += (roof - image[(..., *near)]) * gaussian_filter(outline * 1.0, 0.6)
    return _compressed(image.clip(1, 255).astype(np.uint8), rng)


def _compressed(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Through JPEG, as real imagery has been, or the crowns could be told by their clean colours."""
    stored = io.BytesIO()
    Image.fromarray(image.transpose(1, 2, 0)).save(stored, "JPEG", quality=int(rng.integers(70, 96)))
    return np.asarray(Image.open(stored)).transpose(2, 0, 1)


def _noise(side: int, grain: float, rng: np.random.Generator) -> np.ndarray:
    """Smooth noise of unit spread."""
    if grain > 8:
        return zoom(rng.standard_normal((cells := round(side / grain) + 2, cells)), side / cells, order=1)
    noise = gaussian_filter(rng.standard_normal((side, side), dtype=np.float32), grain)
    return noise / noise.std()


def _canopy(side: int, kind: str, top: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The surface of the crowns in metres, and each crown's own tint (3, side, side)."""
    spread = {"conifer": 0.105, "broadleaf": 0.2, "shrub": 0.45}[kind] * rng.uniform(0.8, 1.25)
    count = rng.uniform(0.4, 1.6) ** 2 * (side * PIXEL) ** 2 / (math.pi * (0.7 + spread * top * 0.8) ** 2)
    stocked = _noise(side, rng.uniform(50, 200), rng) > rng.uniform(-1.2, 1.0)
    strays, uneven = rng.uniform(0, 0.3) ** 2, rng.uniform(0.2, 0.7)
    ragged = 1 + 0.13 * _noise(side, 1.3, rng)
    surface, tone = np.zeros((side, side), np.float32), np.ones((3, side, side), np.float32)
    for y, x in rng.integers(side, size=(int(count), 2)):
        height = top * (1.1 - uneven * rng.random())
        if not (stocked[y, x] or rng.random() < strays) or surface[y, x] > 0.55 * height:
            continue
        radius = (0.7 + spread * height) * rng.uniform(0.85, 1.15) / PIXEL
        reach = int(radius * 1.3) + 1
        near = np.s_[max(y - reach, 0) : min(y + reach, side), max(x - reach, 0) : min(x + reach, side)]
        rows, columns = np.ogrid[near]
        out = np.hypot(rows - y, columns - x) / radius * ragged[near]
        drop = 0.7 * out**1.15 if kind == "conifer" else 0.5 - 0.5 * np.sqrt(np.maximum(1 - out**2, 0))
        crown = np.where(out < 1, height * (1 - drop), 0)
        tint = np.exp(rng.normal(0, 0.12) + rng.normal(0, 0.04, 3))
        tone[(slice(None), *near)][:, crown > surface[near]] = tint[:, None]
        surface[near] = np.maximum(surface[near], crown)
    lumps = _noise(side, 1.0 if kind == "conifer" else 2.0, rng) * min(0.08 * top, 0.55)
    return np.where(surface > 0, np.maximum(surface + lumps, 0.3), 0), tone


def _shifted(values: np.ndarray, down: float, right: float) -> np.ndarray:
    """Moved by so many metres, with zeros coming in."""
    moved = np.zeros_like(values)
    steps = [round(metres / PIXEL) for metres in (down, right)]
    target, source = (
        (..., *(slice(max(sign * step, 0), sign * step if sign * step < 0 else None) for step in steps))
        for sign in (1, -1)
    )
    moved[target] = values[source]
    return moved


def _sunlit(surface: np.ndarray, azimuth: float, elevation: float) -> np.ndarray:
    """1 in the sun and 0 in shadow. The light travels along `azimuth`."""
    roof = np.zeros_like(surface)
    for distance in np.arange(0.6, surface.max() / math.tan(elevation), 0.5):
        blocker = _shifted(surface, distance * math.sin(azimuth), distance * math.cos(azimuth))
        np.maximum(roof, blocker - distance * math.tan(elevation), out=roof)
    return gaussian_filter(np.exp(-np.maximum(roof - surface, 0) / 1.2), 0.8)  # crowns let some through


def _facing(surface: np.ndarray, azimuth: float, elevation: float) -> np.ndarray:
    """How much light foliage catches; less sharply than a solid would."""
    down, right = np.gradient(gaussian_filter(surface, 0.8), PIXEL)
    towards = (down * math.sin(azimuth) + right * math.cos(azimuth)) * math.cos(elevation)
    cosine = (towards + math.sin(elevation)) / np.sqrt(1 + down**2 + right**2)
    return 0.35 + 0.75 * cosine.clip(0, 1)


def _paint(
    image: np.ndarray, crowns: np.ndarray, surface: np.ndarray, top: float, rng: np.random.Generator
) -> None:
    """From the ground up, each level a little further aside: trees lean away from the camera."""
    lean = rng.normal(0, 0.16, 2)
    for level in np.linspace(0, surface.max(), 12, endpoint=False):
        aside = lean * (level - 0.4 * top)
        np.copyto(image, _shifted(crowns, *aside), where=_shifted(surface > level, *aside))
