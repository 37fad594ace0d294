"""What the gas service is told, and what it says about a window."""

import json
from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, Field

from ngs_service.region.result import Region
from service_kit.documents import Document
from service_kit.store import Window
from service_kit.web.conditions import Declared
from service_kit.web.readings import Meters, ReadingsBody, ReadingsState
from shared_schemas import Bounds


class Conditions(Document):
    """What holds until further notice. A list that is left out stays as it is."""

    open_leaks: Declared = Field(None, description="Pipes known to leak.")
    out_of_service: Declared = Field(
        None, description="Units, plants, compressors, wells, supplies and isolated pipes."
    )


class Readings(ReadingsBody):
    """Present values, by id."""

    output_mw: Meters = Field(default_factory=dict)
    input_mw: Meters = Field(default_factory=dict)
    measured_pressure_mpa: Meters = Field(default_factory=dict)
    flow_kg_s: Meters = Field(default_factory=dict)
    pressure_mpa: Meters = Field(default_factory=dict)
    boost_mpa: Meters = Field(default_factory=dict)
    ratio: Meters = Field(default_factory=dict)
    outlet_pressure_mpa: Meters = Field(default_factory=dict)


class LatestReadings(ReadingsState, Readings):
    """Each meter's last value."""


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
    alarm: str | None = Field(description="Set when a later declaration has made it untrue.")
    notes: list[str] = Field(description="Where its values came from, and which were set aside.")
    error: str | None = Field(description="Why the window failed.")

    @classmethod
    def of(cls, window: Window) -> Self:
        return cls(
            window_start=window.start,
            state=window.state,
            region=Region.model_validate_json(window.result) if window.result else None,
            message=Bounds.model_validate_json(window.message) if window.message else None,
            delivery=Delivery.model_validate_json(window.details) if window.details else None,
            alarm=window.alarm,
            notes=json.loads(window.notes or "[]"),
            error=window.error,
        )
