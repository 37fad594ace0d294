"""Wind: its history, sample paths of its forecast error, and the boxes around them."""
