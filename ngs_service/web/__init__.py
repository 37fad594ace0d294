"""The gas operator's HTTP service."""
