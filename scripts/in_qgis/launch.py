"""What `qgis --code` is given. It runs the script that $FORESTLENS_SCRIPT names, which may import those beside this."""

import os
import runpy
import sys

sys.path.insert(0, os.environ["FORESTLENS_SCRIPTS"])
import driver

driver.start(
    lambda: runpy.run_path(os.environ["FORESTLENS_SCRIPT"], run_name="__main__"),
    unattended="FORESTLENS_ATTENDED" not in os.environ,
)
