"""A forest definition: its keys, their limits, its file and the presets."""

from __future__ import annotations

import dataclasses
import difflib
import json
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .decoding import decode
from .errors import ForestLensError
from .files import RESOURCES, check_version, write_json
from .json_text import parse_json
from .text import later, tr

FORMAT_VERSION = 2
DEFAULT_PRESET, CROWNS_PRESET = "swisstlm3d", "swisstlm3d-crowns"
PRESETS = RESOURCES / "definitions"


class Key(NamedTuple):
    label: str
    unit: str
    low: float
    high: float
    step: float


KEYS = {
    "tree_height": Key(later("Tree height"), "m", 0, 60, 0.1),
    "shrub_height": Key(later("Shrub height"), "m", 0, 60, 0.1),
    "open_cover": Key(later("Open forest from"), "%", 0, 100, 1),
    "closed_cover": Key(later("Closed forest from"), "%", 0, 100, 1),
    "cover_height": Key(later("Cover counts from"), "m", 0.1, 60, 0.1),
    "cover_radius": Key(later("Cover radius"), "m", 1, 64, 1),
    "max_gap": Key(later("Largest gap between trees"), "m", 0, 50, 1),
    "min_patch": Key(later("Smallest patch"), "m²", 0, 100_000, 100),
    "min_area": Key(later("Minimum area"), "m²", 0, 1_000_000, 100),
    "min_width": Key(later("Minimum width"), "m", 0, 100, 1),
    "correction": Key(later("Correction"), "", 0, 1, 0.05),
}
THRESHOLDS = ("shrub_height", "tree_height", "open_cover", "closed_cover")
COVER_KEYS = ("cover_height", "cover_radius")
ORDERED = (("shrub_height", "tree_height"), ("open_cover", "closed_cover"))
TEXTS = ("name", "source", "notes")


@dataclasses.dataclass(frozen=True)
class Definition:
    """What counts as forest. The defaults are the paper's rules. Its texts play no part in equality."""

    shrub_height: float = 1.0
    tree_height: float = 3.0
    open_cover: float = 20.0
    closed_cover: float = 60.0
    cover_height: float = 1.0
    cover_radius: float = 28.0
    min_area: float = 0.0
    min_width: float = 0.0
    correction: float = 1.0
    name: str = dataclasses.field(default="swissTLM3D", compare=False)
    source: str = dataclasses.field(default="", compare=False)
    notes: str = dataclasses.field(default="", compare=False)
    # These come last, since programs give the others by position.
    max_gap: float = 0.0
    min_patch: float = 0.0

    def __post_init__(self) -> None:
        for name, key in KEYS.items():
            value = getattr(self, name)
            if not key.low <= value <= key.high:
                raise ForestLensError(
                    "{name} is {value:.10g}; give a value from {low:.10g} to {high}.",
                    name=name,
                    value=value,
                    low=key.low,
                    high=f"{key.high:.10g} {key.unit}".strip(),
                )
        for lower, upper in ORDERED:
            if getattr(self, lower) > getattr(self, upper):
                raise ForestLensError(
                    "{lower} ({other_lower:g}) is above {upper} ({other_upper:g}); thresholds cannot "
                    "cross, so lower the first or raise the second.",
                    lower=lower,
                    other_lower=getattr(self, lower),
                    upper=upper,
                    other_upper=getattr(self, upper),
                )

    def edited(self, **values: Any) -> Definition:
        """A copy with other values, whose name says that it is no longer the original."""
        changed = dataclasses.replace(self, **values)
        if changed == self or "name" in values or self.name.endswith(" (edited)"):
            return changed
        return dataclasses.replace(changed, name=f"{self.name} (edited)")

    @property
    def title(self) -> str:
        """Its name in the user's language, if it is a preset's."""
        name = self.name.removesuffix(" (edited)")
        return tr(name) if name == self.name else tr("{name} (edited)").format(name=tr(name))

    def agrees_with(self, other: Definition, keys: Iterable[str]) -> bool:
        return all(getattr(self, key) == getattr(other, key) for key in keys)

    def limits(self, name: str) -> tuple[float, float]:
        """How far one key can go without crossing its partner."""
        low, high = KEYS[name].low, KEYS[name].high
        for lower, upper in ORDERED:
            if name == lower:
                high = getattr(self, upper)
            if name == upper:
                low = getattr(self, lower)
        return low, high

    def to_dict(self) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in ("name", *KEYS, "source", "notes")}
        return {"format_version": FORMAT_VERSION, **values}

    @classmethod
    def from_dict(cls, content: Mapping[str, Any], name: str = later("Own definition")) -> Definition:
        """Keys that are left out keep their defaults."""
        content = {_plain_key(key): value for key, value in content.items()}
        version = content.pop("format_version", FORMAT_VERSION)
        check_version(_number("format_version", version), FORMAT_VERSION, later("The definition"))
        values = _values(content.items())
        values["name"] = values.get("name") or name
        return cls(**values)

    def save(self, path: str | Path) -> None:
        write_json(path, self.to_dict())

    @classmethod
    def load(cls, path: str | Path) -> Definition:
        path = Path(path)
        try:
            return cls.from_dict(_parse(decode(path.read_bytes())), path.stem)
        except OSError as error:
            raise ForestLensError(
                "{path} cannot be read ({strerror}); check the path.", path=path, strerror=error.strerror
            ) from None
        except ForestLensError as error:
            raise ForestLensError("{path}: {error}", path=path.name, error=error) from None


def presets() -> dict[str, Definition]:
    """The presets by their short names, the default first."""
    paths = sorted(PRESETS.glob("*.json"), key=lambda path: (path.stem != DEFAULT_PRESET, path.stem))
    return {path.stem: Definition.load(path) for path in paths}


def resolve(
    definition: Definition | Mapping[str, Any] | str | Path | None = None,
    settings: Mapping[str, Any] | Iterable[str] | None = None,
) -> Definition:
    """A definition from a preset's name, a file or a dict, with `KEY=VALUE` settings on top."""
    if isinstance(definition, Mapping):
        definition = Definition.from_dict(definition)
    elif not isinstance(definition, Definition):
        definition = _find(str(definition or DEFAULT_PRESET))
    pairs = settings.items() if isinstance(settings, Mapping) else map(_split, settings or ())
    return definition.edited(**_values(pairs))


def suited_to(learned: Definition | None, definition: Definition) -> Definition:
    """The default preset, for a model that learned no land between trees, means the paper's rules as they are."""
    is_default = definition == (default := resolve()) and definition.name == default.name
    return resolve(CROWNS_PRESET) if is_default and not (learned and learned.max_gap) else definition


def _find(name: str) -> Definition:
    known = sorted(path.stem for path in PRESETS.glob("*.json"))
    short = re.sub(r"[ _]", "-", name.strip().lower())
    if Path(name).is_file():
        return Definition.load(name)
    if short in known:
        return Definition.load(PRESETS / f"{short}.json")
    raise ForestLensError(
        "'{name}' is neither a definition file nor a preset; the presets are {known}.",
        name=name,
        known=", ".join(known),
    )


def _split(setting: str) -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not equals:
        raise ForestLensError(
            "'{setting}' sets nothing; write it as KEY=VALUE, such as tree_height=5.", setting=setting
        )
    return key, value


def _plain_key(key: str) -> str:
    return re.sub(r"[\s-]+", "_", str(key).strip().lower())


def _values(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for written, value in pairs:
        key = _plain_key(written)
        if key in KEYS:
            values[key] = _number(key, value)
        elif key in TEXTS:
            values[key] = "" if value is None else str(value)
        else:
            close = difflib.get_close_matches(key, [*KEYS, *TEXTS, "format_version"], 1)
            remedy = (
                later("did you mean {close}?", close=close[0])
                if close
                else later("the keys are {keys}.", keys=", ".join(KEYS))
            )
            raise ForestLensError(
                "'{written}' is not a key of a definition; {remedy}", written=written, remedy=remedy
            )
    return values


def _number(key: str, value: Any) -> float:
    """A number as people type it: 2,5 or 5'000 or 20 %."""
    text = re.sub(r"[\s'’]", "", str(value)).lower()
    unit = KEYS[key].unit if key in KEYS else ""
    text = text.replace("m2", "m²").removesuffix(unit)
    if unit == "m²" and isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", text):
        digits = re.sub(r"\D", "", text)
        raise ForestLensError(
            "{key} is '{value}', which can be read in two ways; write {digits} for {digits} m².",
            key=key,
            value=value,
            digits=digits,
        )
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ForestLensError(
            later("{key} is '{value}'; give a number in {unit}.", key=key, value=value, unit=unit)
            if unit
            else later("{key} is '{value}'; give a number.", key=key, value=value)
        )
    return number


# A string, a comment, a bare number with separators, or a comma before the closing brace.
_LOOSE = re.compile(
    r'("(?:\\.|[^"\\])*")|//[^\n]*|(\d+(?:[,\'’]\d+)+(?:\.\d+)?|(?<![\d.])[1-9]\d{0,2}\.\d{3}\b)|,(?=\s*\})'
)


def _parse(text: str) -> dict[str, Any]:
    """JSON as a text editor leaves it: decimal commas, curly quotes, comments and a last comma pass."""
    if '"' not in text:
        text = re.sub("[“”„]", '"', text)
    text = text.replace("\u00a0", " ").rstrip("\x1a\0")
    text = _LOOSE.sub(lambda match: match[1] or (f'"{match[2]}"' if match[2] else ""), text)
    try:
        content = parse_json(text, object_pairs_hook=_without_repeats, strict=False)
    except json.JSONDecodeError as error:
        raise ForestLensError(
            "line {lineno} is not valid JSON ({msg}); check its quotes and commas.",
            lineno=error.lineno,
            msg=error.msg,
        ) from None
    if not isinstance(content, dict) or not content:
        raise ForestLensError(
            'this is no definition; it should look like {"tree_height": 5, "open_cover": 10}.'
        )
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [_plain_key(key) for key, _ in pairs]
    for key in keys:
        if keys.count(key) > 1:
            raise ForestLensError("{key} is given twice; keep one.", key=key)
    return dict(pairs)
