"""Work that happens outside a request: loops in threads, and solves in a child process."""
