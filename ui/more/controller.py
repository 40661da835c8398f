from ..analyses.controller import AnalysesPage as MorePage  # noqa: F401
