"""The power operator's HTTP service."""
