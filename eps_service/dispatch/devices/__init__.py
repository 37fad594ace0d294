"""What the dispatch moves. Each kind of device is one class, and `fleet` gathers them."""
