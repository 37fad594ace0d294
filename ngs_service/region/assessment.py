"""Finding the region of a case, by either method."""

import time
from collections.abc import Callable, Iterator
from functools import partial

from ngs_service.case.checks import check_assessable
from ngs_service.case.in_service import in_service
from ngs_service.case.model import GasCase
from ngs_service.case.schema import MAX_PRESSURE_MPA
from ngs_service.highs import OutOfTimeError
from ngs_service.physics import warm_up
from ngs_service.physics.network import Network
from ngs_service.physics.regulators import with_regulators_known
from ngs_service.physics.steady import NoSteadyStateError
from ngs_service.region.advice import advice
from ngs_service.region.certified.method import certified_region
from ngs_service.region.covers import listed
from ngs_service.region.loop import Loop
from ngs_service.region.plans import empty_region
from ngs_service.region.result import LimitName, MethodName, Region, VelocityName, Violation
from ngs_service.region.workers import open_workers
from ngs_service.tracking.start import rejected_readings
from service_kit.documents import quoted
from service_kit.errors import InputError

# Past the deadline, to finish a first box or to list what a box leaves unkept. That keeps the
# answer within a second, or a tenth, of the deadline.
_GRACE_S, _GRACE_SHARE = 0.8, 0.07


def assess(
    case: GasCase,
    *,
    method: MethodName = "certified",
    workers: int | None = None,
    deadline_s: float | None = None,
    cluster: str | None = None,
    velocity: VelocityName | None = None,
    start_from: Region | None = None,
) -> Region:
    """The bounds on every gas unit that are safe under the case's contingencies.

    Subproblems run on `workers` threads (by default, one per core), or on the Dask scheduler at
    `cluster`. After `deadline_s` the best box so far is returned, or a region with none. The
    paper's method linearises friction at the "average" flow `velocity`, or at that of the "start".
    The certified search is quicker when it can `start_from` the last window's region.
    """
    if method not in ("certified", "paper"):
        raise InputError(f'the method is {quoted(method)}, but must be "certified" or "paper"')
    if velocity not in (None, "average", "start"):
        raise InputError(f'the velocity is {quoted(velocity)}, but must be "average" or "start"')
    if velocity and method != "paper":
        raise InputError('the velocity can be chosen only for the method "paper"')
    if deadline_s is not None and not deadline_s >= 0:
        raise InputError(f"the deadline is {deadline_s:g} s, but must be 0 or more")
    check_assessable(case)
    find_region: Callable[[Network, Loop], Region] = partial(certified_region, earlier=start_from)
    if method == "paper":
        from ngs_service.region.paper.method import paper_region

        find_region = partial(paper_region, velocity=velocity or "average")
    warm_up()
    with open_workers(workers, cluster) as pool:
        started = time.monotonic()
        loop = Loop(pool)
        if deadline_s is not None:
            loop.deadline = started + deadline_s
            loop.cutoff = loop.deadline + max(_GRACE_S, _GRACE_SHARE * deadline_s)
        try:
            region = find_region(Network(with_regulators_known(case)), loop)
        except NoSteadyStateError as error:
            region = _with_no_steady_state(Network(case), loop, method, error)
        except OutOfTimeError:
            loop.stopped_early = True
            note = "There is no box, because the deadline passed before any was confirmed."
            region = empty_region(Network(case), loop, method, [note])
        seconds = round(time.monotonic() - started, 3)
    notes = [*_notes_on_service(case), *region.notes, *pool.notes]
    found = {"seconds": seconds, "notes": notes, "rejected_readings": rejected_readings(case)}
    return region.model_copy(update=found)


def _notes_on_service(case: GasCase) -> Iterator[str]:
    service = in_service(case)
    if service.cut_off_nodes:
        nodes = listed(service.cut_off_nodes, most=len(service.cut_off_nodes))
        yield f"No working well reaches {nodes}. That part and its loads are left out."
    if service.stopped_units:
        yield f"Out of service or cut off, with bounds of 0: {listed(service.stopped_units)}."


def _with_no_steady_state(
    network: Network, loop: Loop, method: MethodName, error: NoSteadyStateError
) -> Region:
    node = network.case.nodes[network.node_index[error.node]]
    limit: LimitName = "max_pressure_mpa" if error.is_rising else "min_pressure_mpa"
    value, bound = MAX_PRESSURE_MPA * error.is_rising, getattr(node, limit)
    violation = Violation(
        leak=None, element=node.id, limit=limit, step=1, value=value, bound=bound, minutes=0
    )
    notes = [f"There is no box, because {error}.", *advice(network, [violation])]
    return empty_region(network, loop, method, notes).model_copy(update={"violations": [violation]})
