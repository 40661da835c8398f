"""Moved to ui/analyses."""
