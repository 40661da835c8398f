"""Loads the checkout as `forestlens`, whatever its folder is called, and finds the real data."""

import ctypes
import importlib.util
import os
import shutil
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

spec = importlib.util.spec_from_file_location("forestlens", ROOT / "__init__.py")
sys.modules["forestlens"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["forestlens"])

# The dock's tests need QGIS's Python, and the others the engine's.
IN_QGIS = importlib.util.find_spec("pytest_qgis") is not None
collect_ignore = ["core", "engine", "installer", "models"] if IN_QGIS else ["ui"]

if not IN_QGIS:
    from hypothesis import settings

    settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
    settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """The graphs of the tests' models stay out of the user's cache."""
    os.environ["FORESTLENS_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, which is not part of the repository."""
    folder = Path(os.environ.get("FORESTLENS_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs the real data: set FORESTLENS_DATA")
    return folder


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """A sample of each stored format, as its first release wrote it. See docs/formats.md."""
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(ROOT / "tests" / "formats" / "1.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    shutil.copy(ROOT / "tests" / "formats" / "compact-1.safetensors", folder / "compact.safetensors")
    return folder


@pytest.fixture(scope="session")
def under_wine():
    return os.name == "nt" and hasattr(ctypes.CDLL("ntdll"), "wine_get_version")
