"""Hectares, heights and density by compartment, and the files that hold them."""
