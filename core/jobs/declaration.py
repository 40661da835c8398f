"""How a job and its options are declared."""

from __future__ import annotations

import dataclasses
import enum
from pathlib import Path
from typing import Any, Callable, ClassVar, Generic, Literal, NamedTuple, TypeVar, get_args

from ..errors import ForestLensError
from .kinds import InputPath, OptionKind, OutputPath, Switch

Result = TypeVar("Result")


class Offered(enum.Flag):
    """Where users meet a job or an option. What has a command is in the Python interface too."""

    NOWHERE = 0
    COMMAND = 1
    PROCESSING = 2
    DOCK = 4
    OUTSIDE_DOCK = COMMAND | PROCESSING
    IN_QGIS = PROCESSING | DOCK
    EVERYWHERE = COMMAND | PROCESSING | DOCK


@dataclasses.dataclass(frozen=True)
class Option:
    label: str
    help: str
    kind: OptionKind
    default: Any = None
    usual: Any = None
    """What the job takes for None, unless another option decides otherwise. Forms start with it."""
    required: bool = False
    advanced: bool = False
    offered: Offered = Offered.EVERYWHERE
    flag: str = ""
    """On the command line, if not `--name`. Without dashes, such as "RUN", it is given by position."""
    parameter: str = ""
    """In Processing, if not `NAME`. For `out` it is `OUTPUT`."""
    name: str = ""

    @property
    def initial(self) -> Any:
        return self.default if self.usual is None else self.usual

    def read(self, value: object) -> Any:
        """The value as the job gets it, once it is checked."""
        left_out = value is None or (isinstance(value, str) and not value and self.default is not None)
        value = self.default if left_out else value
        value = None if value is None else self.kind.read(value, self.name)
        if self.required and value in (None, "", ()):
            raise ForestLensError("{name} is missing; the job cannot do without it.", name=self.name)
        return value


def option(label: str, help: str, kind: OptionKind, default: Any = None, **more: Any) -> Any:
    """A field of a job or of a group of options. `more` is the rest of `Option`.

    `label` and `help` are translated where they are shown.
    """
    default = bool(default) if isinstance(kind, Switch) else default
    return dataclasses.field(default=default, metadata={Option: Option(label, help, kind, default, **more)})


def advanced(label: str, help: str, kind: OptionKind, default: Any = None, **more: Any) -> Any:
    """An option that is folded away, in Processing and in the dock."""
    return option(label, help, kind, default, advanced=True, **more)


def rare(label: str, help: str, kind: OptionKind, default: Any = None, **more: Any) -> Any:
    """An advanced option that would only clutter the dock."""
    return advanced(label, help, kind, default, offered=Offered.OUTSIDE_DOCK, **more)


def internal(default: Any = None, kind: OptionKind = OptionKind()) -> Any:  # noqa: B008
    """A field that only our own code fills in."""
    return option("", "", kind, default, offered=Offered.NOWHERE)


def options_of(declaration: type, offered: Offered | None = None) -> dict[str, Option]:
    """In the order shown: a class's own, those of its groups, and last what is written."""
    fields = {field.name: field.metadata[Option] for field in dataclasses.fields(declaration)}
    names = (name for part in declaration.__mro__ for name in getattr(part, "__annotations__", ()))
    ordered = sorted(
        filter(fields.__contains__, names), key=lambda name: isinstance(fields[name].kind, OutputPath)
    )
    return {
        name: dataclasses.replace(
            fields[name],
            name=name,
            flag=fields[name].flag or f"--{name.replace('_', '-')}",
            parameter=fields[name].parameter or ("OUTPUT" if name == "out" else name.upper()),
        )
        for name in ordered
        if offered is None or fields[name].offered & offered
    }


class JobOutput(NamedTuple):
    """A part of a job's result that a Processing model can pass on. What options write is passed on anyway."""

    name: str
    label: str
    kind: Literal["number", "hectares", "raster", "rasters", "vector", "file"]
    of: Callable[[Any], object]
    """Takes the result. None means that this run did not make it."""


@dataclasses.dataclass(frozen=True)
class Job(Generic[Result]):
    """A subclass is a frozen dataclass of options. Making one checks them. `Result` is a `TypedDict`."""

    NAME: ClassVar[str] = ""
    """That of its module in engine/jobs, of its Processing algorithm and, with dashes, of its command."""
    COMMAND: ClassVar[str] = ""
    """For a step of a command, such as "shrubs map"."""
    TITLE: ClassVar[str] = ""
    HELP: ClassVar[str] = ""
    OFFERED: ClassVar[Offered] = Offered.EVERYWHERE
    OUTPUTS: ClassVar[tuple[JobOutput, ...]] = ()

    def __post_init__(self) -> None:
        for name, declared in options_of(type(self)).items():
            object.__setattr__(self, name, declared.read(getattr(self, name)))

    @classmethod
    def command(cls) -> str:
        return cls.COMMAND or cls.NAME.replace("_", "-")

    @classmethod
    def result_type(cls) -> Any:
        return get_args(vars(cls)["__orig_bases__"][-1])[0]

    @staticmethod
    def in_words(result: Result) -> list[str]:
        """What users are told when it is done, in their language."""
        return []

    def values_of(self, group: type) -> dict[str, Any]:
        return {name: getattr(self, name) for name in options_of(group)}

    def paths_read(self) -> list[Path]:
        return self._paths(InputPath)

    def paths_written(self) -> list[Path]:
        return self._paths(OutputPath)

    def _paths(self, kind: type[InputPath | OutputPath]) -> list[Path]:
        return [
            path
            for name, declared in options_of(type(self)).items()
            if isinstance(declared.kind, kind)
            for path in declared.kind.paths(getattr(self, name))
        ]
