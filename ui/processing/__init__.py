"""The declared jobs as Processing algorithms. QGIS loads this at its start."""
