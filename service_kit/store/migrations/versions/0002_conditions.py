"""Keep with each window the conditions that it assumed, its notes and its alarm."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for name in ("conditions", "notes", "alarm"):
        op.add_column("windows", sa.Column(name, sa.Text))
