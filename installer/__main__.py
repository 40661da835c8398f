"""`python PLUGIN_FOLDER/installer`, for a plugin folder of any name, or `python -m forestlens.installer`."""

import importlib
import sys
import types
from pathlib import Path

if __name__ == "__main__":
    package = sys.modules["forestlens"] = types.ModuleType("forestlens")
    package.__path__ = [str(Path(__file__).resolve().parent.parent)]
    sys.exit(importlib.import_module("forestlens.installer.command_line").main())
