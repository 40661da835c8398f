"""Hectares by compartment, in the dock."""
