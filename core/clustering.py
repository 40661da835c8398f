"""Finding correction modes. Apart from `modes`, which QGIS loads, because it needs scikit-learn."""

from __future__ import annotations

import numpy as np
from sklearn.cluster import KMeans

from .errors import ForestLensError
from .modes import MOST_MODES


def cluster(samples: np.ndarray, count: int) -> np.ndarray:
    """The k-means centres (k, 4) of corrections (n, 4), the commonest first."""
    if not 1 <= count <= MOST_MODES:
        raise ForestLensError(
            "{count} modes were asked for; choose from 1 to {most_modes}.", count=count, most_modes=MOST_MODES
        )
    count = min(count, len(np.unique(samples, axis=0)))
    fitted = KMeans(count, n_init=5, random_state=0).fit(np.asarray(samples, np.float64))
    sizes = np.bincount(fitted.labels_, minlength=count)
    return fitted.cluster_centers_[np.argsort(-sizes, kind="stable")]
