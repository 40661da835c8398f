"""What an environment must do before it is used."""

from __future__ import annotations

from pathlib import Path

from ..core.text import tr
from .host import Host
from .libraries import modules
from .steps import Step

_LIBRARIES = (
    "import os, sys, {modules}\n"
    "assert os.path.samefile(sys.prefix, sys.argv[1]), 'Python left its environment'\n"
    "torch.ones(2).numpy(); rasterio.crs.CRS.from_epsg(2056).to_wkt()"
)
_GPU = "import torch; torch.nn.Conv2d(1, 1, 1).cuda()(torch.ones(1, 1, 2, 2).cuda()).sum().item()"


def of_the_libraries(environment: Path, host: Host) -> Step:
    code = _LIBRARIES.format(modules=", ".join(modules()))
    command = [str(host.python_in(environment)), "-I", "-X", "utf8", "-c", code, str(environment)]
    return Step(command, tr("Trying the engine"), 0.9)


def of_the_graphics_card(environment: Path, host: Host) -> Step:
    """Only that it runs. The engine itself checks what it computes."""
    return Step([str(host.python_in(environment)), "-I", "-c", _GPU], tr("Trying the graphics card"), 0.95)
