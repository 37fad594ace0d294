"""Importing a MATPOWER case."""
