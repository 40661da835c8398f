"""Whatever was written against version 0.1.0 keeps working. Never edit the data in tests/released."""

import dataclasses
import operator

import pytest
from released_interface import commands, flags, released, signature, values_taken

from forestlens import api
from forestlens.core.jobs import declared_jobs, kinds
from forestlens.core.jobs.declaration import options_of
from forestlens.engine.commands.parser import command_parser

COMMANDS = commands(command_parser())
NOW_DECLARED = {("species train", "--patch-size"): 32}
"""Defaults that the job used to fill in."""


def kind_of(option):
    kind = option.kind
    if isinstance(kind, kinds.OneOf):
        return {str: "text", int: "whole", float: "number"}[type(next(iter(kind.values)))]
    names = {kinds.Switch: "switch", kinds.WholeNumber: "whole", (kinds.Number, kinds.BoundingBox): "number"}
    return next((name for fit, name in names.items() if isinstance(kind, fit)), "text")


@pytest.mark.parametrize("command", released("commands"))
def test_a_command_has_its_flags_with_their_kinds_and_defaults(command):
    now, before = flags(COMMANDS[command]), released("commands")[command]
    options = options_of(COMMANDS[command].get_default("declaration"))
    assert "--json" in now
    assert {flag for flag, action in now.items() if action.required} <= {
        flag for flag, was in before.items() if was["required"]
    }
    for flag, was in before.items():
        option = options[now[flag].dest]
        assert (values_taken(now[flag]), kind_of(option)) == (was["takes"], was["kind"]), flag
        assert was["required"] or option.default == NOW_DECLARED.get((command, flag), was["default"]), flag
        for choice in was.get("choices", ()):
            assert option.read(str(choice)) in (choice, (choice,)), flag


@pytest.mark.parametrize("job", released("results"))
def test_a_result_has_its_keys(job):
    """`performs` holds every result to its required keys, so each test of a job checks these too."""
    declared, before = declared_jobs()[job].result_type(), released("results")[job]
    assert set(before["always"]) <= declared.__required_keys__
    assert set(before["at times"]) <= declared.__required_keys__ | declared.__optional_keys__


def test_the_python_interface_has_its_names():
    before = released("api")
    assert set(before["names"]) <= set(api.__all__) <= set(vars(api))
    assert set(before["attributes"]["Run"]) <= {
        *dir(api.Run),
        *(each.name for each in dataclasses.fields(api.Run)),
    }


@pytest.mark.parametrize("name", released("api")["signatures"])
def test_a_function_takes_what_it_took(name):
    before, now = released("api")["signatures"][name], signature(operator.attrgetter(name)(api))
    by_position = [parameter for parameter, kind, _ in before if kind == "POSITIONAL_OR_KEYWORD"]
    assert [parameter for parameter, *_ in now[: len(by_position)]] == by_position
    defaults = {parameter: default for parameter, kind, default in now if not kind.startswith("VAR")}
    for parameter, kind, default in before:
        assert kind.startswith("VAR") or defaults.pop(parameter) == default or default == "required"
    assert "required" not in defaults.values()
