"""Which conditions hold when, whatever order they were declared in."""

from datetime import UTC, datetime, timedelta

import pytest

from service_kit.web.declarations import Declaration, declared, extended, withdrawn
from service_kit.web.forecasts import shifted

ZERO = datetime(2026, 1, 1, tzinfo=UTC)


def at(minutes):
    return ZERO + timedelta(minutes=minutes)


def history(*told, **how):
    """Each is (the minute of its window, or None for the conditions' own route; its ids)."""
    items = []
    for minute, ids in told:
        when = {} if minute is None else {"start": at(minute), **how}
        items = extended(items, Declaration(ids=list(ids), **when), now=at(10**6))
    return items


def course(items):
    return ["".join(sorted(declared(items, at(minute)))) for minute in (0, 15, 30, 45)]


@pytest.mark.parametrize(
    ("told", "expected"),
    [
        ([(15, "a")], ["", "a", "a", "a"]),
        ([(0, "ab"), (15, "b"), (30, "")], ["ab", "b", "", ""]),
        ([(30, ""), (15, "a")], ["", "a", "a", "a"]),
        ([(30, "a"), (15, "")], ["", "", "a", "a"]),
        ([(15, "a"), (15, "b")], ["", "b", "b", "b"]),
        ([(30, ""), (None, "a")], ["a", "a", "a", "a"]),
        ([(None, "a"), (30, "")], ["a", "a", "", ""]),
        ([(15, "a"), (30, "b"), (None, "")], ["", "", "", ""]),
    ],
)
def test_only_a_later_declaration_for_no_earlier_a_window_ends_one(told, expected):
    assert course(history(*told)) == expected


def test_what_is_declared_at_once_begins_at_once_but_ends_nothing_early():
    assert course(history((None, "a"), (30, "b"), at_once=True)) == ["ab", "ab", "b", "b"]


def test_a_withdrawn_window_takes_along_its_plans_and_endings_but_not_what_has_happened():
    told = (None, "a"), (30, "b")
    assert course(withdrawn(history(*told), at(30))) == ["a"] * 4
    assert course(withdrawn(history(*told, at_once=True), at(30))) == ["ab"] * 4


def test_a_month_of_declarations_keeps_only_a_day_and_whatever_still_holds():
    items = history((10**5, "z"), *((15 * n, "a") for n in range(30 * 96)))
    assert len(items) < 100 and declared(items, at(10**5)) == {"a", "z"}


@pytest.mark.parametrize(
    ("steps", "expected"), [(0, [10, 20, 40]), (1, [20, 40, 40]), (0.25, [12.5, 25, 40])]
)
def test_a_shifted_step_is_the_mean_of_what_it_overlaps(steps, expected):
    assert (shifted([10, 20, 40], steps), shifted(7, steps)) == (expected, 7)
