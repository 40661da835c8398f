"""Runs pip as if on another computer: `python pip_for_another_computer.py MARKERS_AS_JSON download ...`.

pip's --platform picks the wheels, but it still reads conditions such as `platform_system == "Linux"` for the
computer that it runs on, and it has no option for those.
"""

import importlib
import json
import runpy
import sys

if __name__ == "__main__":
    markers = importlib.import_module("pip._vendor.packaging.markers")
    pretended = {**markers.default_environment(), **json.loads(sys.argv.pop(1))}
    vars(markers)["default_environment"] = pretended.copy
    runpy.run_module("pip", run_name="__main__", alter_sys=True)
