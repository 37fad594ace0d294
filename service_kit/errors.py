"""The one tree of exceptions."""


class IegsError(Exception):
    """A failure whose message is written for the user."""


class InputError(IegsError, ValueError):
    """Bad input. The message names the file, the field and the cause."""


class SolverError(IegsError):
    """Valid input on which a solver failed."""
