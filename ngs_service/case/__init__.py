"""The gas case: its model, its checks and its importers."""
