"""Importing a PSS/E RAW file."""
