from ..analyses.catalogue import ANALYSES  # noqa: F401
