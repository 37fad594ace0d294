"""What a certificate includes and what it leaves out, in sentences."""

from collections.abc import Iterator
from functools import partial

from ngs_service.physics.network import Network
from ngs_service.region.contingency import blind_steps, losses, outages, pipes_that_may_leak
from service_kit import words

listed = partial(words.listed, last=" and ")


def covers(network: Network, *, has_violations: bool) -> list[str]:
    minutes = network.steps * network.step_s / 60
    but = ", but for those listed as violations" if has_violations else ""
    return [
        f"For {minutes:g} minutes, any outputs within the bounds keep the nodes' pressure limits"
        f" and the wells' flow limits{but}, provided that the plan for what happens is followed"
        f"{', with any shedding listed for it' * has_violations}.",
        *_leaks(network),
        *_outages(network),
        _loads(network),
        *_timing(network),
        *_conditions(network),
        "Not covered: two new events at once, pressures inside pipes, and the gas's quality. The"
        " allowance for surges between the bounds is tested by simulation, not proved.",
    ]


def _leaks(network: Network) -> Iterator[str]:
    leaks, names = network.case.leaks, pipes_that_may_leak(network)
    if not names:
        yield "Not covered: any new leak."
        return
    sizes_mm = network.hole_m[[network.pipe_index[name] for name in names]] * 1e3
    size = " to ".join(dict.fromkeys(f"{mm:.3g}" for mm in (sizes_mm.min(), sizes_mm.max())))
    pipes = names[0] if len(names) == 1 else f"any one of {len(names)} pipes"
    if leaks.position == "midpoint":
        yield f"Covered: a hole of {size} mm at the midpoint of {pipes}."
        yield "Not covered: a hole of another size, or elsewhere in a pipe, which can be worse."
    else:
        yield (
            f"Covered: a hole of {size} mm, or a smaller one, anywhere in {pipes}. Both ends of"
            " each pipe are simulated, and each eighth of one whose pressure can fall steeply. That"
            " no other place is worse by more than the margin is tested, not proved."
        )
    unlisted = set(network.pipe_ids) - {*names, *leaks.open}
    if unlisted:
        yield f"Not covered: a leak in {listed([p for p in network.pipe_ids if p in unlisted])}."


def _outages(network: Network) -> Iterator[str]:
    names = list(outages(network))
    if names:
        yield f"Covered: the loss of {'any one of ' * (len(names) > 1)}{listed(names)}."
    if len(names) < len(losses(network)):
        other = "other " * bool(names)
        yield f"Not covered: the loss of any {other}compressor, well, supply or unit."
    if names:
        yield "The first waves after a sudden loss are known only to about 0.01 MPa."


def _loads(network: Network) -> str:
    errors = network.load_error_pu
    if not errors.any():
        return "Not covered: loads that differ from their forecast."
    share = " to ".join(dict.fromkeys(f"{100 * pu:.3g}%" for pu in (errors.min(), errors.max())))
    return f"Covered: loads that are off by up to {share}, either way, in any step."


def _timing(network: Network) -> Iterator[str]:
    case, late = network.case, blind_steps(network) * network.step_s / 60
    if case.leaks.locate_minutes is None:
        begun = f"within {late:g} minutes" if late else "at once"
        yield f"An event is taken to strike at the window's start, and its plan to begin {begun}."
        return
    yield (
        f"An event may have struck {case.leaks.locate_minutes:g} minutes before the window, or may"
        f" strike up to {case.window.cycle_minutes:g} minutes into it; those two times are"
        f" simulated. Its plan is begun by minute {late:g}. A later one needs the next window."
    )


def _conditions(network: Network) -> Iterator[str]:
    service, leaks = network.service, network.case.leaks
    if leaking := [name for name in dict.fromkeys(leaks.open) if name in network.pipe_index]:
        yield f"Every case includes the declared leak in {listed(leaking)}."
    if service.out:
        yield f"Out of service in every case: {listed(sorted(service.out))}."
    if service.cut_off_nodes:
        yield f"Not covered: {listed(service.cut_off_nodes)}, which no working well reaches."
