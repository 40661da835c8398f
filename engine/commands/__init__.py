"""The command line: its parser, which follows from the declarations, and what it prints. English only."""
