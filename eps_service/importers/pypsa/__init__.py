"""Importing a PyPSA network."""
