"""The power case: its model, its checks and its importer."""
