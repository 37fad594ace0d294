"""What the gas service says about a window."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, Field

from ngs_service.region.result import Region
from service_kit.store import Window
from shared_schemas import Bounds


class Delivery(BaseModel):
    """How the sending of a message has gone."""

    attempts: int = 0
    retry_until: datetime
    delivered_at: datetime | None = None
    last_error: str | None = Field(None, description="Why the last attempt that failed did.")
    refusal: int | None = Field(None, description="The HTTP status of a final refusal.")


class GasWindow(BaseModel):
    """One window. Whether it is safe is the region's `status`, not the `state`."""

    window_start: datetime
    state: Literal["assessing", "delivering", "delivered", "failed"]
    region: Region | None
    message: Bounds | None
    delivery: Delivery | None
    error: str | None = Field(description="Why the window failed.")

    @classmethod
    def of(cls, window: Window) -> Self:
        return cls(
            window_start=window.start,
            state=window.state,
            region=Region.model_validate_json(window.result) if window.result else None,
            message=Bounds.model_validate_json(window.message) if window.message else None,
            delivery=Delivery.model_validate_json(window.details) if window.details else None,
            error=window.error,
        )
