"""What to change, when a result is unsafe."""

from collections.abc import Iterator

from ngs_service.physics.network import Network
from ngs_service.region.contingency import blind_steps
from ngs_service.region.covers import listed
from ngs_service.region.result import LimitName, Violation

_WIDE_HOLE_SHARE = 0.2  # of the bore: such a hole draws more than most pipes are built to carry

_WITH_NO_EVENT: dict[LimitName, str] = {
    "min_pressure_mpa": "lower the loads near {}, let the wells or compressors go higher, or check"
    ' "min_pressure_mpa" there',
    "max_pressure_mpa": "lower the supplies near {}, let the wells or compressors go lower, or"
    ' check "max_pressure_mpa" there',
    "max_flow_kg_s": 'lower the loads, or raise "max_flow_kg_s" of {}',
    "min_flow_kg_s": 'lower the supplies, or lower "min_flow_kg_s" of {}',
}


def advice(network: Network, violations: list[Violation]) -> Iterator[str]:
    def named(field: str, items: list[Violation]) -> list[str]:
        return list(dict.fromkeys(filter(None, (getattr(item, field) for item in items))))

    plain = [item for item in violations if not (item.leak or item.outage)]
    for limit, change in _WITH_NO_EVENT.items():
        if elements := named("element", [item for item in plain if item.limit == limit]):
            yield f"To be safe even with no new event, {change.format(listed(elements))}."

    bore_share = dict(zip(network.pipe_ids, network.hole_m / network.diameter_m, strict=True))
    leaks = named("leak", violations)
    if wide := [name for name in leaks if bore_share[name] > _WIDE_HOLE_SHARE]:
        yield (
            f"The hole is over a fifth of the bore of {listed(wide)}. If that is too large, set"
            ' "leaks.hole_share_of_bore", or those pipes\' own "hole_diameter_m".'
        )
    if others := [name for name in leaks if name not in wide]:
        yield (
            f"To withstand a leak in {listed(others)}, run at a higher pressure beforehand, or"
            ' widen the controls\' ranges. To accept that risk, leave it out of "leaks.pipes".'
        )
    if outages := named("outage", violations):
        yield (
            f"The rest of the network cannot make up for the loss of {listed(outages)}. To accept"
            ' that risk, leave it out of "outages".'
        )
    blind_minutes = blind_steps(network) * network.step_s / 60
    if any((item.minutes or 0) < blind_minutes for item in violations if item.leak or item.outage):
        yield (
            "Some limits break before a plan can be begun. A shorter"
            ' "leaks.locate_minutes" or "leaks.response_minutes" may keep them.'
        )
