"""Create the facts, the cases and the windows."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "facts",
        sa.Column("name", sa.String(40), primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
    )
    op.create_table(
        "cases",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_table(
        "windows",
        sa.Column("start", sa.DateTime, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("state", sa.String(20), nullable=False, index=True),
        sa.Column("case_id", sa.Integer, sa.ForeignKey("cases.id"), nullable=False),
        sa.Column("accepted_at", sa.DateTime, nullable=False),
        sa.Column("updated_at", sa.DateTime, nullable=False),
        sa.Column("stale", sa.Boolean, nullable=False),
        sa.Column("status", sa.String(20)),
        sa.Column("error", sa.Text),
        sa.Column("request", sa.Text),
        sa.Column("message", sa.Text),
        sa.Column("details", sa.Text),
        sa.Column("result", sa.Text),
        sa.Column("resolved_case", sa.Text),
    )
