"""A folder of the engine's libraries, for a computer with no network."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from ..core.errors import ForestLensError
from ..core.files import check_version, write_json
from ..core.json_text import parse_json
from ..core.text import tr
from .host import Host
from .libraries import fingerprint

FORMAT_VERSION = 1
CONTENTS, WHEELS = "forestlens-engine.json", "wheels"
PLATFORMS = {
    "windows": Host("win32", "AMD64"),
    "linux": Host("linux", "x86_64"),
    "macos": Host("darwin", "arm64", kernel="23"),
    "macos-intel": Host("darwin", "x86_64"),
}


@dataclasses.dataclass(frozen=True)
class LibraryFolder:
    path: Path
    platform: str
    python_minor: int
    cuda: str | None
    requirements: str
    """Their fingerprint."""
    sizes: dict[str, int]
    """Of each wheel, in bytes."""

    def write(self) -> None:
        contents = {name: value for name, value in dataclasses.asdict(self).items() if name != "path"}
        write_json(self.path / CONTENTS, {"format_version": FORMAT_VERSION, **contents})

    @classmethod
    def read(cls, path: Path) -> LibraryFolder:
        """`path` may also be its folder of wheels."""
        path = path.parent if path.name == WHEELS and not (path / CONTENTS).exists() else path
        try:
            contents = parse_json((path / CONTENTS).read_bytes())
            check_version(contents.pop("format_version"), FORMAT_VERSION, str(path))
            folder = cls(path.absolute(), **contents)
            return dataclasses.replace(
                folder, python_minor=int(folder.python_minor), sizes=dict(folder.sizes)
            )
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise ForestLensError(
                tr(
                    "{folder} does not hold the engine's libraries; choose the folder that has the file {name}."
                ).format(folder=path, name=CONTENTS)
            ) from None

    def check(self, host: Host) -> None:
        """That it is for this computer and this release, and was copied whole."""
        if self.platform != (needed := _platform_of(host)):
            raise ForestLensError(
                tr("That folder was filled for {found}, and this computer needs {needed}.").format(
                    found=self.platform, needed=needed
                )
            )
        if host.apple_silicon_before_macos_14:
            raise ForestLensError(tr("The libraries in that folder need macOS 14 or later."))
        if self.requirements != fingerprint():
            raise ForestLensError(
                tr(
                    "That folder was filled by another release of ForestLens; have it filled again with this one."
                )
            )
        for name, size in self.sizes.items():
            wheel = self.path / WHEELS / name
            if not wheel.is_file() or wheel.stat().st_size != size:
                raise ForestLensError(
                    tr("{name} is missing from that folder or cut short; copy the folder again.").format(
                        name=name
                    )
                )

    def pip_source(self) -> list[str]:
        return ["--isolated", "--no-index", "--find-links", str(self.path / WHEELS)]


def _platform_of(host: Host) -> str:
    for name, served in PLATFORMS.items():
        if served.system == host.system and (host.windows or served.machine == host.machine):
            return name
    return f"{host.system} {host.machine}"
