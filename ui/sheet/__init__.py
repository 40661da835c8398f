"""A sheet to print: a QGIS print layout of a map, and its PDF."""
