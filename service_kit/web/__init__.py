"""The frame of an HTTP service: settings, tokens, errors, logs, metrics and shared routes."""
