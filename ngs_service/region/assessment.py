"""Finding the region of a case, by either method."""

import time

from ngs_service.case.checks import check_assessable
from ngs_service.case.model import GasCase
from ngs_service.physics import warm_up
from ngs_service.physics.network import Network
from ngs_service.region.certified.method import certified_region
from ngs_service.region.loop import Loop
from ngs_service.region.result import MethodName, Region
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
        region = find_region(Network(case), loop)
        seconds = round(time.monotonic() - started, 3)
    return region.model_copy(update={"seconds": seconds})
