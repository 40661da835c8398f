"""Builds the engine's environment, as steps that another runs. It needs only Python 3.9's standard library."""
