"""The power case: its model and checks, its file, and what changes in it."""
