"""Reading a file of `torch.save` where torch is too old to do that safely, as on Intel Macs.

Its pickle is followed as a list of instructions for building plain data. Nothing that it names is imported.
"""

from __future__ import annotations

import pickletools  # nosec B403: lists the instructions, and runs none
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch

_STORAGES = {
    "Float": "f4",
    "Double": "f8",
    "Half": "f2",
    "Long": "i8",
    "Int": "i4",
    "Byte": "u1",
    "Bool": "?",
}
_NAMED: dict[str, Any] = {
    "collections OrderedDict": dict,
    "_codecs encode": lambda text, encoding: text.encode("latin-1"),
    "torch._utils _rebuild_tensor_v2": lambda values, offset, shape, strides, *_: values.as_strided(
        shape, strides, offset
    ),
    "numpy dtype": lambda code, *_: np.dtype(code),
    "numpy ndarray": None,
    # Arrays hold only the state of the random numbers, which is not needed.
    "numpy.core.multiarray _reconstruct": lambda *_: None,
    "numpy.core.multiarray scalar": lambda kind, data: np.frombuffer(data, kind)[0].item(),
    **{f"torch {name}Storage": np.dtype(code) for name, code in _STORAGES.items()},
}
_LITERALS = ("BININT", "BININT1", "BININT2", "LONG1", "BINFLOAT", "BINUNICODE", "NONE")
_MAKERS: dict[str, tuple[int, Callable[..., Any]]] = {
    "NEWTRUE": (0, lambda: True),
    "NEWFALSE": (0, lambda: False),
    "EMPTY_DICT": (0, dict),
    "EMPTY_LIST": (0, list),
    "EMPTY_TUPLE": (0, tuple),
    **{f"TUPLE{count}": (count, lambda *items: items) for count in (1, 2, 3)},
    "REDUCE": (2, lambda builder, arguments: builder(*arguments)),
    "BUILD": (2, lambda made, state: made),
}
"""How many values an instruction takes, and what it makes of them."""


def read_checkpoint(path: Path) -> Any:
    """Raises a KeyError for anything but tensors, numbers, text and their containers."""
    with zipfile.ZipFile(path) as archive:
        (folder,) = (
            name.removesuffix("data.pkl") for name in archive.namelist() if name.endswith("/data.pkl")
        )

        def storage(reference: tuple[Any, ...]) -> torch.Tensor:
            _, kind, key, *_ = reference
            return torch.from_numpy(np.frombuffer(archive.read(f"{folder}data/{key}"), kind).copy())

        return _follow(archive.read(f"{folder}data.pkl"), {**_MAKERS, "BINPERSID": (1, storage)})


def _follow(instructions: bytes, makers: dict[str, tuple[int, Callable[..., Any]]]) -> Any:
    stack: list[Any] = []
    marks, memo = [], {}

    def taken(start: int) -> list[Any]:
        values, stack[start:] = stack[start:], []
        return values

    for instruction, argument, _ in pickletools.genops(instructions):
        name = instruction.name
        if name in _LITERALS:
            stack.append(argument)
        elif name == "GLOBAL":
            stack.append(_NAMED[str(argument).replace("numpy._core", "numpy.core")])
        elif name == "MARK":
            marks.append(len(stack))
        elif name in ("BINPUT", "LONG_BINPUT"):
            memo[argument] = stack[-1]
        elif name in ("BINGET", "LONG_BINGET"):
            stack.append(memo[argument])
        elif name == "TUPLE":
            stack.append(tuple(taken(marks.pop())))
        elif name in ("APPEND", "APPENDS"):
            items = taken(-1 if name == "APPEND" else marks.pop())
            stack[-1].extend(items)
        elif name in ("SETITEM", "SETITEMS"):
            items = taken(-2 if name == "SETITEM" else marks.pop())
            stack[-1].update(zip(items[::2], items[1::2]))
        elif name not in ("PROTO", "STOP"):
            count, make = makers[name]
            stack.append(make(*taken(len(stack) - count)))
    return stack.pop()
