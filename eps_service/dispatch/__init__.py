"""The leakage-resilient real-time dispatch (LRTED). Numbers in brackets are equations."""
