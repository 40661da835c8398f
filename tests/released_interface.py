"""The interface as plain data. tests/released holds what these functions gave for version 0.1.0."""

import argparse
import inspect
import json
from pathlib import Path


def released(part):
    return json.loads((Path(__file__).parent / "released" / f"{part}.json").read_text(encoding="utf-8"))


def commands(parser, words=()):
    """The parser of each command, such as "shrubs map"."""
    steps = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    if not steps:
        return {" ".join(words): parser}
    return {
        name: found
        for word, step in steps[0].choices.items()
        for name, found in commands(step, (*words, word)).items()
    }


def flags(parser):
    """By spelling; what has no flag is named by its position."""
    places = (f"#{number}" for number in range(1, 9))
    return {(action.option_strings or [None])[-1] or next(places): action for action in parser._actions}


def values_taken(action):
    """Such as "0", "1", "4" or "+", with " each time" if each use of the flag is an entry of a list."""
    count = "1" if action.nargs is None else str(action.nargs)
    return f"{count} each time" if type(action) is argparse._AppendAction else count


def signature(function):
    return [
        [
            name,
            parameter.kind.name,
            "required" if parameter.default is parameter.empty else repr(parameter.default),
        ]
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def processing_parameter(parameter):
    found = {
        "type": parameter.type(),
        "default": parameter.defaultValue()
        if parameter.defaultValue() in (0, False)
        else parameter.defaultValue() or None,
        "optional": bool(parameter.toVariantMap()["flags"] & 8),
    }
    if found["type"] == "enum":
        found |= {"options": parameter.options(), "by_name": parameter.usesStaticStrings()}
    if found["type"] == "number":
        limits = (
            limit if abs(limit) < 1e15 else None for limit in (parameter.minimum(), parameter.maximum())
        )
        found |= {"whole": parameter.toVariantMap()["data_type"] == 0, **dict(zip(("low", "high"), limits))}
    if found["type"] == "file":
        found["folder"] = parameter.toVariantMap()["behavior"] == 1
    if parameter.isDestination():
        found["made_unasked"] = parameter.createByDefault()
    return found
