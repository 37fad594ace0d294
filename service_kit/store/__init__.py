"""A service's durable memory, in SQLite or PostgreSQL."""

from service_kit.store.database import StoreUnavailable
from service_kit.store.schema import NO_RESULT, Window, windows
from service_kit.store.store import Store

__all__ = ["NO_RESULT", "Store", "StoreUnavailable", "Window", "windows"]
