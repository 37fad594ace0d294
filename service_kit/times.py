"""The instants that name windows."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator

from service_kit.documents import quoted


def parse_instant(value: Any) -> datetime:
    """An ISO 8601 time with a zone, in UTC, so that one instant has one name."""
    try:
        instant = value if isinstance(value, datetime) else datetime.fromisoformat(value.upper())
    except (AttributeError, TypeError, ValueError):
        raise ValueError(f"is {quoted(value)}, not a time such as 2026-01-01T00:00:00Z") from None
    if instant.tzinfo is None:
        raise ValueError(f"is {quoted(value)}, which has no time zone; add Z for UTC")
    if not 1970 <= instant.year <= 9000:
        raise ValueError(f"is {quoted(value)}, outside the years 1970 to 9000")
    return instant.astimezone(UTC)


Instant = Annotated[datetime, BeforeValidator(parse_instant)]


def instant_name(instant: datetime) -> str:
    return instant.astimezone(UTC).isoformat().replace("+00:00", "Z")


def next_multiple(period: timedelta = timedelta(minutes=15)) -> datetime:
    """The next instant on the clock's grid: by default, the next quarter hour."""
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    return epoch + ((datetime.now(UTC) - epoch) // period + 1) * period
