"""Why one pixel has its class, in words and figures."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .classes import ABBREVIATIONS, CF, FOREST_TYPES, NF, NODATA, OF, RULE_CELLS, RULE_CF_SF, RULE_NF_SF, SF
from .definition import KEYS, THRESHOLDS, Definition
from .land_use import LandUseEntry
from .modes import EFFECTS, describe, effects
from .rules import EPSILON, apply_rules, break_ties, decide, probabilities, rule_logits
from .shrubs import ties
from .text import later, tr

_CELLS = ("NF", "OF", "NF/SF", "CF/SF")
# The names within a sentence: German keeps their capitals, so they are texts of their own.
_TYPES = (later("non-forest"), later("open forest"), later("closed forest"), later("shrub forest"))
_RULES = (_TYPES[0], _TYPES[1], later("non-forest or shrub forest"), later("closed or shrub forest"))
_COVERS = (later("other ground"), later("shrubs"), later("trees"))


@dataclasses.dataclass(frozen=True)
class Pixel:
    """What a run's rasters hold at one place."""

    forest_type: int
    th: float
    tcd: float
    correction: Sequence[float]
    shrubs: int | None = None
    """The class that prevails here in the run's shrub map, if it has one."""
    land: int | None = None
    """The cell of the rules once the ground between trees has joined them, if the run takes that step."""
    th_error: float | None = None
    """Half the range in which the true height lies, if the network states one."""
    by_her_word: bool = False
    """Whether her word on land use, and none of the steps, gave the class."""


def explain(
    pixel: Pixel, definition: Definition, errors: tuple[float, float], epsilon: float = EPSILON
) -> dict[str, Any]:
    """`errors` are the typical errors of height and density: they say which threshold is the nearest."""
    rule = _cell(pixel.th, pixel.tcd, definition)
    land = rule if pixel.land is None else pixel.land
    logits = rule_logits(np.array([land]), epsilon) + np.array(pixel.correction, np.float32)[:, None]
    as_land, corrected = int(break_ties(np.array(land))), int(decide(logits)[0])
    settled = None if pixel.shrubs is None else ties.verdict(land, corrected, pixel.shrubs)
    unlimited = corrected if settled is None else settled
    nearest = _nearest(pixel, definition, (pixel.th_error or errors[0], errors[1]))
    rules_decide = land == rule and as_land == unlimited == pixel.forest_type and not pixel.by_her_word
    sized = unlimited if pixel.by_her_word else pixel.forest_type
    sentences = [
        f"{tr(FOREST_TYPES[pixel.forest_type].name)}.",
        _measures(pixel, definition),
        _range(pixel),
        tr("The rules give {rule}.").format(rule=tr(_RULES[rule]))
        if rule in (RULE_NF_SF, RULE_CF_SF) or not rules_decide
        else "",
        ("" if pixel.by_her_word else _what_if(nearest, rules_decide and pixel.land is None))
        if land == rule
        else _between(definition, land),
        _shrubs(pixel.shrubs, land, corrected, settled),
        _correction(definition, land, corrected) if settled is None else "",
        _size(definition, unlimited, sized),
    ]
    verdict = _verdict(pixel.forest_type, logits, sentences)
    if unlimited != pixel.forest_type:  # a size leaves no doubt
        _give_weight(verdict, range(len(ABBREVIATIONS)))
    elif settled is not None:
        _give_weight(verdict, ties.TIED[land])
    _put_in_the_lead(verdict)
    return {
        **verdict,
        "th": pixel.th,
        "th_error": pixel.th_error,
        "tcd": pixel.tcd,
        "rule": rule,
        "rule_class": _CELLS[rule],
        "rule_name": tr(RULE_CELLS[rule].name),
        "nearest_threshold": nearest,
        "correction": list(pixel.correction),
        "correction_words": describe(pixel.correction),
        "correction_changed_class": corrected != as_land and settled is None,
        "settled_by_shrub_map": settled is not None,
        "between_trees": land != rule,
        "too_small": unlimited != sized == NF,
        "joined_surroundings": unlimited != sized != NF,
    }


def explain_black_box(forest_type: int, logits: np.ndarray) -> dict[str, Any]:
    reason = tr("A black-box model gave this class directly, so there is no height, density or rule to show.")
    verdict = _verdict(forest_type, logits, [f"{tr(FOREST_TYPES[forest_type].name)}.", reason])
    _put_in_the_lead(verdict)
    return verdict


def with_her_word(answer: dict[str, Any], entry: LandUseEntry, *, changed: bool) -> dict[str, Any]:
    """An answer for a place within a layer or a drawing of hers. It comes straight after the class."""
    if entry.kind == "exclude":
        word = tr("Your layer “{label}” says that this is never forest.")
    elif entry.kind == "include":
        word = tr("Your layer “{label}” says that this is always forest.")
    else:
        word = tr("You drew this on {date}: “{label}”.") if entry.label else tr("You drew this on {date}.")
    heading = f"{tr(FOREST_TYPES[answer['forest_type']].name)}."
    sentences = [heading, word.format(label=entry.label, date=entry.date)]
    sentences.append(tr("Your word is final.") if changed else tr("The map finds the same."))
    if "th" in answer or not changed:  # a black box's own class is not what she sees
        sentences.append(answer["text"].removeprefix(heading).strip())
    _give_weight(
        answer, (OF, CF, SF, NF) if changed or entry.kind != "include" else (NF, answer["forest_type"])
    )
    land_use = {"number": entry.number, "kind": entry.kind, "label": entry.label, "changed_class": changed}
    return {**answer, "text": " ".join(sentences), "land_use": land_use}


def _verdict(forest_type: int, logits: np.ndarray, sentences: list[str]) -> dict[str, Any]:
    return {
        "text": " ".join(filter(None, sentences)),
        "forest_type": forest_type,
        "class": ABBREVIATIONS[forest_type],
        "probabilities": dict(zip(ABBREVIATIONS, probabilities(logits).ravel().tolist())),
    }


def _give_weight(verdict: dict[str, Any], classes: Iterable[int]) -> None:
    """The map's class takes the weight of all these."""
    weights, names = verdict["probabilities"], [ABBREVIATIONS[code] for code in classes]
    weights.update({**dict.fromkeys(names, 0.0), verdict["class"]: sum(map(weights.get, names))})


def _put_in_the_lead(verdict: dict[str, Any]) -> None:
    """Forest or not is decided first, so forest must not trail for being split among its types."""
    weights = verdict["probabilities"]
    if verdict["class"] != "NF" and weights[verdict["class"]] < max(weights.values()):
        _give_weight(verdict, (OF, CF, SF))


def _cell(th: float, tcd: float, definition: Definition) -> int:
    return int(apply_rules(np.array([th]), np.array([tcd]), definition)[0])


def _reaches(value: float, threshold: float) -> bool:
    return bool(np.float32(value) >= np.float32(threshold))


def _measures(pixel: Pixel, definition: Definition) -> str:
    heights = (definition.shrub_height, definition.tree_height)
    covers = (definition.open_cover, definition.closed_cover)
    sentence = (
        tr("Trees are {height} m tall ({heights}) and cover {cover} % ({covers}).")
        if _reaches(pixel.th, definition.tree_height)
        else tr("Vegetation is {height} m tall ({heights}) and cover is {cover} % ({covers}).")
    )
    return sentence.format(
        height=_shown(pixel.th, heights, 1),
        heights=_interval(pixel.th, *heights),
        cover=_shown(pixel.tcd, covers, 0),
        covers=_interval(pixel.tcd, *covers),
    )


def _range(pixel: Pixel) -> str:
    if pixel.th_error is None:
        return ""
    low, high = max(pixel.th - pixel.th_error, 0), pixel.th + pixel.th_error
    return tr("The height is estimated, and likely to be {low} to {high} m.").format(
        low=math.floor(low), high=math.ceil(high)
    )


def _shown(value: float, thresholds: Sequence[float], decimals: int) -> str:
    """With more decimals where rounding would carry the value over a threshold."""
    while decimals < 7 and any(_reaches(value, t) != _reaches(round(value, decimals), t) for t in thresholds):
        decimals += 1
    return f"{value:.{decimals}f}"


def _interval(value: float, low: float, high: float) -> str:
    if _reaches(value, high):
        return tr("at least {low}").format(low=f"{high:g}")
    if _reaches(value, low):
        return tr("{low} to {high}").format(low=f"{low:g}", high=f"{high:g}")
    return tr("under {high}").format(high=f"{low:g}")


def _nearest(pixel: Pixel, definition: Definition, errors: tuple[float, float]) -> dict[str, Any] | None:
    """The nearest threshold beyond which another rule fires, if one alone is enough."""
    here, options = _cell(pixel.th, pixel.tcd, definition), []
    for key in THRESHOLDS:
        threshold, is_height = getattr(definition, key), KEYS[key].unit == "m"
        value, error = (pixel.th, errors[0]) if is_height else (pixel.tcd, errors[1])
        falling = _reaches(value, threshold)
        beyond = float(np.nextafter(np.float32(threshold), np.float32(-1))) if falling else threshold
        there = _cell(beyond, pixel.tcd, definition) if is_height else _cell(pixel.th, beyond, definition)
        if there != here and beyond >= 0:
            distance = abs(value - threshold)
            option = {
                "key": key,
                "threshold": threshold,
                "distance": distance,
                "unit": KEYS[key].unit,
                "direction": "less" if falling else "more",
                "rule": there,
            }
            options.append((distance / max(error, 1e-6), option))
    return min(options, key=lambda option: option[0])[1] if options else None


def _what_if(nearest: dict[str, Any] | None, rules_decide: bool) -> str:
    if nearest is None:
        return tr("No change in height or cover alone would make another rule apply.")
    less = nearest["direction"] == "less"
    if nearest["unit"] == "m":
        amount = f"{max(nearest['distance'], 0.1):.1f}"
        change = tr("{amount} m less") if less else tr("{amount} m more")
    else:
        amount = f"{max(nearest['distance'], 1):.0f}"
        change = tr("{amount} % less cover") if less else tr("{amount} % more cover")
    if not rules_decide:
        sentence = tr("With {change} the rules would give {rule}.")
    elif nearest["rule"] == RULE_NF_SF and not less:
        sentence = tr("With {change} it could be shrub forest.")
    else:
        sentence = tr("With {change} it would be {rule}.")
    return sentence.format(change=change.format(amount=amount), rule=tr(_RULES[nearest["rule"]]))


def _shrubs(prevailing: int | None, rule: int, corrected: int, settled: int | None) -> str:
    if prevailing is None or corrected not in ties.TIED.get(rule, ()):
        return ""
    if prevailing == NODATA:
        return tr("The shrub map does not cover this place.")
    sentence = (
        tr("The shrub map shows mostly {cover} within {radius} m, which does not decide it.")
        if settled is None
        else tr("The shrub map shows mostly {cover} within {radius} m, which makes it {type}.")
    )
    return sentence.format(cover=tr(_COVERS[prevailing]), radius=ties.RADIUS, type=tr(_TYPES[settled or NF]))


def _between(definition: Definition, land: int) -> str:
    return tr(
        "But it lies between trees at most {gap} m apart, so it belongs to their stand, which is {rule} here."
    ).format(gap=f"{definition.max_gap:g}", rule=tr(_RULES[land]))


def _correction(definition: Definition, rule: int, corrected: int) -> str:
    effect = effects(np.array([rule], np.uint8), np.array([corrected], np.uint8))[0]
    if effect:
        sentence = tr("The correction makes it {type}: {effect}.")
    elif rule in (RULE_NF_SF, RULE_CF_SF):
        sentence = tr("Nothing speaks for shrubs, so it counts as {type}.")
    else:
        sentence = tr("The correction changes nothing here.") if definition.correction else ""
    return sentence.format(effect=tr(EFFECTS[effect].name), type=tr(_TYPES[corrected]))


def _size(definition: Definition, unlimited: int, final: int) -> str:
    area = max(definition.min_area, definition.min_patch)
    if unlimited == final:
        return ""
    if unlimited == NF:
        sentence = tr("But this clearing is smaller than {patch} m², so it joins the {type} around it.")
    elif final != NF:
        sentence = tr("But this patch is smaller than {patch} m², so it joins the {type} around it.")
    elif area and definition.min_width:
        sentence = tr("But the stand is smaller than {area} m² or narrower than {width} m, so it is {type}.")
    elif area:
        sentence = tr("But the stand is smaller than {area} m², so it is {type}.")
    else:
        sentence = tr("But the stand is narrower than {width} m, so it is {type}.")
    return sentence.format(
        patch=f"{definition.min_patch:.10g}",
        area=f"{area:.10g}",
        width=f"{definition.min_width:g}",
        type=tr(_TYPES[final]),
    )
