"""An option in English, for `--help`, the Python interface's docstrings and the manual."""

from __future__ import annotations

from ...core.definition import KEYS
from ...core.jobs import kinds
from ...core.jobs.declaration import Option


def meaning(option: Option) -> str:
    return f"{option.label}. {option.help.rstrip('.')}."


def allowed(option: Option) -> str:
    """The values that it takes, where its meaning does not tell."""
    kind = option.kind
    if isinstance(kind, kinds.OneOf):
        return ", ".join(kind.spellings())
    if isinstance(kind, kinds.Number) and kind.high < 1e6:
        return f"{kind.low:,.10g} to {kind.high:,.10g} {kind.unit}".strip()
    if isinstance(kind, kinds.InputRasters) and kind.many:
        return "files, or folders of tiles"
    if isinstance(kind, kinds.InputVectors) and kind.many:
        return "files, or folders of patches"
    if isinstance(kind, kinds.DefinitionName):
        return "a preset's name, or a definition file"
    if isinstance(kind, kinds.BoundingBox):
        return "west, south, east and north"
    return f"KEY=VALUE, with {', '.join(KEYS)}" if option.name == "settings" else ""


def default(option: Option) -> str:
    if option.initial is None or isinstance(option.kind, kinds.Switch):
        return ""
    return option.initial if isinstance(option.initial, str) else f"{option.initial:g}"


def in_full(option: Option) -> str:
    parts = (
        allowed(option) and f"Takes {allowed(option)}.",
        default(option) and f"Default: {default(option)}",
    )
    return " ".join(filter(None, [meaning(option), *parts]))
