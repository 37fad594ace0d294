"""What any service needs, whatever it is about: errors, files, documents, storage, HTTP."""

from service_kit.errors import IegsError, InputError, SolverError

__all__ = ["IegsError", "InputError", "SolverError"]
