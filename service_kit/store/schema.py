"""The tables. A change here needs a revision in ``migrations/versions``."""

from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa


class UtcTime(sa.TypeDecorator[datetime]):
    """An instant, stored in UTC without a zone, which SQLite would drop."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


metadata = sa.MetaData()

facts = sa.Table(
    "facts",
    metadata,
    sa.Column("name", sa.String(40), primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
)

# Cases are only ever added. The last one is the present one.
cases = sa.Table(
    "cases",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("body", sa.Text, nullable=False),
)

windows = sa.Table(
    "windows",
    metadata,
    sa.Column("start", UtcTime, primary_key=True),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("state", sa.String(20), nullable=False, index=True),
    sa.Column("case_id", sa.Integer, sa.ForeignKey("cases.id"), nullable=False),
    sa.Column("accepted_at", UtcTime, nullable=False),
    sa.Column("updated_at", UtcTime, nullable=False),
    sa.Column("stale", sa.Boolean, nullable=False),
    sa.Column("status", sa.String(20)),
    sa.Column("error", sa.Text),
    sa.Column("request", sa.Text),
    sa.Column("message", sa.Text),
    sa.Column("details", sa.Text),
    sa.Column("result", sa.Text),
    sa.Column("resolved_case", sa.Text),
    sa.Column("conditions", sa.Text),
    sa.Column("notes", sa.Text),
    sa.Column("alarm", sa.Text),
)

NO_RESULT = dict.fromkeys(
    ("status", "result", "resolved_case", "error", "conditions", "notes", "alarm")
)
"""The fields to clear when a window is solved anew."""


@dataclass(frozen=True)
class Window:
    """A row of `windows`, less the resolved case, which is large. Documents are JSON text."""

    start: datetime
    revision: int
    state: str
    case_id: int
    accepted_at: datetime
    updated_at: datetime
    stale: bool
    status: str | None
    """The result's status, so that a list need not read results."""
    error: str | None
    request: str | None
    """What the operator said differs from the case."""
    message: str | None
    details: str | None
    """Whatever else this service keeps about a window."""
    result: str | None
    conditions: str | None
    """Those that it is solved under."""
    notes: str | None
    """Where its values came from, and which were set aside."""
    alarm: str | None
    """Set when a later declaration has made its result untrue."""
