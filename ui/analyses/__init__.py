"""The "More analyses" page: the companion methods, one at a time."""
