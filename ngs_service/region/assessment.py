"""Finding the region of a case, by either method."""

import time

from ngs_service.case.checks import check_assessable
from ngs_service.case.model import GasCase
from ngs_service.physics import warm_up
from ngs_service.physics.network import Network
from ngs_service.physics.steady import NoSteadyStateError
from ngs_service.region.certified.method import certified_region
from ngs_service.region.loop import Loop
from ngs_service.region.plans import empty_region
from ngs_service.region.result import MethodName, Region, Violation
from ngs_service.region.workers import open_workers
from service_kit.documents import quoted
from service_kit.errors import InputError


def assess(
    case: GasCase,
    *,
    method: MethodName = "certified",
    workers: int | None = None,
    deadline_s: float | None = None,
    cluster: str | None = None,
) -> Region:
    """The bounds on every gas unit that are safe whichever pipe leaks.

    Subproblems run on `workers` threads (by default, one per core), or on the Dask scheduler at
    `cluster`. After `deadline_s` the best box so far is returned, as soon as there is one.
    """
    if method not in ("certified", "paper"):
        raise InputError(f'the method is {quoted(method)}, but must be "certified" or "paper"')
    if deadline_s is not None and not deadline_s >= 0:
        raise InputError(f"the deadline is {deadline_s:g} s, but must be 0 or more")
    check_assessable(case)
    find_region = certified_region
    if method == "paper":
        from ngs_service.region.paper.method import paper_region as find_region
    warm_up()
    with open_workers(workers, cluster) as pool:
        started = time.monotonic()
        loop = Loop(pool, started + (float("inf") if deadline_s is None else deadline_s))
        try:
            region = find_region(Network(case), loop)
        except NoSteadyStateError as error:
            region = _emptied(Network(case), loop, method, error)
        seconds = round(time.monotonic() - started, 3)
    return region.model_copy(update={"seconds": seconds})


def _emptied(network: Network, loop: Loop, method: MethodName, error: NoSteadyStateError) -> Region:
    bound = network.min_pressure_mpa[network.node_index[error.node]]
    violation = Violation(
        leak=None, element=error.node, limit="min_pressure_mpa", step=1, value=0, bound=bound
    )
    region = empty_region(network, loop, method, [f"There is no box, because {error}."])
    return region.model_copy(update={"violations": [violation]})
