"""What the power service is told, and what it says about a window."""

import json
from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, Field

from eps_service.dispatch.result import Dispatch
from eps_service.web.cover import Cover, bounds_in_force
from service_kit.documents import Document
from service_kit.store import Window
from service_kit.web.conditions import Declared
from service_kit.web.readings import Meters, ReadingsBody, ReadingsState
from shared_schemas import Bounds


class Conditions(Document):
    """What holds until further notice. A list that is left out stays as it is."""

    out_of_service: Declared = Field(None, description="Units, lines, farms, stores and plants.")


class Readings(ReadingsBody):
    """Present values, by id."""

    output_mw: Meters = Field(default_factory=dict)
    energy_mwh: Meters = Field(default_factory=dict)
    input_mw: Meters = Field(default_factory=dict)


class LatestReadings(ReadingsState, Readings):
    """Each meter's last value."""


class Receipt(BaseModel):
    """The message is stored. This is all that the gas operator hears."""

    window_start: datetime


class PowerWindow(BaseModel):
    """One window. Whether every constraint is met is the dispatch's `status`."""

    window_start: datetime
    state: Literal["waiting", "solving", "dispatched", "failed"]
    bounds: Bounds | None = Field(description="Its own, or else what is left of earlier ones.")
    bounds_from: datetime | None = Field(description="The window whose message those are from.")
    dispatch: Dispatch | None
    stale: bool = Field(description="Whether its own bounds are late, so it rests on earlier ones.")
    outdated: bool = Field(description="Whether a later declaration has made it untrue.")
    alarm: str | None = Field(
        description="Set when its bounds are overdue, a later declaration has made its dispatch"
        " untrue, or it has failed."
    )
    notes: list[str] = Field(description="Where its values came from, and which were set aside.")
    error: str | None = Field(description="Why the window failed.")

    @classmethod
    def of(cls, window: Window) -> Self:
        cover, bounds = Cover.of(window), bounds_in_force(window)
        alarms = [window.alarm, cover.alarm if cover else None]
        if bounds and window.state == "failed":
            alarms.append("This window has no dispatch. Correct the cause, then redispatch it")
        return cls(
            window_start=window.start,
            state=window.state,
            bounds=bounds,
            bounds_from=bounds and (cover.last_start if cover else window.start),
            dispatch=Dispatch.model_validate_json(window.result) if window.result else None,
            stale=window.stale,
            outdated=window.alarm is not None,
            alarm=". ".join(filter(None, alarms)) or None,
            notes=json.loads(window.notes or "[]"),
            error=window.error,
        )
