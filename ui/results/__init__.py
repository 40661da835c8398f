"""The Results page: what she hands in. Each module named `*_section` adds a folded section to it."""
