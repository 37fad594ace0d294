"""The one tree of exceptions."""


class IegsError(Exception):
    """A failure whose message is written for the user."""


class InputError(IegsError, ValueError):
    """Bad input. The message names the file, the field and the cause."""


class SolverError(IegsError):
    """Valid input on which a solver failed."""


def missing_extra(need: str, extra: str) -> InputError:
    """`need` is a clause: "a cluster needs Dask"."""
    return InputError(f'{need}. In the project\'s folder, run: pip install ".[{extra}]"')
