"""Propose thresholds for the user's plots, and find by cross-validation what they would gain."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ...core.classes import NF
from ...core.definition import Definition
from ...core.errors import ForestLensError
from ...core.plots.outcomes import agreement
from ...core.plots.thresholds import FITTED_KEYS, FITTED_SOURCE, FOLDS, best_thresholds, folds, gain
from ...core.progress import Progress
from ...core.rules import apply_rules, break_ties
from ...core.text import tr
from .comparison import PlotComparison, sampler_for
from .sampling import Cutouts, PlotSampler

FEWEST, FEWEST_EACH = 20, 5


def fit_thresholds(comparison: PlotComparison, outdated: np.ndarray, progress: Progress) -> dict[str, Any]:
    """The search sees one typical TH and TCD per plot. The score reads the map as the comparison does."""
    run, used = comparison.run, comparison.compared & ~outdated
    if run.about.black_box:
        raise ForestLensError("A black-box model has no thresholds to fit; map the area with another model.")
    classes = comparison.plots.classes[used]
    _check_enough(classes)
    sampler = sampler_for(run, comparison.plots, used, comparison.footprint, progress)
    th, tcd, current = _typical(sampler, "th"), _typical(sampler, "tcd"), run.definition
    progress(0.3)

    def fitted_to(some: np.ndarray) -> Definition:
        return best_thresholds(th[some], tcd[some], classes[some], current)

    proposal = best_thresholds(th, tcd, classes, current)
    trials = [(fold_of, [fitted_to(fold_of != fold) for fold in range(FOLDS)]) for fold_of in folds(classes)]
    held_out, before = _held_out_classes(sampler, trials), comparison.by_rules[used]
    same_class = gain(_same(classes, before), _same(classes, held_out).mean(axis=0))
    presence = gain(
        1.0 * ((classes == NF) == (before == NF)), ((classes == NF) == (held_out == NF)).mean(axis=0)
    )
    name = (
        current.name
        if current.source == FITTED_SOURCE
        else tr("{name}, fitted").format(name=current.name.removesuffix(" (edited)"))
    )
    return {
        "plots": len(classes),
        "outdated": int((comparison.compared & outdated).sum()),
        "thresholds": {
            key: {"current": getattr(current, key), "proposed": getattr(proposal, key)} for key in FITTED_KEYS
        },
        "same_class": same_class,
        "presence": presence,
        "changed": proposal != current,
        "worthwhile": proposal != current and same_class["low"] > 0,
        "definition": proposal.edited(name=name, source=FITTED_SOURCE, notes="").to_dict(),
    }


def _check_enough(classes: np.ndarray) -> None:
    forest, non_forest = int((classes != NF).sum()), int((classes == NF).sum())
    if len(classes) < FEWEST or min(forest, non_forest) < FEWEST_EACH:
        raise ForestLensError(
            "Fitting needs {fewest} plots on the map, with at least {fewest_each} in forest and "
            "{fewest_each} outside, but there are {forest} in forest and {non_forest} outside; map a "
            "larger area or add plots.",
            fewest=FEWEST,
            fewest_each=FEWEST_EACH,
            forest=forest,
            non_forest=non_forest,
        )


def _same(classes: np.ndarray, mapped: np.ndarray) -> np.ndarray:
    return 1.0 * (agreement(classes, mapped) == "same")


def _typical(sampler: PlotSampler, layer: str) -> np.ndarray:
    """The median, since it reaches a threshold just when most pixels do."""
    medians = np.full(len(sampler.x), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about windows without data
        for cut in sampler.deciding(layer):
            medians[cut.plots] = np.nanmedian(cut.values[:, cut.inside], axis=1)
    return medians


def _held_out_classes(sampler: PlotSampler, trials: list[tuple[np.ndarray, list[Definition]]]) -> np.ndarray:
    """For each repeat, every plot's class under the thresholds that were fitted without it."""
    found = np.zeros((len(trials), len(sampler.x)), np.uint8)
    for th, tcd in zip(sampler.deciding("th"), sampler.deciding("tcd")):
        for repeat, (fold_of, definitions) in enumerate(trials):
            found[repeat, th.plots] = sampler.decide(
                _by_rules(th, tcd, fold_of[th.plots], definitions), th.inside
            )
    return found


def _by_rules(th: Cutouts, tcd: Cutouts, fold_of: np.ndarray, definitions: list[Definition]) -> np.ndarray:
    classes = np.empty(th.values.shape, np.uint8)
    for fold, definition in enumerate(definitions):
        own = fold_of == fold
        classes[own] = break_ties(apply_rules(th.values[own], tcd.values[own], definition))
    return classes
