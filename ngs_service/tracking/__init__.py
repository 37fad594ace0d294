"""Between windows: what the operator declares and measures, and the state that is carried."""
