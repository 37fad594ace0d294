"""The message: all that the two operators share about the world."""

from shared_schemas.bounds import Bounds, UnitBounds, load_bounds

__all__ = ["Bounds", "UnitBounds", "load_bounds"]
