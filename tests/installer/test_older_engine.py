"""An engine that was installed by release 0.1.0, and has not been updated."""

import subprocess
import sys

import forestlens

WITHOUT_LATER_LIBRARIES = """
import importlib.util, pkgutil, sys
spec = importlib.util.spec_from_file_location("forestlens", sys.argv[1])
sys.modules["forestlens"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["forestlens"])
sys.modules.update(dict.fromkeys(["laspy", "lazrs", "onnx", "onnxruntime"]))
from forestlens.core.errors import in_words
from forestlens.engine import jobs, worker
for job in pkgutil.iter_modules(jobs.__path__):
    importlib.import_module(f"{jobs.__name__}.{job.name}")
try:
    import forestlens.engine.sources.points
except ImportError as error:
    print(in_words(error))
"""


def test_every_job_loads_and_what_needs_a_later_library_says_so():
    ended = subprocess.run(
        [sys.executable, "-c", WITHOUT_LATER_LIBRARIES, forestlens.__file__], capture_output=True, text=True
    )
    assert "lacks the library laspy" in ended.stdout, ended.stderr
