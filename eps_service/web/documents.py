"""What the power service says about a window."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, Field

from eps_service.dispatch.result import Dispatch
from eps_service.web.lateness import Lateness, bounds_in_force
from service_kit.store import Window
from shared_schemas import Bounds


class Receipt(BaseModel):
    """The message is stored. This is all that the gas operator hears."""

    window_start: datetime


class PowerWindow(BaseModel):
    """One window. Whether every constraint is met is the dispatch's `status`."""

    window_start: datetime
    state: Literal["waiting", "solving", "dispatched", "failed"]
    bounds: Bounds | None = Field(description="In a stale window, what is left of earlier ones.")
    dispatch: Dispatch | None
    stale: bool = Field(description="Whether it rests on an earlier window's bounds.")
    alarm: str | None = Field(description="Set while this window's own bounds are overdue.")
    error: str | None = Field(description="Why the window failed.")

    @classmethod
    def of(cls, window: Window) -> Self:
        lateness = Lateness.of(window)
        return cls(
            window_start=window.start,
            state=window.state,
            bounds=bounds_in_force(window),
            dispatch=Dispatch.model_validate_json(window.result) if window.result else None,
            stale=window.stale,
            alarm=lateness.alarm if lateness else None,
            error=window.error,
        )
