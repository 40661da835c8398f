"""What each command prints when it is done. A job that is not listed prints what it wrote, and `in_words`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ...core.amounts import duration, size
from ...core.card import FIGURES
from ...core.classes import ABBREVIATIONS, FOREST_TYPES
from ...core.jobs import downloads, mapping, naming, runs, training
from ...core.jobs.declaration import Job
from ...core.jobs.groups import TrainingResult
from ...core.jobs.shrubs import ShrubSampleResult
from ...core.jobs.stands import StandsResult
from ...core.land_use import EFFECTS_OF_WORD, LandUseEntry
from ...core.shrubs.checking import FIELD
from ...core.stands.cards import NO_VERDICT
from ...core.stands.report import verdict
from . import plots

_CONCEPTS = {"th": "TH (m)", "tcd": "TCD (%)"}
_CLASSES = {
    "presence_by_rules": "Presence, against the heights",
    "presence": "Presence, against the labels",
    "forest_type": "Forest type",
    "four_classes": "Four classes",
    "four_classes_uncorrected": "Four classes, rules alone",
}


def summary(job: type[Job[Any]], result: Mapping[str, Any]) -> str:
    if job.NAME in _SUMMARIES:
        return _SUMMARIES[job.NAME](result)
    written = [result[key] for key in ("out", "map", "folder", "model") if isinstance(result.get(key), str)]
    return "\n".join([*written[:1], *job.in_words(result)])


def _run(result: mapping.RunResult) -> str:
    areas = {entry.name: result["areas_ha"][key] for entry, key in zip(FOREST_TYPES, ABBREVIATIONS)}
    areas["No data"] = result["no_data_ha"]
    lines = (f"  {name:14}{area:12.2f} ha" for name, area in areas.items())
    name = f"{result['name']}: " if "name" in result else ""
    return "\n".join([f"{name}{result['run']} ({result['definition']['name']})", *lines, *_land_use(result)])


def _land_use(result: mapping.RunResult) -> list[str]:
    lines = [
        f"  {EFFECTS_OF_WORD[key].name:34}{area:10.2f} ha"
        for key, area in result.get("land_use_ha", {}).items()
    ]
    for entry in map(LandUseEntry.from_dict, result.get("land_use", ())):
        lines.append(
            f"  {entry.number}. {entry.title} ({entry.area_ha:.2f} ha, {entry.changed_ha:.2f} ha changed)"
        )
    return ["These include your word on land use:", *lines] if lines else []


def _delete(result: naming.DeleteResult) -> str:
    return " ".join([*naming.DeleteJob.in_words(result), *([] if result["deleted"] else ["Add --yes."])])


def _shrub_sample(result: ShrubSampleResult) -> str:
    return f"{result['out']}: {sum(result['points'].values())} points; fill in their column {FIELD}."


def _estimate(result: mapping.EstimateResult) -> str:
    return (
        f"{result['km2']:,.2f} km² in {result['grid']['crs'][:40]} on the {result['device'].upper()}: about "
        f"{duration(result['seconds'])} and {size(result['bytes'])} ({size(result['free_bytes'])} free)"
    )


def _explain(result: runs.ExplainResult) -> str:
    chances = ", ".join(f"{name} {share:.0%}" for name, share in result.get("probabilities", {}).items())
    return f"{result['text']}\nProbabilities: {chances}" if chances else str(result["text"])


def _compare(result: runs.CompareResult) -> str:
    return "\n".join(
        [result["out"], *(f"  {name:10}{area:12.2f} ha" for name, area in result["areas_ha"].items())]
    )


def _polygons(result: runs.PolygonsResult) -> str:
    return f"{result['out']}: {result['stands']} stands, {result['area_ha']:.2f} ha"


def _fetch(result: downloads.FetchResult) -> str:
    lines = [
        f"{layer['path']}: {layer['title']} {', '.join(map(str, layer['years']))}, {layer['credit']}"
        for layer in result["layers"].values()
    ]
    return "\n".join(lines) or f"{result['km2']:,.2f} km²: about {size(result['bytes'])} to download"


def _sample(result: downloads.SampleResult) -> str:
    return f"{result['out']}\n{result['credit']}. Its placing is approximate, to within a kilometre."


def _adapt(result: training.AdaptResult) -> str:
    verdict = "is better on the held-out ground" if result["better"] else "is no better; keep the old model"
    table = _figures_table({"before": result["before"], "after": result["after"]})
    return f"{result['model']} {verdict}.\n{table}"


def _train(result: TrainingResult) -> str:
    card = result["card"]
    done = "{steps} steps in {minutes} minutes on {hectares} ha".format(**card["training"])
    return f"{result['model']}: {done}\n{_figures_table(card['scores'])}"


def _train_correction(result: training.CorrectionResult) -> str:
    lines = [f"{result['model']}, with the modes:", *(f"  {mode['name']}" for mode in result["modes"])]
    if "four_classes" in (scores := result["scores"] or {}):
        learned, alone = (scores[key]["accuracy"] for key in ("four_classes", "four_classes_uncorrected"))
        lines.append(f"Four-class accuracy, leaving one tile out: {learned:.3f} (rules alone {alone:.3f})")
    return "\n".join(lines)


def _evaluate(result: training.EvaluateResult) -> str:
    parts = {"All measured ground": result["overall"]} if len(result["sources"]) > 1 else {}
    lines = [f"{result['model']} on {result['data']}"]
    for name, scores in (parts | result["sources"]).items():
        lines.append(f"\n{name}, {scores['hectares']:.1f} ha")
        for key, title in _CONCEPTS.items():
            if one := scores.get(key):
                r2 = "" if one["r2"] is None else f"  R² {one['r2']:.2f}"
                lines.append(f"  {title:31}RMSE {one['rmse']:.2f}  bias {one['bias']:+.2f}{r2}")
        for key, title in _CLASSES.items():
            if one := scores.get(key):
                each = ", ".join(
                    f"{code} {iou:.2f}/{one['f1'][code]:.2f}" for code, iou in one["iou"].items()
                )
                lines.append(f"  {title:31}accuracy {one['accuracy']:.3f}  IoU/F1 {each}")
    return "\n".join(lines)


def _import_model(result: training.ImportResult) -> str:
    return f"{result['model']}: {result['card']['name']}"


def _stands(result: StandsResult) -> str:
    lines = [f"{result['out']}: {result['stands']} stands, {result['treetops']} treetops"]
    lines.append(f"No data: {result['no_data_ha']:.2f} ha")
    if result["flags"]:
        lines.append(f"Flagged: {_counts(result['flags'])}")
    if result["thresholds"]:
        lines.append(NO_VERDICT)
    else:
        lines.append(f"Naturalness: {_counts(result['naturalness'] or {})}")
    if result["study"]:
        lines.append(verdict(result["study"]))
    return "\n".join(lines)


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in sorted(counts.items())) or "none"


def _figures_table(columns: Mapping[str, Mapping[str, float]]) -> str:
    """A row for each figure that any column has."""
    lines = [f"{'':36}" + "".join(f"{title:>12}" for title in columns)]
    for key, figure in FIGURES.items():
        if any(key in column for column in columns.values()):
            cells = (figure.text(column[key]) if key in column else "" for column in columns.values())
            lines.append(f"{figure.label:36}" + "".join(f"{cell:>12}" for cell in cells))
    return "\n".join(lines)


_SUMMARIES: dict[str, Callable[[Any], str]] = {
    "map": _run,
    "regenerate": _run,
    "delete": _delete,
    "plots": plots.summary,
    "shrubs_sample": _shrub_sample,
    "estimate": _estimate,
    "explain": _explain,
    "compare": _compare,
    "polygons": _polygons,
    "fetch": _fetch,
    "sample": _sample,
    "adapt": _adapt,
    "train": _train,
    "train_correction": _train_correction,
    "evaluate": _evaluate,
    "import_model": _import_model,
    "stands": _stands,
}
