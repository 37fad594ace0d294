"""The services' tiny cases, with markup in every id."""

import itertools
import json
from datetime import UTC, datetime, timedelta
from typing import Any

from service_kit.times import instant_name
from tests.services import cases

MARKUP = "<img src=x onerror=alert(1)>"
UNIT = f"{MARKUP}G1"


def _with_markup(case: dict[str, Any]) -> dict[str, Any]:
    return json.loads(json.dumps(case).replace("secret", MARKUP).replace('"G1"', f'"{UNIT}"'))


def named(name: str) -> str:
    return f"{MARKUP}-{name}"


def gas_case() -> dict[str, Any]:
    return _with_markup(cases.gas_case())


def power_case() -> dict[str, Any]:
    case = cases.power_case()
    case["lines"][0]["limit_mw"] = 2000
    return _with_markup(case)


def message(start: str, max_mw: float = 700) -> dict[str, Any]:
    return _with_markup(cases.message(start, max_mw))


_days = itertools.count()


def newest_start() -> str:
    """Later than any before, so that it rules, and too far from them to inherit their state."""
    return instant_name(datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=next(_days)))
