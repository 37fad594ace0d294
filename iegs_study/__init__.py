"""The demo, the study and the replay: the only code that sees both networks."""
